//! The slots that SumPath reads: a bit for each test of each tree.
//!
//! ```text
//! │ half │ copies │ tests │ trees │ lanes │ rows │
//! ```
//!
//! - **trees**: a *block* of trees, side by side.
//! - **tests**: a tree's tests. A tree with more takes a *span* of ciphertexts.
//! - **copies**: the same again, where a block is small.
//! - **lanes**: left from the comparison, whose result is in the first.

use core::ops::Range;

use super::{Field, size};
use crate::parameters::{Halves, Packing, Shape};

#[derive(Clone, Copy, Debug)]
pub struct TreeLayout {
    pub rows: Field,
    pub lanes: Field,
    pub trees: Field,
    pub tests: Field,
    pub copies: Field,
    pub half: Field,
    /// The half, where the halves are two more copies.
    pub mirror: Field,
    /// The half, where they hold different trees.
    pub tree_halves: Field,
    /// The half, where they hold different rows.
    pub row_halves: Field,
    pub span: usize,
    pub blocks: usize,
    /// The trees in all the blocks.
    count: usize,
}

impl TreeLayout {
    pub fn new(shape: &Shape, degree: usize, packing: &Packing) -> Option<Self> {
        let (half, rows) = (Field::half(degree), Field::lowest(size(packing.rows)?));
        let lanes = rows.then(size(packing.lanes)?);
        let tree_halves = half.used_if(packing.halves == Halves::Trees);
        let (count, width) = (shape.trees as usize, shape.width as usize);

        let room = lanes.up_to(half)?.size();
        let in_a_half = count.div_ceil(tree_halves.size());
        let trees = lanes.then((room / width).clamp(1, in_a_half.next_power_of_two()));
        let tests = trees.then(width.min(room));
        Some(Self {
            rows,
            lanes,
            trees,
            tests,
            copies: tests.up_to(half)?,
            half,
            mirror: half.used_if(packing.halves == Halves::Mirrored),
            tree_halves,
            row_halves: half.used_if(packing.halves == Halves::Rows),
            span: width / tests.size(),
            blocks: in_a_half.div_ceil(trees.size()),
            count,
        })
    }

    /// The trees of a block.
    pub fn trees_in(&self, block: usize) -> Range<usize> {
        let each = self.trees.size() * self.tree_halves.size();
        block * each..self.count.min((block + 1) * each)
    }

    /// Which of its block's trees a slot belongs to.
    pub fn tree_at(&self, slot: usize) -> usize {
        self.trees.extend(self.tree_halves.of(slot), slot)
    }

    /// Which of its sheet's rows a slot belongs to.
    pub fn row_at(&self, slot: usize) -> usize {
        self.rows.extend(self.row_halves.of(slot), slot)
    }

    /// The slot of a test of one of a block's trees, in the first copy, lane and row. Where the
    /// halves hold different rows, it has one in each.
    pub fn slots(&self, tree: usize, test: usize) -> impl Iterator<Item = usize> {
        let slot = self.tree_halves.at(self.trees.beyond(tree)) + self.tests.at(test) + self.trees.at(tree);
        self.row_halves.values().map(move |half| slot + self.row_halves.at(half))
    }
}
