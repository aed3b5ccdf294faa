//! The public numbers that layouts, circuits and cards are all derived from.

mod categorical;
mod combinations;
mod operator;
mod packing;
mod plan;
mod primes;
#[cfg(feature = "alloc")]
mod room;
mod shape;
mod shared_keys;
mod wiring;

pub use categorical::{Categorical, Coding, FeatureStart};
pub use combinations::Combinations;
pub use operator::{Operator, Protocol};
pub use packing::{ComparatorPacking, Halves, ModulusSwitch, Packing};
pub use plan::{KeyUse, Plan, QueryModulus, ResponseForm, Traversal};
#[cfg(feature = "alloc")]
pub use primes::MOST_LEVELS;
pub use primes::Primes;
#[cfg(feature = "alloc")]
pub use room::Room;
pub use shape::{Reveal, Routing, Shape, round_up};
pub use shared_keys::SharedKeys;
pub use wiring::Wiring;
