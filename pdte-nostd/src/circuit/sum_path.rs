//! SumPath as one linear map, from the tests' bits to a response. The paper has that traversal from Tai et al.
//! (2017).
//!
//! A leaf's path sum is an affine function of the bits: it counts the splits above the leaf at which the row
//! turns away from it. So all of a block's leaves come from one matrix and one vector of constants.
//!
//! The shuffle and the [blinding](super::blinding) are part of that matrix, so the whole traversal costs a
//! single level of plaintext products. The price is that its diagonals are encoded for each query.

use alloc::vec::Vec;
use core::ops::Range;

use spin::{Lazy, Once};

use super::blinding::{Blinded, Blinding, Masks};
use super::folds::rotating_folds;
use super::linear::{Ending, LinearMap};
use super::machine::Machine;
use super::pipeline::Block;
use super::weights::{BlockTests, Row, SlotTest, Weights};
use super::{Circuit, Request, rcc};
use crate::backend::Ring;
use crate::bfv::modulus::PLAIN;
use crate::bfv::sample::Sampler;
use crate::layout::{Alphabet, Diagonals, Layout, SlotLayout};
use crate::model::Split;
use crate::parameters::Plan;
use crate::progress::{Cancelled, Meter};

/// The streams of a query's seed: one for the masks, then one for each ciphertext of the response,
/// and from 2^32 on one for each block of each sheet.
const MASKS: u64 = 0;
const CIPHERTEXTS: u64 = 1;
const BLOCKS: u64 = 1 << 32;

/// The traversal of one query.
pub struct SumPath<'a> {
    circuit: &'a Circuit,
    slots: &'a SlotLayout,
    map: LinearMap,
    /// The comparison gives its bits times a factor, and this is its inverse.
    unscale: u32,
    /// Like all else that is drawn here, they wait until a plaintext is asked for.
    masks: Once<Masks<'a>>,
}

/// What the ciphertexts of the response have in common for one block and sheet.
struct BlindedBlock<'a> {
    rows: Range<usize>,
    trees: Range<usize>,
    blinding: Blinding<'a>,
    columns: BlockTests,
}

/// The map to one ciphertext of the response.
struct Affine<'a> {
    weights: Weights<'a>,
    constants: Vec<u32>,
}

impl BlindedBlock<'_> {
    /// The number that the blinding has for a row and a tree.
    fn pair(&self, row: usize, tree: usize) -> usize {
        (row - self.rows.start) * self.trees.len() + tree - self.trees.start
    }
}

pub fn map(layout: &Layout, slots: &SlotLayout, plan: &Plan) -> LinearMap {
    let diagonals = Diagonals { repeats: repeats(layout, slots), ..slots.sum_path() };
    let shares = [slots.response.spread, slots.response.segments];
    let ending = Ending { primes: plan.flooding_primes(), switch: slots.modulus_switch, shares };
    LinearMap::new(diagonals, layout.degree, plan.traversal_primes(), ending)
}

/// The times that the noise estimate may count on each diagonal to repeat.
///
/// Where a block is small, its tests lie in the slots several times over, and so may its outputs. The matrix
/// then repeats as often as both do. That lessens each coefficient's noise only if the bits' own is spread
/// evenly, as it is straight after a product. A routing's or a gather's lies in a subring already.
fn repeats(layout: &Layout, slots: &SlotLayout) -> usize {
    let follows_a_product = !slots.wiring.is_routed() && layout.depth() > 0;
    if follows_a_product { slots.trees.copies.size().min(slots.response.spare.size()) } else { 1 }
}

impl<'a> SumPath<'a> {
    pub fn new(circuit: &'a Circuit, slots: &'a SlotLayout) -> Self {
        let unscale = match circuit.layout.alphabet {
            Alphabet::Prefixes { code, .. } => PLAIN.invert(rcc::scale(code)),
            Alphabet::Digits { .. } => 1,
        };
        Self { circuit, slots, map: map(&circuit.layout, slots, &circuit.plan), unscale, masks: Once::new() }
    }

    /// A block's part of the response, from the bits of each ciphertext of its tests. Each ciphertext of the
    /// response is a step on the meter.
    pub fn traverse<R: Ring, T: Clone + Send>(
        &self,
        ring: &Machine<R>,
        request: &Request<R::Ciphertext, T>,
        meter: &Meter,
        block: Block,
        bits: Vec<R::Ciphertext>,
    ) -> Result<Vec<T>, Cancelled> {
        let (babies, outputs) = (self.baby_steps(ring, bits), self.slots.response.outputs);
        let in_query = block.sheet * self.slots.trees.blocks() + block.number;
        let stream = |number| Sampler::new(request.seed, number);
        let blinded = Lazy::new(|| {
            let masks =
                self.masks.call_once(|| Masks::new(&self.circuit.layout.shape, request.rows, stream(MASKS)));
            self.blind(block, masks, stream(BLOCKS + in_query as u64))
        });
        ring.try_map(outputs, |in_block| {
            meter.begin(1)?;
            let ciphertext = in_query * outputs + in_block;
            let mut seeds = stream(CIPHERTEXTS + ciphertext as u64);
            let filling = seeds.seed();
            let sums =
                self.apply(ring, &babies, || self.affine(&blinded, ciphertext, Sampler::new(&filling, 0)));
            Ok((request.output)(sums, &seeds.seed()))
        })
    }

