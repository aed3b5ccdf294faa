//! The routing: each test of a block sums the cells of its split, with their signs.
//!
//! It is one sparse linear map, and so one level of plaintext products. Like the gather's, its
//! matrices are kept where memory allows. `layout/slots/cells.rs` shows which cells a test can
//! reach, and `model/placement.rs` puts them there.

use alloc::vec;
use alloc::vec::Vec;

use super::Context;
use super::linear::{Ending, Entry, LinearMap, Prepared, Sparse};
use super::lists::consume;
use crate::bfv::modulus::PLAIN;
use crate::bfv::slots::swap;
use crate::layout::{SlotLayout, TreeLayout};
use crate::parameters::Plan;
use crate::ring::Ring;

pub struct Routing<'a> {
    context: Context<'a>,
    slots: &'a SlotLayout,
    map: LinearMap,
}

/// The routing's map, unless the layout is direct.
pub fn map(slots: &SlotLayout, plan: &Plan) -> Option<LinearMap> {
    let ending = Ending::new(plan, plan.traversal_primes(), [slots.trees.copies, slots.trees.mirror]);
    slots
        .routing()
        .map(|diagonals| LinearMap::new(diagonals, plan.degree as usize, plan.bit_primes(), ending))
}

impl<'a> Routing<'a> {
    pub fn new(context: Context<'a>, slots: &'a SlotLayout) -> Option<Self> {
        map(slots, context.plan).map(|map| Self { context, slots, map })
    }

    pub fn prepare<R: Ring>(&self, ring: &R, block: usize) -> Prepared<R> {
        self.map.prepare(ring, || self.matrix(block))
    }

    /// The baby steps of a grove, from the bits of each ciphertext of its cells.
    pub fn baby_steps<R: Ring>(&self, ring: &R, bits: Vec<R::Ciphertext>) -> Vec<R::Ciphertext> {
        let inputs = consume(ring, bits, |bits| {
            let bits = ring.lower(bits, self.context.plan.bit_primes());
            // The exchanged input is the noisier, and the estimate takes the first for all.
            match self.slots.trees.tree_halves.size() {
                1 => vec![bits],
                _ => vec![ring.automorphism(&bits, swap(ring.degree())), bits],
            }
        });
        self.map.baby_steps(ring, inputs.into_iter().flatten().collect())
    }

    /// The bits of a block's tests, in every copy.
    pub fn apply<R: Ring>(
        &self,
        ring: &R,
        babies: &[R::Ciphertext],
        block: usize,
        prepared: Option<&Prepared<R>>,
    ) -> R::Ciphertext {
        let bits = self.map.apply(ring, babies, || self.matrix(block), prepared);
        let TreeLayout { copies, mirror, .. } = self.slots.trees;
        // Folds gather the noise into the coefficients of a subring.
        ring.concentrated(bits, ring.degree() / (copies.size() * mirror.size()))
    }

    fn matrix(&self, block: usize) -> Sparse {
        let (halves, mut matrix) =
            (self.slots.trees.tree_halves, Sparse::new(self.map, self.slots.trees.rows));
        for wire in &self.context.placement.wires[block] {
            // A tree reads a cell of the other half from the input whose halves are exchanged.
            let is_same_half = halves.of(wire.from) == halves.of(wire.to);
            let input = halves.extend(wire.ciphertext, halves.at(is_same_half.into()));
            let from = halves.set(wire.from, halves.of(wire.to));
            matrix.add(Entry { to: wire.to, input, from, value: PLAIN.lift(wire.sign) });
        }
        matrix
    }
}
