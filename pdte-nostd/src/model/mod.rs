//! The server's private input, on its way from trees to what the circuits read.

mod forest;
mod program;

pub use forest::{Forest, Node, Route, Tree};
pub use program::{Predicate, Program, Test};
