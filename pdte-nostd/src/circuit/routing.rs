//! The routing: each test of a block sums the comparators of its split, with their signs.
//!
//! It is one sparse linear map, and so one level of plaintext products. Like the gather's, its
//! matrices are kept where memory allows. `layout/slots/comparators.rs` shows which comparators a test can
//! reach, and `model/placement` puts them there.

use alloc::vec;
use alloc::vec::Vec;

use super::Circuit;
use super::linear::{Ending, Entry, LinearMap, Sparse};
use super::machine::Machine;
use crate::backend::{Plaintexts, Ring};
use crate::bfv::modulus::PLAIN;
use crate::bfv::slots::swap;
use crate::layout::{SlotLayout, TreeLayout};
use crate::parameters::Plan;

pub struct Routing<'a> {
    circuit: &'a Circuit,
    slots: &'a SlotLayout,
    pub map: LinearMap,
}

/// The routing's map, unless the layout is direct.
pub fn map(slots: &SlotLayout, plan: &Plan) -> Option<LinearMap> {
    let ending = Ending {
        primes: plan.traversal_primes(),
        switch: slots.modulus_switch,
        shares: [slots.trees.copies, slots.trees.mirror],
    };
    slots
        .routing()
        .map(|diagonals| LinearMap::new(diagonals, plan.degree as usize, plan.bit_primes(), ending))
}

impl<'a> Routing<'a> {
    pub fn new(circuit: &'a Circuit, slots: &'a SlotLayout) -> Option<Self> {
        map(slots, &circuit.plan).map(|map| Self { circuit, slots, map })
    }

    /// The diagonals of a block's matrix.
    pub fn plaintexts(&self, block: usize) -> impl Plaintexts {
        self.map.plaintexts(move || self.matrix(block))
    }

    /// The baby steps of a grove, from the bits of each ciphertext of its comparators.
    pub fn baby_steps<R: Ring>(&self, ring: &Machine<R>, bits: Vec<R::Ciphertext>) -> Vec<R::Ciphertext> {
        let inputs = ring.consume(bits, |bits| {
            let bits = ring.switch_modulus(bits, self.circuit.plan.bit_primes());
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
        ring: &Machine<R>,
        babies: &[R::Ciphertext],
        block: usize,
        kept: Option<&R::Matrix>,
    ) -> R::Ciphertext {
        let bits = self.map.apply(ring, &[babies], &self.plaintexts(block), kept).remove(0);
        let TreeLayout { copies, mirror, .. } = self.slots.trees;
        // Folds gather the noise into the coefficients of a subring.
        ring.concentrated(bits, ring.degree() / (copies.size() * mirror.size()))
    }

    fn matrix(&self, block: usize) -> Sparse {
        let (halves, mut matrix) =
            (self.slots.trees.tree_halves, Sparse::new(self.map, self.slots.trees.rows));
        for wire in &self.circuit.placement.wires[block] {
            // A tree reads a comparator of the other half from the input whose halves are exchanged.
            let is_same_half = halves.of(wire.from) == halves.of(wire.to);
            let input = halves.extend(wire.ciphertext, halves.at(is_same_half.into()));
            let from = halves.set(wire.from, halves.of(wire.to));
            matrix.add(Entry { to: wire.to, input, from, value: PLAIN.lift(wire.sign) });
        }
        matrix
    }
}
