//! A linear map on slots, by diagonals, with baby and giant steps.
//!
//! For inputs xᵢ and k = g·B + b, the map Σ dᵢₖ ⊙ rot(xᵢ, k·step) is computed as
//!
//! ```text
//! Σ_g rot( Σ_i,b  d'ᵢₖ ⊙ rot(xᵢ, b·step),  g·B·step )     where d'ᵢₖ = rot(dᵢₖ, -g·B·step)
//! ```
//!
//! D diagonals cost about 2√D rotations and two keys. Maps on the same inputs share baby steps.

use alloc::vec::Vec;

use crate::ring::Ring;

#[derive(Clone, Copy)]
pub struct Diagonals {
    /// The slots from one diagonal to the next.
    pub step: usize,
    /// The diagonals for each input (D).
    pub count: usize,
    /// B, which divides D.
    pub babies: usize,
}

impl Diagonals {
    pub fn giants(&self) -> usize {
        self.count / self.babies
    }

    /// The baby steps of each input in turn.
    pub fn baby_steps<R: Ring>(
        &self,
        ring: &R,
        inputs: usize,
        input: impl Fn(usize) -> R::Ciphertext + Sync,
    ) -> Vec<R::Ciphertext> {
        ring.map(inputs, |i| ring.rotations(input(i), self.step, self.babies)).into_iter().flatten().collect()
    }

    /// The map's output, from each giant step's inner sum.
    pub fn giant_steps<R: Ring>(
        &self,
        ring: &R,
        inner: impl Fn(usize) -> R::Ciphertext + Sync,
    ) -> R::Ciphertext {
        ring.sum_rotated(ring.map(self.giants(), inner), self.babies * self.step)
    }
}
