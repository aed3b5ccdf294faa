//! SumPath as one linear map, from the tests' bits to a response.
//!
//! The shuffle and the blinding are folded into the matrix, so the whole traversal costs a single
//! level of plaintext products. The price is that its diagonals are encoded for each query.

use alloc::vec;
use alloc::vec::Vec;

use spin::Lazy;

use super::Context;
use super::blinding::Blinding;
use super::linear::{Dense, LinearMap};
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
#[derive(Clone, Copy, Default)]
struct Row<'a> {
    tests: &'a [Test],
    leaf: u32,
    /// The entries for weights of -1, 0 and 1.
    entries: [u32; 3],
}

/// The map to one ciphertext of the response.
struct Affine<'a> {
    slots: &'a SlotLayout,
    rows: Vec<Row<'a>>,
    constants: Vec<u32>,
}

impl SumPath<'_> {
    fn map(&self) -> LinearMap {
        LinearMap::new(
            self.slots.sum_path(),
            self.context.layout.degree,
            self.context.plan.traversal_primes(),
        )
    }

    /// The baby steps of a block, from the bits of each ciphertext in its span.
    ///
    /// To spread, each lane is first given the bits that lie its share of the diagonals further on.
    pub fn baby_steps<R: Ring>(
        &self,
        ring: &R,
        bits: impl Fn(usize) -> R::Ciphertext + Sync,
    ) -> Vec<R::Ciphertext> {
        let (diagonals, spread) = (self.slots.sum_path(), self.slots.response.spread);
        self.map().baby_steps(ring, |input| {
            let bits = ring.lower(bits(input), self.context.plan.traversal_primes());
            ring.fold(bits, diagonals.count * diagonals.step - spread.step(), spread.size())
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
        let response = &self.slots.response;
        let affine = Lazy::new(|| self.draw(ciphertext, rows, blinding(), Sampler::new(seed, 0)));
        let shares = self.map().apply(ring, babies, || &*affine, None);
        let shares = ring.lower(shares, self.context.plan.flooding_primes());
        let sum = ring.fold_field(ring.fold_field(shares, response.spread), response.split);
        // Every rotation fixes the constant coefficient, where these folds add noise to itself.
        let sum = ring.correlated(sum, response.spread.size() * response.split.size());
        ring.add_slots(sum, || Slots(affine.constants.clone()))
    }

    fn draw(&self, ciphertext: usize, rows: usize, blinding: &Blinding, mut sampler: Sampler) -> Affine<'_> {
        let Context { layout, program, .. } = self.context;
        let unscale = PLAIN.invert(self.scale);
        let mut constants: Vec<_> = (0..layout.degree).map(|_| sampler.plain()).collect();
        let mut matrix = vec![Row::default(); layout.degree];
        layout.for_each_output(ciphertext, rows, |output| {
            let blinded = blinding.blind(output, &mut sampler);
            let factor = PLAIN.mul(blinded.factor, unscale);
            let (tests, entries) = (program.tests(output.tree), [PLAIN.sub(0, factor), 0, factor]);
            let row = Row { tests, leaf: blinded.leaf as u32, entries };
            self.slots.response.shares(output.index).for_each(|share| matrix[share] = row);
            constants[output.index] = blinded.constant;
        });
        Affine { slots: self.slots, rows: matrix, constants }
    }
}

impl Dense for Affine<'_> {
    fn entries(&self, to: usize, input: usize, from: usize, entries: &mut [u32]) {
        for ((entry, row), from) in entries.iter_mut().zip(&self.rows[to..]).zip(from..) {
            let test = row.tests.get(self.slots.test_at(input, from)).unwrap_or(&Test::PADDING);
            *entry = row.entries[(test.weight(row.leaf) + 1) as usize];
        }
    }
}
