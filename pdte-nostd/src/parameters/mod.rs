//! The public numbers that layouts, circuits and cards are all derived from.

mod categorical;
mod plan;
mod shape;

pub use categorical::{Categorical, Coding};
pub use plan::{CellPacking, Halves, Operator, Packing, Plan, Protocol, Trimming};
pub use shape::{Precision, Reveal, Routing, Shape, round_up};
