//! SumPath as one linear map, from the tests' bits to a response.
//!
//! The shuffle and the [blinding](super::blinding) are folded into the matrix, so the whole
//! traversal costs a single level of plaintext products. The price is that its diagonals are encoded
//! for each query.

use alloc::vec::Vec;
use core::ops::Range;

use spin::Lazy;

use super::Context;
use super::blinding::{Blinded, Blinding, Masks};
use super::linear::{Ending, LinearMap};
use super::lists::consume;
use super::weights::{Column, Columns, Row, Weights};
use crate::bfv::modulus::PLAIN;
use crate::bfv::sample::Sampler;
use crate::layout::{Diagonals, Layout, SlotLayout};
use crate::parameters::Plan;
use crate::ring::{Ring, Slots, rotating_folds};

pub struct SumPath<'a> {
    pub context: Context<'a>,
    pub slots: &'a SlotLayout,
    /// The comparison gives its bits times this.
    pub scale: u32,
}

/// The blinding of one block for the rows of one sheet.
pub struct Block<'a> {
    rows: Range<usize>,
    trees: Range<usize>,
    blinding: Blinding<'a>,
    columns: Columns,
}

/// The map to one ciphertext of the response.
struct Affine<'a> {
    weights: Weights<'a>,
    constants: Vec<u32>,
}

impl Block<'_> {
    fn pair(&self, row: usize, tree: usize) -> usize {
        (row - self.rows.start) * self.trees.len() + tree - self.trees.start
    }
}

pub fn map(layout: &Layout, slots: &SlotLayout, plan: &Plan) -> LinearMap {
    let diagonals = Diagonals { repeats: repeats(layout, slots), ..slots.sum_path() };
    let ending = Ending::new(plan, plan.flooding_primes(), [slots.response.spread, slots.response.split]);
    LinearMap::new(diagonals, layout.degree, plan.traversal_primes(), ending)
}

/// The matrix repeats where both the tests and the outputs do. That lessens the noise only if the
/// bits come straight from a product, which spreads theirs over all coefficients.
fn repeats(layout: &Layout, slots: &SlotLayout) -> usize {
    let is_spread = slots.cells.is_none() && layout.depth() > 0;
    slots.trees.copies.size().min(slots.response.spare.used_if(is_spread).size())
}

impl<'a> SumPath<'a> {
    fn map(&self) -> LinearMap {
        map(self.context.layout, self.slots, self.context.plan)
    }

    /// The baby steps of a block, from the bits of each ciphertext in its span.
    ///
    /// To spread, each lane is first given the bits that lie its share of the diagonals further on.
    pub fn baby_steps<R: Ring>(&self, ring: &R, bits: Vec<R::Ciphertext>) -> Vec<R::Ciphertext> {
        let (diagonals, spread) = (self.slots.sum_path(), self.slots.response.spread);
        let folds =
            rotating_folds(diagonals.count * diagonals.step - spread.step(), spread.size(), ring.degree());
        let inputs =
            consume(ring, bits, |bits| ring.fold(bits, self.context.plan.traversal_primes(), &folds));
        self.map().baby_steps(ring, inputs)
    }

    /// Draws what a block's ciphertexts of the response have in common.
    pub fn blind(&self, block: usize, rows: Range<usize>, masks: &Masks, mut sampler: Sampler) -> Block<'a> {
        let (Context { layout, program, placement, .. }, slots) = (self.context, self.slots);
        let (trees, mut blinding) = (slots.trees.trees_in(block), Blinding::new(&layout.shape));
        for row in rows.clone() {
            trees.clone().for_each(|tree| blinding.draw(program, masks, row, tree, &mut sampler));
        }
        if self.scale != 1 {
            let (unscale, factors) = (PLAIN.invert(self.scale), blinding.edges.as_flattened_mut());
            factors.iter_mut().for_each(|factor| *factor = PLAIN.mul(*factor, unscale));
        }

        let block = Block { rows, trees, blinding, columns: Columns::default() };
        let column = |input, slot| {
            let row = block.rows.clone().nth(slots.trees.row_at(slot))?;
            let tree = block.trees.clone().nth(slots.trees.tree_at(slot))?;
            let test = (*placement.tests[tree].get(slots.test_at(input, slot))?)?;
            let edges = block.blinding.edges_of(block.pair(row, tree), test.split);
            Some(Column { sides: program.splits(tree)[test.split].sides, sign: test.sign, edges })
        };
        let columns = Columns::new(&slots.trees, layout.shape.planes(), column);
        Block { columns, ..block }
    }

    /// One ciphertext of the response, at the flooding level. Slots that hold no output are uniform.
    pub fn apply<'b, R: Ring>(
        &self,
        ring: &R,
        babies: &[R::Ciphertext],
        block: impl FnOnce() -> &'b Block<'b> + Send,
        ciphertext: usize,
        seed: &[u8; 32],
    ) -> R::Ciphertext {
        let response = &self.slots.response;
        let affine = Lazy::new(|| self.affine(block(), ciphertext, Sampler::new(seed, 0)));
        let sum = self.map().apply(ring, babies, || &affine.weights, None);
        let sum = ring.concentrated(sum, ring.degree() / repeats(self.context.layout, self.slots));
        // Every rotation fixes the constant coefficient, where these folds add noise to itself.
        let sum = ring.correlated(sum, response.spread.size() * response.split.size());
        ring.add_slots(sum, || Slots(affine.constants.clone()))
    }

    fn affine<'b>(&self, block: &'b Block<'b>, ciphertext: usize, mut sampler: Sampler) -> Affine<'b> {
        let (layout, response, unscale) =
            (self.context.layout, &self.slots.response, PLAIN.invert(self.scale));
        let mut constants: Vec<_> = (0..layout.degree).map(|_| sampler.plain()).collect();
        let mut weights = Weights::new(&block.columns, layout.degree);
        layout.for_each_output(ciphertext, block.rows.end, |output| {
            let Blinded { leaf, factor, constant } =
                block.blinding.output(block.pair(output.row, output.tree), output.position, output.plane);
            let row = Row { leaf, plane: output.plane, factor: PLAIN.mul(factor, unscale) };
            for slot in response.slots(output.index) {
                response.shares(slot).for_each(|share| weights.set_row(share, row));
                constants[slot] = constant;
            }
        });
        Affine { weights, constants }
    }
}
