//! The randomness that keeps the model private, drawn anew for each query.
//!
//! For a leaf with path sum s the client gets r·s, with r never zero, and r'·s + v for each chunk v
//! of the leaf's masked values. Where s is not zero these are uniform, and independent of v.

use alloc::vec::Vec;

use crate::bfv::PLAIN_MODULUS;
use crate::bfv::modulus::PLAIN;
use crate::bfv::sample::Sampler;
use crate::layout::Output;
use crate::model::Program;
use crate::parameters::{Reveal, Shape};

/// What one output holds: `factor` times the sum of a leaf's weighted tests, plus `constant`.
#[derive(Clone, Copy)]
pub struct Blinded {
    pub leaf: usize,
    pub factor: u32,
    pub constant: u32,
}

pub struct Blinding<'a> {
    program: &'a Program,
    shape: &'a Shape,
    /// For each row and tree, how far its leaves are rotated. This alone makes the zero's position
    /// uniform, and nothing else in the response depends on the leaves' order.
    shifts: Vec<u32>,
    /// For each row, tree and value. They sum to zero over a group's trees. Masking whole values
    /// before they are cut into chunks keeps the carries between chunks secret too.
    masks: Vec<u64>,
}

impl<'a> Blinding<'a> {
    pub fn new(program: &'a Program, shape: &'a Shape, rows: usize, mut sampler: Sampler) -> Self {
        let trees = shape.trees as usize;
        let shifts = (0..rows * trees).map(|_| sampler.below(shape.leaves() as u32)).collect();
        let mut masks = Vec::new();
        if let Reveal::Totals { per_leaf, .. } = shape.reveal {
            let row_masks = trees * usize::from(per_leaf);
            masks.resize(rows * row_masks, 0u64);
            for row in masks.chunks_mut(row_masks) {
                let (first, others) = row.split_at_mut(shape.totals().min(row_masks));
                for (index, mask) in others.iter_mut().enumerate() {
                    *mask = u64::from(sampler.word()) << 32 | u64::from(sampler.word());
                    let balance = &mut first[index % shape.totals()];
                    *balance = balance.wrapping_sub(*mask);
                }
            }
        }
        Self { program, shape, shifts, masks }
    }

    pub fn blind(&self, output: Output, sampler: &mut Sampler) -> Blinded {
        let pair = output.row * self.shape.trees as usize + output.tree;
        let leaf = (output.position + self.shifts[pair] as usize) % self.shape.leaves();
        let (offset, values) = self.program.leaf(output.tree, leaf);
        let (factor, addend) = match (self.shape.reveal, output.plane.checked_sub(1)) {
            (Reveal::Bits { .. }, _) => (1, 0),
            (Reveal::Totals { .. }, None) => (1 + sampler.below(PLAIN_MODULUS - 1), 0),
            (Reveal::Totals { per_leaf, chunks, .. }, Some(plane)) => {
                let (index, chunk) = (plane / usize::from(chunks), plane % usize::from(chunks));
                let mask = self.masks[pair * usize::from(per_leaf) + index];
                let masked = values.get(index).unwrap_or(&0).wrapping_add(mask);
                (sampler.plain(), (masked >> (16 * chunk)) as u32 & 0xffff)
            }
        };
        Blinded { leaf, factor, constant: PLAIN.add(PLAIN.mul(factor, offset), addend) }
    }
}
