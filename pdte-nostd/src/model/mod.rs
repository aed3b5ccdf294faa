//! The server's private input, on its way from trees to what the circuits read.
//!
//! ```text
//! Forest ─► pieces ─► Program ─► Placement
//! ```

mod fitting;
mod forest;
mod pieces;
mod placement;
mod program;
mod terms;

pub use forest::{Forest, Node, Route, Tree};
pub use pieces::{cut, grown_pieces};
pub use placement::Placement;
pub use program::{Program, Sides, Split};
pub use terms::{Comparison, Predicate, Sets};
