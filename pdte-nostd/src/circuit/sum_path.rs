//! SumPath as one linear map, from the tests' bits to a response.
//!
//! The shuffle and the blinding are folded into the matrix, so the whole traversal costs a single
//! level of plaintext products. The price is that its diagonals are encoded for each query.

use alloc::vec;
use alloc::vec::Vec;

use spin::Lazy;

use super::Context;
use super::blinding::Blinding;
use super::diagonals::Diagonals;
use crate::bfv::modulus::PLAIN;
use crate::bfv::sample::Sampler;
use crate::layout::SlotLayout;
use crate::model::Test;
use crate::ring::{Ring, Slots};

pub struct SumPath<'a> {
    pub context: Context<'a>,
    pub slots: &'a SlotLayout,
    /// The comparison gives its bits times this.
    pub scale: u32,
}

/// One row of the matrix.
struct Row<'a> {
    slot: usize,
    tests: &'a [Test],
    leaf: u32,
    /// The entries for weights of -1, 0 and 1.
    entries: [u32; 3],
}

impl SumPath<'_> {
    fn diagonals(&self) -> Diagonals {
        let slots = self.slots;
        Diagonals {
            step: slots.split * slots.test_step(),
            count: slots.sum_diagonals(),
            babies: slots.sum_babies,
        }
    }

    /// The baby steps of a block, from the bits of each ciphertext in its span.
    ///
    /// To spread, each lane is first given the bits that lie its share of the diagonals further on.
    pub fn baby_steps<R: Ring>(
        &self,
        ring: &R,
        bits: impl Fn(usize) -> R::Ciphertext + Sync,
    ) -> Vec<R::Ciphertext> {
        let diagonals = self.diagonals();
        diagonals.baby_steps(ring, self.slots.span, |input| {
            let bits = ring.lower(bits(input), self.context.plan.traversal_primes());
            ring.fold(bits, diagonals.count * diagonals.step - self.slots.rows, self.slots.sum_lanes())
        })
    }

    /// One ciphertext of the response, at the flooding level. Slots that hold no output are uniform.
    pub fn apply<'b, R: Ring>(
        &self,
        ring: &R,
        babies: &[R::Ciphertext],
        ciphertext: usize,
        rows: usize,
        blinding: impl Fn() -> &'b Blinding<'b> + Sync,
        seed: &[u8; 32],
    ) -> R::Ciphertext {
        let (plan, slots) = (self.context.plan, self.slots);
        let affine = Lazy::new(|| self.draw(ciphertext, rows, blinding(), Sampler::new(seed, 0)));
        let shares = self.diagonals().giant_steps(ring, |giant| {
            let diagonal = |index| {
                ring.prepare_slots(plan.traversal_primes(), || self.diagonal(&affine.0, giant, index))
            };
            ring.dot(babies, &ring.map(babies.len(), diagonal))
        });
        let shares = ring.lower(shares, plan.flooding_primes());
        let sum = ring.fold(ring.fold(shares, slots.rows, slots.sum_lanes()), slots.test_step(), slots.split);
        // Every rotation fixes the constant coefficient, where these folds add noise to itself.
        let sum = ring.correlated(sum, slots.sum_lanes() * slots.split);
        ring.add_slots(sum, || Slots(affine.1.clone()))
    }

    /// The rows of the matrix, and the constants to add.
    fn draw(
        &self,
        ciphertext: usize,
        rows: usize,
        blinding: &Blinding,
        mut sampler: Sampler,
    ) -> (Vec<Row<'_>>, Vec<u32>) {
        let Context { layout, program, .. } = self.context;
        let unscale = PLAIN.invert(self.scale);
        let mut constants: Vec<_> = (0..layout.degree).map(|_| sampler.plain()).collect();
        let mut matrix = Vec::new();
        layout.for_each_output(ciphertext, rows, |output| {
            let blinded = blinding.blind(output, &mut sampler);
            let factor = PLAIN.mul(blinded.factor, unscale);
            let (tests, entries) = (program.tests(output.tree), [PLAIN.sub(0, factor), 0, factor]);
            matrix.push(Row { slot: output.index, tests, leaf: blinded.leaf as u32, entries });
            constants[output.index] = blinded.constant;
        });
        (matrix, constants)
    }

    /// A diagonal before its giant rotation. `index` counts through the inputs and baby steps.
    fn diagonal(&self, matrix: &[Row], giant: usize, index: usize) -> Slots {
        let (slots, Diagonals { step, count, babies }) = (self.slots, self.diagonals());
        let (first_test, distance) = (index / babies * slots.tests, giant * babies + index % babies);
        let (within_half, test_shift) = (slots.half - 1, slots.test_step().ilog2());
        let mut diagonal = vec![0; 2 * slots.half];
        for lane in 0..slots.sum_lanes() {
            for share in 0..slots.split {
                let ahead = share + (distance + lane * count) * slots.split;
                let offset = share * slots.test_step() + lane * slots.rows + giant * babies * step;
                for row in matrix {
                    let test = first_test + (((row.slot >> test_shift) + ahead) & (slots.tests - 1));
                    let weight = row.tests.get(test).unwrap_or(&Test::PADDING).weight(row.leaf);
                    diagonal[(row.slot & slots.half) | ((row.slot + offset) & within_half)] =
                        row.entries[(weight + 1) as usize];
                }
            }
        }
        Slots(diagonal)
    }
}
