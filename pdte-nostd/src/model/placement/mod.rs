//! Which comparator makes each comparison, and which test of its tree each split becomes.
//!
//! In a direct layout each term is a test of its own, and that test's slot is its comparator.
//!
//! In a routed layout a split is one test, which sums its terms' comparators. A test reads only comparators of
//! its own [colour](ComparatorLayout), but the order of a tree's tests is free, and so is that of a
//! column's comparators. So the trees take turns, and each assigns its splits to colours at the least
//! cost. A comparison that has a comparator of that colour already costs nothing. Otherwise it gets one
//! more, which costs more the fewer are left.
//!
//! A program whose sets are [parted] is placed in another way.

mod assignment;
mod parted;

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use assignment::{FORBIDDEN, cheapest};

use super::Program;
use super::program::Split;
use crate::Error;
use crate::layout::{ComparatorLayout, Form, Layout, SlotLayout};
use crate::parameters::Wiring;

/// A comparison at work in a slot of the first strand and row.
#[derive(Clone, Copy, Debug)]
pub struct Comparator {
    pub slot: usize,
    pub comparison: u32,
}

/// The slot `to` of a block's tests adds `sign` times a comparator of its grove.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    pub to: usize,
    pub ciphertext: usize,
    pub from: usize,
    pub sign: i32,
}

/// What SumPath finds in a test's slot: `sign` times a part of a split's bit.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    pub split: usize,
    pub sign: i32,
}

/// A program, placed in a layout.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    /// For each ciphertext of comparators, those in use.
    pub(crate) comparators: Vec<Vec<Comparator>>,
    /// For each block of a routed layout.
    pub(crate) wires: Vec<Vec<Wire>>,
    /// For each tree, its tests in order. Those that are absent are padding.
    pub(crate) tests: Vec<Vec<Option<Test>>>,
    /// In a routed layout, the most comparators that one column takes in a grove.
    pub(crate) busiest: usize,
}

impl Placement {
    /// Places a program that fits the layout's shape, unless a column runs out of comparators.
    pub fn new(program: &Program, layout: &Layout) -> Result<Self, Error> {
        let mut placement = Self::default();
        let Form::Slots(slots) = &layout.form else { return Ok(placement) };
        let SlotLayout { trees, wiring, .. } = slots;
        placement.comparators.resize(trees.groves * slots.grove_comparators(), Vec::new());
        placement.wires.resize(trees.blocks(), Vec::new());
        for grove in 0..trees.groves {
            match wiring {
                Wiring::Routed(comparators) if program.is_parted => {
                    placement.part(program, slots, comparators, grove).ok_or(full(comparators))?
                }
                Wiring::Routed(comparators) => placement.route(program, slots, comparators, grove)?,
                Wiring::Direct => placement.lay_directly(program, slots, grove),
            }
        }
        Ok(placement)
    }

    /// The comparators in use.
    pub fn comparators(&self) -> usize {
        self.comparators.iter().map(Vec::len).sum()
    }

    fn lay_directly(&mut self, program: &Program, slots: &SlotLayout, block: usize) {
        let trees = &slots.trees;
        for (in_block, tree) in trees.trees_in(block).enumerate() {
            for (test, (_, term)) in program.terms(tree).enumerate() {
                let comparators =
                    trees.slots(in_block, test).map(|slot| Comparator { slot, comparison: term.comparison });
                self.comparators[block * trees.span + trees.tests.beyond(test)].extend(comparators);
            }
            self.tests.push(
                program.terms(tree).map(|(split, term)| Some(Test { split, sign: term.sign })).collect(),
            );
        }
    }

    fn route(
        &mut self,
        program: &Program,
        slots: &SlotLayout,
        comparators: &ComparatorLayout,
        grove: usize,
    ) -> Result<(), Error> {
        let trees = &slots.trees;
        let full = full(comparators);
        let mut stock = Stock {
            program,
            slots,
            layout: comparators,
            comparators: &mut self.comparators[grove * slots.grove_comparators()..],
            used: BTreeMap::new(),
            copies: vec![Vec::new(); program.comparisons().len()],
        };
        for block in grove * trees.grove_blocks..(grove + 1) * trees.grove_blocks {
            for (in_block, tree) in trees.trees_in(block).enumerate() {
                let (splits, tree_slot) = (program.splits(tree), trees.slot(in_block, 0));
                let colours = cheapest(&stock.costs(splits, tree_slot), trees.tests.size()).ok_or(full)?;
                let mut tests = vec![None; trees.tests.size()];
                for (split, colour) in colours.into_iter().enumerate() {
                    tests[colour] = Some(Test { split, sign: 1 });
                    for term in &splits[split].terms {
                        let (ciphertext, from) =
                            stock.comparator(term.comparison, colour, tree_slot).ok_or(full)?;
                        let to = trees.slot(in_block, colour);
                        self.wires[block].push(Wire { to, ciphertext, from, sign: term.sign });
                    }
                }
                self.tests.push(tests);
            }
        }
        self.busiest = stock.used.values().map(|places| places.iter().sum()).fold(self.busiest, usize::max);
        Ok(())
    }
}

