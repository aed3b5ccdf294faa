//! The public numbers that layouts, circuits and cards are all derived from.

mod plan;
mod shape;

pub use plan::{Halves, Operator, Packing, Plan, Protocol};
pub use shape::{Precision, Reveal, Shape};
