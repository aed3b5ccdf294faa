//! SumPath's matrix: what each test's bit weighs in each output.
//!
//! Most of its entries are zero, but which are is the model's secret, so all are worked out alike. Rows and
//! columns are kept as one list for each of their parts, which a compiler can take in vectors.

use alloc::vec;
use alloc::vec::Vec;

use super::blinding::Blinding;
use super::linear::Dense;
use crate::bfv::modulus::PLAIN;
use crate::layout::TreeLayout;
use crate::model::Sides;

/// A test. That of padding has no leaves.
#[derive(Default)]
pub struct SlotTest {
    pub sides: Sides,
    pub sign: i32,
    /// The number that the blinding has for its split.
    pub split: usize,
    /// How many of the next splits it stands for too.
    pub twins: u32,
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
    starts: Vec<u32>,
    middles: Vec<u32>,
    ends: Vec<u32>,
    signs: Vec<i32>,
    /// The leaves under a test's twins, which follow its own.
    twins_leaves: Vec<u32>,
    /// Where the first of those twins lies in each plane of the edges.
    first_twins: Vec<usize>,
    /// The factors on the left and the right edge, by plane. Those of the first are zero. A plane has those of each test, which
    /// are read in order, and then those of all the blinding's splits, for the twins.
    edges: Vec<[u32; 2]>,
    plane_size: usize,
}

impl BlockTests {
    /// From the test in each slot of each input.
    pub fn new(
        layout: &TreeLayout,
        planes: usize,
        blinding: &Blinding,
        test: impl Fn(usize, usize) -> Option<SlotTest>,
    ) -> Self {
        let (period, half) = (layout.copies.step(), layout.half);
        let count = layout.span * half.size() * period;
        let plane_size = count + blinding.splits();
        let mut columns =
            Self { period, plane_size, edges: vec![[0; 2]; planes * plane_size], ..Self::default() };
        let mut keep = |index: usize, split: usize| {
            (1..)
                .zip(blinding.edges_of(split))
                .for_each(|(plane, &edges)| columns.edges[plane * plane_size + index] = edges);
        };
        (0..blinding.splits()).for_each(|split| keep(count + split, split));
        for index in 0..count {
            let (copy, slot) = (index / period, index % period);
            let test = test(half.beyond(copy), half.at(copy) + slot).inspect(|test| keep(index, test.split));
            let SlotTest { sides, sign, split, twins } = test.unwrap_or_default();
            columns.starts.push(sides.start);
            columns.middles.push(sides.middle);
            columns.ends.push(sides.end);
            columns.signs.push(sign);
            columns.twins_leaves.push(twins * (sides.end - sides.start));
            columns.first_twins.push(count + split + 1);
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
        self.first_edges[slot] = plane * self.columns.plane_size;
        self.factors[slot] = factor * u32::from(plane == 0);
    }

    /// The entries of the rows from `row` on with the columns from `column` on, one each.
    fn run(&self, row: usize, column: usize, entries: &mut [u32]) {
        let (rows, columns) = (row..row + entries.len(), column..column + entries.len());
        let (leaves, first_edges, factors) =
            (&self.leaves[rows.clone()], &self.first_edges[rows.clone()], &self.factors[rows]);
        let BlockTests { starts, middles, ends, signs, twins_leaves, edges, .. } = self.columns;
        let [starts, middles, ends, twins_leaves] =
            [starts, middles, ends, twins_leaves].map(|list| &list[columns.clone()]);
        let signs = &signs[columns];
        for i in 0..entries.len() {
            entries[i] = edges[first_edges[i] + column + i][usize::from(leaves[i] >= middles[i])];
        }
        for i in 0..entries.len() {
            let weight = Sides { start: starts[i], middle: middles[i], end: ends[i] }.weight(leaves[i]);
            entries[i] = PLAIN.lift(signs[i] * weight * (entries[i] + factors[i]) as i32);
        }
        for (i, ((leaf, end), &twins_leaves)) in leaves.iter().zip(ends).zip(twins_leaves).enumerate() {
            if leaf.wrapping_sub(*end) < twins_leaves {
                entries[i] = self.under_a_twin(row + i, column + i);
            }
        }
    }

    /// The entry for a leaf that is under one of a test's twins.
    #[inline(never)]
    fn under_a_twin(&self, row: usize, column: usize) -> u32 {
        let BlockTests { starts, middles, ends, signs, first_twins, edges, .. } = self.columns;
        let (each, beyond) = (ends[column] - starts[column], self.leaves[row] - ends[column]);
        let (twin, is_right) = (beyond / each, starts[column] + beyond % each >= middles[column]);
        let edge = edges[self.first_edges[row] + first_twins[column] + twin as usize][usize::from(is_right)];
        let weight = if is_right { -1 } else { 1 };
        PLAIN.lift(signs[column] * weight * (edge + self.factors[row]) as i32)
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
