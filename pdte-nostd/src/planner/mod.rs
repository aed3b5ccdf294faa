//! The planner: it picks the protocol, the ring, the layout and the moduli for a shape.
//!
//! A plan follows from a shape alone, so it reveals nothing more. Every figure that it weighs comes from running
//! the real circuit: for its price in [`cost`], and for its safety in [`crate::noise`]. [`cuts`] picks a forest's
//! shape.

mod candidates;
mod cost;
mod cost_ring;
mod cuts;
mod fitting;
mod goal;
mod lean;
mod moduli;
mod planned;
mod preferences;
mod prices;
mod search;

pub use candidates::candidates;
pub use cost::Cost;
pub use cuts::plan_forest;
pub use planned::Planned;
pub use preferences::{Optimize, Preferences};
pub use search::{plan, rivals};
