//! XXCMP-PDTE: SumPath with a ciphertext for each bit and each output.
//!
//! The outputs are those that [`blinding`](super::blinding) describes, packed N to a ciphertext.

use alloc::vec;
use alloc::vec::Vec;
use core::iter;

use super::blinding::{Blinded, Blinding, Masks};
use super::expansion::Packer;
use super::lists::update;
use super::machine::Machine;
use super::xxcmp::Xxcmp;
use super::{Circuit, Request};
use crate::backend::Ring;
use crate::bfv::sample::Sampler;
use crate::layout::CoefficientLayout;
use crate::model::{Comparison, Predicate, Sides};
use crate::progress::{Cancelled, Meter};

/// The outputs of one tree that are held at once, unless it has more leaves. Each such batch takes
/// another pass over the tests.
pub const HELD: usize = 2048;

/// One term of a split.
#[derive(Clone, Copy)]
struct Test {
    comparison: Comparison,
    sign: i32,
    split: usize,
    sides: Sides,
}

impl Test {
    /// What fills a tree up to its width.
    const PADDING: Self = Self {
        comparison: Comparison { column: 0, predicate: Predicate::Below(0) },
        sign: 1,
        split: 0,
        sides: Sides { start: 0, middle: 0, end: 0 },
    };
}

/// One tree, compared with one row.
struct Compared<'a, R: Ring> {
    ring: &'a Machine<'a, R>,
    tests: Vec<Test>,
    /// Each test's bit, times its sign.
    bits: Vec<R::Ciphertext>,
    zero: R::Ciphertext,
}

/// The outputs for a query. Each test and each leaf of each row is a step on the meter.
pub fn evaluate<R: Ring, T>(
    circuit: &Circuit,
    coefficients: &CoefficientLayout,
    ring: &Machine<R>,
    request: &Request<R::Ciphertext, T>,
) -> Result<Vec<T>, Cancelled> {
    let (Circuit { layout, plan, program, .. }, xxcmp) = (circuit, Xxcmp { circuit, coefficients });
    let (shape, rows, inputs) = (&layout.shape, request.rows, coefficients.inputs);
    let meter =
        Meter::new(request.listener, rows * shape.trees as usize * (shape.width as usize + shape.leaves()));
    let mut sampler = Sampler::new(request.seed, 0);
    let masks = Masks::new(shape, rows, Sampler::new(&sampler.seed(), 0));
    let output = |pack, sampler: &mut Sampler| {
        (request.output)(ring.switch_modulus(pack, plan.flooding_primes()), &sampler.seed())
    };

    let (mut packer, mut response) = (Packer::new(ring), Vec::new());
    for row in 0..rows {
        let ciphertexts = ring.map(inputs, |input| (request.query)(row * inputs + input));
        for tree in 0..shape.trees as usize {
            let mut blinding = Blinding::new(shape);
            blinding.draw(program, &masks, row, tree, &mut sampler);
            let compared = Compared::new(&xxcmp, ring, &ciphertexts, tree, &meter)?;
            let packs = compared.pack(&blinding, shape.planes(), &mut packer, &meter)?;
            response.extend(packs.into_iter().map(|pack| output(pack, &mut sampler)));
        }
    }
    response.extend(packer.finish().map(|pack| output(pack, &mut sampler)));
    Ok(response)
}

impl<'a, R: Ring> Compared<'a, R> {
    fn new(
        xxcmp: &Xxcmp,
        ring: &'a Machine<'a, R>,
        row: &[R::Ciphertext],
        tree: usize,
        meter: &Meter,
    ) -> Result<Self, Cancelled> {
        let Circuit { layout, plan, program, .. } = xxcmp.circuit;
        let tests = program.terms(tree).map(|(split, term)| Test {
            comparison: program.comparisons()[term.comparison as usize],
            sign: term.sign,
            split,
            sides: program.splits(tree)[split].sides,
        });
        let tests: Vec<_> =
            tests.chain(iter::repeat(Test::PADDING)).take(layout.shape.width as usize).collect();

        let comparisons: Vec<_> = tests.iter().map(|test| test.comparison).collect();
        let bits = xxcmp.compare(ring, row, &comparisons, meter)?.into_iter().zip(&tests);
        // X^N is -1.
        let bits = bits.map(|(bit, test)| ring.shift(&bit, if test.sign < 0 { ring.degree() } else { 0 }));
        let zero = ring.switch_modulus(ring.sub(row[0].clone(), &row[0]), plan.traversal_primes());
        Ok(Self { ring, bits: bits.collect(), tests, zero })
    }

