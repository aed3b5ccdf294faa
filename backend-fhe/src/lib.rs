//! The ring trait of `pdte-nostd` on BFV. It knows nothing of trees.
//!
//! There are two implementations, which take the same keys and queries. `Reference` is plain
//! fhe.rs. `Tuned` is many times faster, and each of its operations is tested against the first.
//!
//! Programs use this crate through `pdte-std`. Its items are not a stable interface.

#![forbid(unsafe_code)]

mod flooding;
mod reference;
mod tuned;

use pdte_nostd::Card;
use pdte_nostd::internal::ring::{Executor, Ring};
use pdte_nostd::internal::wire::{Keys, Sealed, Seeded};
#[doc(hidden)]
pub use reference::Reference;
#[doc(hidden)]
pub use tuned::Tuned;

/// A [`Ring`] that works on a client's messages.
#[doc(hidden)]
pub trait Backend: Ring<Sealed = Sealed> + Send + Sized {
    /// What runs its parallel work.
    type Executor: Executor;

    /// The ring of a card. Without keys it can prepare plaintexts, add and multiply by them.
    fn new(card: &Card, executor: Self::Executor) -> Self;

    /// The same ring with one client's keys. Prepared plaintexts serve both.
    fn with_keys(&self, keys: &Keys) -> Self;

    /// A ciphertext of a checked message.
    fn import(&self, ciphertext: &Seeded) -> Self::Ciphertext;

    /// All of [`Ring::seal`] that comes before its modulus switch, which would hide a flaw from tests.
    fn flood(&self, ciphertext: Self::Ciphertext, seed: &[u8; 32]) -> Self::Ciphertext;

    /// The coefficients of c₀ and c₁ modulo each prime.
    fn export(&self, ciphertext: &Self::Ciphertext) -> [Vec<Vec<u32>>; 2];
}
