//! The placement of a program whose splits are *parted*: each takes as many of its tree's tests as its terms need.
//!
//! A test reaches only the comparators of one colour, so a set of a thousand hashes in one test would make every colour of
//! every column that large. But SumPath is linear in the tests, and twins leave most of
//! an oblivious tree's tests free. So each column's comparisons are laid through its comparators in order, over and over,
//! and a split takes the colours that hold its terms:
//!
//! ```text
//! colour        0     1     2     3     4
//! comparators   a b c d e f g a b c d e f g a
//! b + e + g       b     e   g                    three tests, of the colours 0, 1 and 2
//! ```

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::{Comparator, Placement, Test, Wire};
use crate::layout::{ComparatorLayout, SlotLayout};
use crate::model::Program;

/// One grove's comparisons, in the order in which they are laid.
struct Laid<'a> {
    program: &'a Program,
    slots: &'a SlotLayout,
    layout: &'a ComparatorLayout,
    /// For each comparison, how many of its column's come before it.
    ranks: BTreeMap<u32, usize>,
    /// For each column, its comparisons.
    counts: Vec<usize>,
}

/// A comparator, as one tree sees it.
struct Reached {
    ciphertext: usize,
    slot: usize,
    colour: usize,
    /// How many of the next comparators have that colour too.
    followers: usize,
}

impl Placement {
    /// Places a grove, unless a tree runs out of tests.
    pub(super) fn part(
        &mut self,
        program: &Program,
        slots: &SlotLayout,
        layout: &ComparatorLayout,
        grove: usize,
    ) -> Option<()> {
        let trees = &slots.trees;
        let blocks = grove * trees.grove_blocks..(grove + 1) * trees.grove_blocks;
        let laid = Laid::new(program, slots, layout, blocks.clone().flat_map(|block| trees.trees_in(block)));
        let (first_ciphertext, mut in_use) = (grove * slots.grove_comparators(), BTreeSet::new());
        self.busiest = laid.counts.iter().copied().fold(self.busiest, usize::max);
        for block in blocks {
            for (in_block, tree) in trees.trees_in(block).enumerate() {
                let mut tests = vec![None::<Test>; trees.tests.size()];
                // Splits of many terms have the least choice, and go first.
                let mut splits = Vec::from_iter(program.splits(tree).iter().enumerate());
                splits.sort_by_key(|(_, split)| Reverse(split.terms.len()));
                for (split, terms) in splits.into_iter().map(|(index, split)| (index, &split.terms)) {
                    let mut terms = terms.clone();
                    terms.sort_by_key(|term| term.comparison);
                    for term in terms {
                        let is_own = |copy: &Reached| tests[copy.colour].map(|test| test.split == split);
                        let copies = laid.copies(term.comparison, trees.slot(in_block, 0));
                        let Reached { ciphertext, slot, colour, .. } = copies
                            .filter(|copy| is_own(copy) != Some(false))
                            .max_by_key(|copy| (is_own(copy), copy.followers))?;
                        tests[colour] = Some(Test { split, sign: 1 });
                        if in_use.insert((ciphertext, slot)) {
                            let comparator = Comparator { slot, comparison: term.comparison };
                            self.comparators[first_ciphertext + ciphertext].push(comparator);
                        }
                        let to = trees.slot(in_block, colour);
                        self.wires[block].push(Wire { to, ciphertext, from: slot, sign: term.sign });
                    }
                }
                self.tests.push(tests);
            }
        }
        Some(())
    }
}

impl<'a> Laid<'a> {
    fn new(
        program: &'a Program,
        slots: &'a SlotLayout,
        layout: &'a ComparatorLayout,
        trees: impl Iterator<Item = usize>,
    ) -> Self {
        let made = trees.flat_map(|tree| program.terms(tree)).map(|(_, term)| (term.comparison, 0));
        let (mut ranks, mut counts) = (BTreeMap::from_iter(made), vec![0; program.shape().columns()]);
        for (&comparison, rank) in &mut ranks {
            let count = &mut counts[program.comparisons()[comparison as usize].column];
            (*rank, *count) = (*count, *count + 1);
        }
        Self { program, slots, layout, ranks, counts }
    }

    /// The comparators that make a comparison, for the tree whose first test is in `tree_slot`.
    fn copies(&self, comparison: u32, tree_slot: usize) -> impl Iterator<Item = Reached> {
        let (layout, column) = (self.layout, self.program.comparisons()[comparison as usize].column);
        let ((bank, bay_slot), depth) = (self.slots.query.bay(column), layout.depth());
        (self.ranks[&comparison]..layout.capacity()).step_by(self.counts[column]).map(move |position| {
            let (place, nth) = (position / depth, position % depth);
            let (ciphertext, slot) = layout.locate(bank, bay_slot, place, nth);
            let colour = layout.colour(slot, tree_slot);
            let later_places =
                layout.places_of(colour, bay_slot, tree_slot).filter(|&other| other > place).count();
            Reached { ciphertext, slot, colour, followers: later_places * depth + depth - 1 - nth }
        })
    }
}