    /// The baby steps of a block, from the bits of each ciphertext in its span.
    ///
    /// A comparison leaves its bit in the first strand. Where SumPath *spreads*, the other strands each take over
    /// a share of the diagonals. So each is first given the bits that lie that share further on.
    fn baby_steps<R: Ring>(&self, ring: &Machine<R>, bits: Vec<R::Ciphertext>) -> Vec<R::Ciphertext> {
        let (diagonals, spread) = (self.slots.sum_path(), self.slots.response.spread);
        let (share_ahead, strand_back) = (diagonals.count * diagonals.step, spread.step());
        let folds = rotating_folds(share_ahead - strand_back, spread.size(), ring.degree());
        let inputs = ring.consume(bits, |bits| ring.fold(bits, self.circuit.plan.traversal_primes(), &folds));
        self.map.baby_steps(ring, inputs)
    }

    /// Draws the blinding of each row and tree, and finds the split that each slot's test belongs to.
    fn blind(&self, block: Block, masks: &Masks, mut sampler: Sampler) -> BlindedBlock<'a> {
        let (Circuit { layout, program, placement, .. }, slots) = (self.circuit, self.slots);
        let (rows, trees) = (block.rows, slots.trees.trees_in(block.number));
        let mut blinding = Blinding::new(&layout.shape);
        for row in rows.clone() {
            trees.clone().for_each(|tree| blinding.draw(program, masks, row, tree, &mut sampler));
        }
        if self.unscale != 1 {
            let factors = blinding.edges.as_flattened_mut();
            factors.iter_mut().for_each(|factor| *factor = PLAIN.mul(*factor, self.unscale));
        }

        let block = BlindedBlock { rows, trees, blinding, columns: BlockTests::default() };
        let column = |input, slot| {
            let row = block.rows.clone().nth(slots.trees.row_at(slot))?;
            let tree = block.trees.clone().nth(slots.trees.tree_at(slot))?;
            let test = (*placement.tests[tree].get(slots.test_at(input, slot))?)?;
            let Split { sides, twins, .. } = program.splits(tree)[test.split];
            let split = block.blinding.split(block.pair(row, tree), test.split);
            Some(SlotTest { sides, twins, sign: test.sign, split })
        };
        let columns = BlockTests::new(&slots.trees, layout.shape.planes(), &block.blinding, column);
        BlindedBlock { columns, ..block }
    }

    /// One ciphertext of the response, at the flooding level.
    fn apply<'b, R: Ring>(
        &self,
        ring: &Machine<R>,
        babies: &[R::Ciphertext],
        affine: impl FnOnce() -> Affine<'b> + Send,
    ) -> R::Ciphertext {
        let (response, affine) = (&self.slots.response, Lazy::new(affine));
        let sum = self.map.apply(ring, &[babies], &self.map.plaintexts(|| &affine.weights), None).remove(0);
        let sum = ring.concentrated(sum, ring.degree() / repeats(&self.circuit.layout, self.slots));
        // The map ended by adding up an output's shares. Every rotation fixes the constant coefficient, so
        // there each of those folds added the noise to itself.
        let sum = ring.correlated(sum, response.spread.size() * response.segments.size());
        ring.add_slots(sum, |slots| slots.copy_from_slice(&affine.constants))
    }

    /// Slots that hold no output get a row of zeros, and a uniform constant from `sampler`.
    fn affine<'b>(&self, block: &'b BlindedBlock<'b>, ciphertext: usize, mut sampler: Sampler) -> Affine<'b> {
        let (layout, response) = (&self.circuit.layout, &self.slots.response);
        let mut constants: Vec<_> = (0..layout.degree).map(|_| sampler.plain()).collect();
        let mut weights = Weights::new(&block.columns, layout.degree);
        layout.for_each_output(ciphertext, block.rows.end, |output| {
            let Blinded { leaf, factor, constant } =
                block.blinding.output(block.pair(output.row, output.tree), output.position, output.plane);
            let row = Row { leaf, plane: output.plane, factor: PLAIN.mul(factor, self.unscale) };
            for slot in response.slots(output.index) {
                response.shares(slot).for_each(|share| weights.set_row(share, row));
                constants[slot] = constant;
            }
        });
        Affine { weights, constants }
    }
}
