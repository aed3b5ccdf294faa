//! SumPath's matrix: what each test's bit weighs in each output.
//!
//! Most of its entries are zero, but which are is the model's secret, so all are worked out alike. Rows and
//! columns are kept as one list for each of their parts, which a compiler can take in vectors.

use alloc::vec;
use alloc::vec::Vec;

use super::linear::Dense;
use crate::bfv::modulus::PLAIN;
use crate::layout::TreeLayout;
use crate::model::Sides;

/// A test. That of padding has no leaves.
#[derive(Default)]
pub struct SlotTest<'a> {
    pub sides: Sides,
    /// The splits beside its own that it stands for too.
    pub twins: u32,
    pub sign: i32,
    /// The factors on the left and right edge of each of those splits, in each plane after the first.
    pub edges: &'a [[u32; 2]],
}

/// An output, or a share of one.
#[derive(Clone, Copy)]
pub struct Row {
    pub leaf: u32,
    pub plane: usize,
    /// The factor on its path sum, if it is in the first plane.
    pub factor: u32,
}

/// The tests of a block, by input, half and slot. Only the first copy in each half is kept.
#[derive(Default)]
pub struct BlockTests {
    /// The slots of one copy.
    period: usize,
    /// The first leaf under a test's splits, and how many are under all of them.
    starts: Vec<u32>,
    lengths: Vec<u32>,
    /// The leaves on the left of each split.
    lefts: Vec<u32>,
    /// The bits of a leaf's offset from the start that tell its place under its own split. Those above tell the split.
    masks: Vec<u32>,
    signs: Vec<i32>,
    /// Where a test's splits start in each plane of the edges.
    first_splits: Vec<u32>,
    /// The splits of all the tests.
    splits: usize,
    /// By plane and split. Those of the first plane are zero.
    edges: Vec<[u32; 2]>,
}

impl BlockTests {
    /// From the test in each slot of each input.
    pub fn new<'a>(
        layout: &TreeLayout,
        planes: usize,
        test: impl Fn(usize, usize) -> Option<SlotTest<'a>>,
    ) -> Self {
        let (period, half) = (layout.copies.step(), layout.half);
        let count = layout.span * half.size() * period;
        let test = |index: usize| {
            let (copy, slot) = (index / period, index % period);
            test(half.beyond(copy), half.at(copy) + slot).unwrap_or_default()
        };
        let tests = Vec::from_iter((0..count).map(test));
        let splits = tests.iter().map(|test| 1 + test.twins as usize).sum();
        let (mut columns, mut first) =
            (Self { period, splits, edges: vec![[0; 2]; planes * splits], ..Self::default() }, 0);
        for SlotTest { sides: Sides { start, middle, end }, twins, sign, edges } in tests {
            columns.starts.push(start);
            columns.lengths.push((end - start) * (1 + twins));
            columns.lefts.push(middle - start);
            columns.masks.push(if twins == 0 { u32::MAX >> 1 } else { end - start - 1 });
            columns.signs.push(sign);
            columns.first_splits.push(first as u32);
            for (twin, edges) in edges.chunks(planes.max(2) - 1).enumerate() {
                (1..)
                    .zip(edges)
                    .for_each(|(plane, &edges)| columns.edges[plane * splits + first + twin] = edges);
            }
            first += 1 + twins as usize;
        }
        columns
    }
}

/// The matrix for one ciphertext of the response. The row of a slot with no output is zero.
pub struct Weights<'a> {
    columns: &'a BlockTests,
    leaves: Vec<u32>,
    /// Where each row's plane starts among the columns' edges.
    first_edges: Vec<usize>,
    /// Zero in all but the first plane.
    factors: Vec<u32>,
}

impl<'a> Weights<'a> {
    pub fn new(columns: &'a BlockTests, degree: usize) -> Self {
        Self { columns, leaves: vec![0; degree], first_edges: vec![0; degree], factors: vec![0; degree] }
    }

    pub fn set_row(&mut self, slot: usize, Row { leaf, plane, factor }: Row) {
        self.leaves[slot] = leaf;
        self.first_edges[slot] = plane * self.columns.splits;
        self.factors[slot] = factor * u32::from(plane == 0);
    }

    /// The entries of the rows from `row` on with the columns from `column` on, one each.
    fn run(&self, row: usize, column: usize, entries: &mut [u32]) {
        let (rows, columns) = (row..row + entries.len(), column..column + entries.len());
        let (leaves, first_edges, factors) =
            (&self.leaves[rows.clone()], &self.first_edges[rows.clone()], &self.factors[rows]);
        let BlockTests { starts, lengths, lefts, masks, signs, first_splits, edges, .. } = self.columns;
        let [starts, lengths, lefts, masks, first_splits] =
            [starts, lengths, lefts, masks, first_splits].map(|list| &list[columns.clone()]);
        let signs = &signs[columns];
        // A leaf that is not under a test has the weight 0, and reads the edges of its first split.
        let is_under = |i: usize| leaves[i].wrapping_sub(starts[i]) < lengths[i];
        let offset = |i: usize| leaves[i].wrapping_sub(starts[i]) * u32::from(is_under(i));
        let is_right = |i: usize| offset(i) & masks[i] >= lefts[i];
        for i in 0..entries.len() {
            let split = first_splits[i] + (offset(i) >> masks[i].trailing_ones());
            entries[i] = edges[first_edges[i] + split as usize][usize::from(is_right(i))];
        }
        for i in 0..entries.len() {
            let weight = i32::from(is_under(i)) * (1 - 2 * i32::from(is_right(i)));
            entries[i] = PLAIN.lift(signs[i] * weight * (entries[i] + factors[i]) as i32);
        }
    }
}

impl Dense for Weights<'_> {
    fn entries(&self, to: usize, input: usize, from: usize, entries: &mut [u32]) {
        let (period, half) = (self.columns.period, from / (self.leaves.len() / 2));
        let (first_column, mut done) = ((2 * input + half) * period, 0);
        while done < entries.len() {
            let in_copy = (from + done) % period;
            let count = (period - in_copy).min(entries.len() - done);
            self.run(to + done, first_column + in_copy, &mut entries[done..][..count]);
            done += count;
        }
    }
}
