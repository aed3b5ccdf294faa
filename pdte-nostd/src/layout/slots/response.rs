//! The slots of a response: each tree's shuffled leaves.
//!
//! ```text
//! │ half │ spare │ places │ split │ trees │ lanes │ rows │
//! ```
//!
//! - **places**: a tree's outputs, by leaf and then by plane. A block takes `outputs` ciphertexts,
//!   and mirrored halves hold different places.
//! - **spare**: the same outputs again, where a trimmed response has few. Only the coefficients of a
//!   subring are sent then. They open to a plaintext without this field, each slot the mean over it.
//! - **split**, and the **lanes** of a traversal that *spreads*: the shares of one output, each a
//!   sum over part of the tests. They are added up in the first, which is what the client reads.

use super::{Field, TreeLayout, size};
use crate::layout::Output;
use crate::parameters::{Packing, Shape};

#[derive(Clone, Copy, Debug)]
pub struct ResponseLayout {
    /// The lanes, if the traversal spreads.
    pub spread: Field,
    pub split: Field,
    pub places: Field,
    pub spare: Field,
    half: Field,
    /// The ciphertexts for each block.
    pub outputs: usize,
}

impl ResponseLayout {
    pub fn new(shape: &Shape, trees: &TreeLayout, packing: &Packing, is_trimmed: bool) -> Option<Self> {
        let split = trees.trees.then(size(packing.split)?);
        let (room, wanted) = (split.up_to(trees.half)?, shape.tree_outputs().div_ceil(trees.mirror.size()));
        // A subring whose halves have one slot each is no longer periodic.
        let enough = wanted.next_power_of_two().max(2 / room.step());
        let places = if is_trimmed { split.then(enough.min(room.size())) } else { room };
        Some(Self {
            spread: trees.lanes.used_if(packing.spread),
            split,
            places,
            spare: places.up_to(trees.half)?,
            half: trees.half,
            outputs: wanted.div_ceil(places.size()),
        })
    }

    /// The slots of the plaintext that the client opens.
    pub fn degree(&self) -> usize {
        self.half.size() * self.spare.step()
    }

    /// The slots whose mean is at an index of that plaintext.
    pub fn slots(&self, index: usize) -> impl Iterator<Item = usize> {
        let first = self.half.at(index / self.spare.step()) + index % self.spare.step();
        self.spare.values().map(move |again| first + self.spare.at(again))
    }

    /// The index of the first of those.
    fn index(&self, slot: usize) -> usize {
        self.half.of(slot) * self.spare.step() + self.half.set(slot, 0)
    }

    /// The slots of an output's shares.
    pub fn shares(&self, output: usize) -> impl Iterator<Item = usize> {
        let lanes = self.spread.values().map(move |lane| output + self.spread.at(lane));
        lanes.flat_map(move |slot| self.split.values().map(move |share| slot + self.split.at(share)))
    }

    /// Ciphertexts are ordered by sheet, block and output.
    pub fn for_each_output(
        &self,
        shape: &Shape,
        layout: &TreeLayout,
        ciphertext: usize,
        rows: usize,
        visit: &mut impl FnMut(Output),
    ) {
        let output = ciphertext % self.outputs;
        let block = ciphertext / self.outputs % layout.blocks();
        let sheet = ciphertext / (self.outputs * layout.blocks());
        let (planes, trees) = (shape.planes(), layout.trees_in(block));
        for half in layout.half.values().map(|half| layout.half.at(half)) {
            let first_place = layout.mirror.extend(output, half) * self.places.size();
            let first_row = layout.row_halves.extend(sheet, half) * layout.rows.size();
            let first_tree = trees.start + layout.tree_at(half);
            for place in (first_place..shape.tree_outputs()).take(self.places.size()) {
                let (position, plane) = (place / planes, place % planes);
                for (column, tree) in layout.trees.values().zip(first_tree..trees.end) {
                    for row in (first_row..rows).take(layout.rows.size()) {
                        let slot = half + layout.trees.at(column) + layout.rows.at(row);
                        let (index, track) =
                            (self.index(slot + self.places.at(place)), layout.mirror.set(slot, 0));
                        visit(Output { index, track, row, tree, position, plane });
                    }
                }
            }
        }
    }
}