fn full(comparators: &ComparatorLayout) -> Error {
    Error::Outgrown { what: "comparisons of one feature", most: comparators.capacity() as u64 }
}

/// The comparators of one grove, as they are handed out.
struct Stock<'a> {
    program: &'a Program,
    slots: &'a SlotLayout,
    layout: &'a ComparatorLayout,
    comparators: &'a mut [Vec<Comparator>],
    /// For each column, the comparators in use at each place.
    used: BTreeMap<usize, Vec<usize>>,
    /// For each comparison, the ciphertext and the slot of each comparator that makes it.
    copies: Vec<Vec<(usize, usize)>>,
}

impl Stock<'_> {
    fn column(&self, comparison: u32) -> usize {
        self.program.comparisons()[comparison as usize].column
    }

    /// The comparators that a column has left in each of a tree's colours.
    fn room(&self, column: usize, tree_slot: usize) -> Vec<usize> {
        let ((_, bay_slot), used) = (self.slots.query.bay(column), self.used.get(&column));
        let left = |place: usize| self.layout.depth() - used.map_or(0, |used| used[place]);
        let colours = self.slots.trees.tests.values();
        colours.map(|colour| self.layout.places_of(colour, bay_slot, tree_slot).map(left).sum()).collect()
    }

    /// The cost of each of a tree's splits in each colour.
    fn costs(&self, splits: &[Split], tree_slot: usize) -> Vec<i64> {
        let colours = self.slots.trees.tests.size();
        let (mut costs, mut rooms) = (vec![0; splits.len() * colours], BTreeMap::new());
        for (split, costs) in splits.iter().zip(costs.chunks_mut(colours)) {
            for terms in split.terms.chunk_by(|a, b| self.column(a.comparison) == self.column(b.comparison)) {
                let mut lacking = vec![terms.len(); colours];
                for term in terms {
                    let mut has = vec![false; colours];
                    let copies = self.copies[term.comparison as usize].iter();
                    copies.for_each(|&(_, slot)| has[self.layout.colour(slot, tree_slot)] = true);
                    lacking.iter_mut().zip(has).for_each(|(lacking, has)| *lacking -= usize::from(has));
                }
                let column = self.column(terms[0].comparison);
                let room = rooms.entry(column).or_insert_with(|| self.room(column, tree_slot));
                for ((cost, lacking), &room) in costs.iter_mut().zip(lacking).zip(&*room) {
                    *cost = FORBIDDEN.min(*cost + price(lacking, room));
                }
            }
        }
        costs
    }

    /// A comparator of this colour that makes a comparison: one that is there, or else a new one.
    fn comparator(&mut self, comparison: u32, colour: usize, tree_slot: usize) -> Option<(usize, usize)> {
        let (layout, column) = (self.layout, self.column(comparison));
        let copies = &mut self.copies[comparison as usize];
        if let Some(&copy) = copies.iter().find(|&&(_, slot)| layout.colour(slot, tree_slot) == colour) {
            return Some(copy);
        }
        let (bank, bay_slot) = self.slots.query.bay(column);
        let used = self.used.entry(column).or_insert_with(|| vec![0; layout.places.size()]);
        let places = layout.places_of(colour, bay_slot, tree_slot);
        let place = places.filter(|&place| used[place] < layout.depth()).min_by_key(|&place| used[place])?;
        let (ciphertext, slot) = layout.locate(bank, bay_slot, place, used[place]);
        used[place] += 1;
        copies.push((ciphertext, slot));
        self.comparators[ciphertext].push(Comparator { slot, comparison });
        Some((ciphertext, slot))
    }
}

/// The cost of taking some of the comparators that are left in one column and colour.
fn price(comparators: usize, room: usize) -> i64 {
    match comparators {
        0 => 0,
        _ if comparators > room => FORBIDDEN,
        _ => comparators as i64 * (1 + (1 << 30) / (room as i64).pow(2)),
    }
}