    /// Gives the packer the outputs of a blinding's one pair, and returns the packs that they fill.
    fn pack(
        &self,
        blinding: &Blinding,
        planes: usize,
        packer: &mut Packer<R>,
        meter: &Meter,
    ) -> Result<Vec<R::Ciphertext>, Cancelled> {
        let (ring, order, mut packs) = (self.ring, blinding.order(0), Vec::new());
        let batch = HELD.max(order.len()).div_ceil(planes);
        for (first_position, leaves) in (0..).step_by(batch).zip(order.chunks(batch)) {
            meter.begin(leaves.len())?;
            let mut leaves = leaves.to_vec();
            leaves.sort_unstable();
            let path_sums = self.sums(&leaves, |_, bit| [bit.clone(), bit.clone()]);
            let weighed_sums = ring.map(planes - 1, |chunk| {
                self.sums(&leaves, |test, bit| {
                    let factors = blinding.edges_of(blinding.split(0, test.split))[chunk];
                    factors.map(|factor| ring.scale(bit.clone(), factor))
                })
            });
            packs.extend(packer.extend(leaves.len() * planes, |place| {
                let (position, plane) = (first_position + place / planes, place % planes);
                let Blinded { leaf, factor, constant } = blinding.output(0, position, plane);
                let rank = rank(&leaves, leaf);
                let sum = match plane.checked_sub(1) {
                    None => ring.scale(path_sums[rank].clone(), factor),
                    Some(chunk) => weighed_sums[chunk][rank].clone(),
                };
                ring.add_constant(sum, constant)
            }));
        }
        Ok(packs)
    }

    /// For some leaves in ascending order, what the tests above each add to its sum. `edges` says
    /// what a test adds to the leaves on its left, and what it takes from those on its right.
    ///
    /// A test changes the sum at three leaves, so a running sum takes the same operations for a tree
    /// of any shape. What it adds and takes away again cancels, noise and all.
    fn sums(
        &self,
        leaves: &[u32],
        edges: impl Fn(&Test, &R::Ciphertext) -> [R::Ciphertext; 2],
    ) -> Vec<R::Ciphertext> {
        let ring = self.ring;
        // The estimate sees noise in a zero. Counting that once keeps it the same for every leaf.
        let mut changes = vec![self.zero.clone()];
        changes.resize(leaves.len() + 1, ring.correlated(self.zero.clone(), 0));
        for (test, bit) in self.tests.iter().zip(&self.bits) {
            let (Sides { start, middle, end }, [left, right]) = (test.sides, edges(test, bit));
            let [start, middle, end] = [start, middle, end].map(|leaf| rank(leaves, leaf));
            update(&mut changes, start, |change| ring.add(change, &left));
            update(&mut changes, middle, |change| ring.sub(ring.sub(change, &left), &right));
            update(&mut changes, end, |change| ring.add(change, &right));
        }
        let mut sums = Vec::new();
        for change in changes.into_iter().take(leaves.len()) {
            sums.push(sums.last().into_iter().fold(change, |change, before| ring.add(change, before)));
        }
        // A path may hold every test, and tests of one feature share their noise. The sums above
        // counted each four times.
        sums.into_iter().map(|sum| ring.correlated(sum, self.tests.len().div_ceil(4))).collect()
    }
}

/// How many of some ascending leaves come before a leaf.
fn rank(leaves: &[u32], leaf: u32) -> usize {
    leaves.partition_point(|&other| other < leaf)
}
