//! The slots of a response: each tree's shuffled leaves.
//!
//! ```text
//! │ half │ places │ split │ trees │ lanes │ rows │
//! ```
//!
//! - **places**: a tree's outputs, by leaf and then by plane. A block takes `outputs` ciphertexts,
//!   and mirrored halves hold different places.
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
    /// The ciphertexts for each block.
    pub outputs: usize,
}

impl ResponseLayout {
    pub fn new(shape: &Shape, trees: &TreeLayout, packing: &Packing) -> Option<Self> {
        let split = trees.trees.then(size(packing.split)?);
        let places = split.up_to(trees.half)?;
        let outputs = shape.tree_outputs().div_ceil(places.size() * trees.mirror.size());
        Some(Self { spread: trees.lanes.used_if(packing.spread), split, places, outputs })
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
                        let (index, track) = (slot + self.places.at(place), layout.mirror.set(slot, 0));
                        visit(Output { index, track, row, tree, position, plane });
                    }
                }
            }
        }
    }
}
