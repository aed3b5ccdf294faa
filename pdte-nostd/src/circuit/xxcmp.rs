//! XCMP, XXCMP and XXCMP-PDTE, on coefficients.
//!
//! Results are in the constant coefficient. The paper hides the other coefficients under a random
//! polynomial R; here the final packing clears them.

use alloc::vec;
use alloc::vec::Vec;

use super::blinding::{Masks, marker_factor, shuffle};
use super::expansion::{Packer, isolate};
use super::join::{Verdict, join};
use super::{Context, Table, lookup};
use crate::bfv::modulus::PLAIN;
use crate::bfv::sample::Sampler;
use crate::layout::CoefficientLayout;
use crate::model::{Comparison, Predicate, Sides};
use crate::ring::{Coefficients, Ring};

/// The tests whose equalities are isolated together. More would save few key switches, and hold
/// more ciphertexts at once.
const RUN: usize = 32;

/// One term of a split.
#[derive(Clone, Copy)]
struct Test {
    comparison: Comparison,
    sign: i32,
    sides: Sides,
}

impl Test {
    /// What fills a tree up to its width.
    const PADDING: Self = Self {
        comparison: Comparison { column: 0, predicate: Predicate::Below(0) },
        sign: 1,
        sides: Sides { start: 0, middle: 0, end: 0 },
    };
}

pub struct Xxcmp<'a> {
    pub context: Context<'a>,
    pub coefficients: &'a CoefficientLayout,
}

impl Xxcmp<'_> {
    /// XCMP and XCMP₀: whether one digit a decides a test with the digit b.
    ///
    /// The constant coefficient of X^a·T is 1 exactly where T has the term X^-a = -X^(N-a). For
    /// a > b this is XCMP₀, with T = -(X + … + X^(N-b-1)); the paper's listing starts the sum at 1,
    /// which is wrong for a = 0. For a below b it is XCMP, whose T and constant term of one half
    /// have the same effect on X^a. Small coefficients keep the noise small, and the table is moved
    /// to the digit's place in the row.
    fn xcmp<R: Ring>(&self, ring: &R, row: &[R::Ciphertext], test: &Test, digit: usize) -> R::Ciphertext {
        let (input, start) = self.coefficients.locate(test.comparison.column, digit);
        let table = ring.prepare_coefficients(self.context.plan.query_primes(), || {
            let mut table = vec![0; ring.degree()];
            for power in
                self.symbols(test.comparison.predicate, Table::Decided, digit).map(|symbol| start + symbol)
            {
                table[(ring.degree() - power) % ring.degree()] = if power == 0 { 1 } else { -1 };
            }
            Coefficients(table)
        });
        ring.dot(&row[input..=input], &[table])
    }

    /// [a = b] in the constant coefficient, by moving X^b there.
    fn equality<R: Ring>(&self, ring: &R, row: &[R::Ciphertext], test: &Test, digit: usize) -> R::Ciphertext {
        let (input, start) = self.coefficients.locate(test.comparison.column, digit);
        let power = start
            + self
                .symbols(test.comparison.predicate, Table::Equal, digit)
                .next()
                .expect("a threshold has this digit");
        let shifted = ring.shift(&row[input], (2 * ring.degree() - power) % (2 * ring.degree()));
        ring.lower(shifted, self.context.plan.table_primes())
    }

    fn symbols(&self, predicate: Predicate, table: Table, digit: usize) -> impl Iterator<Item = usize> {
        lookup::symbols(predicate, table, digit, self.context.layout.alphabet.symbols().ilog2())
    }

    /// XXCMP for a run of tests, times their signs. A product's constant coefficient is the
    /// product of its operands' only if one of them is constant, so the equalities are isolated.
    fn compare<R: Ring>(&self, ring: &R, row: &[R::Ciphertext], tests: &[Test]) -> Vec<R::Ciphertext> {
        let (plan, upper) = (self.context.plan, self.context.layout.alphabet.parts() - 1);
        let equalities =
            ring.map(tests.len() * upper, |i| self.equality(ring, row, &tests[i / upper], 1 + i % upper));
        let equalities = isolate(ring, &equalities);
        ring.map(tests.len(), |index| {
            let digits = (0..=upper).rev().map(|digit| Verdict {
                decided: self.xcmp(ring, row, &tests[index], digit),
                equal: (digit > 0).then(|| equalities[index * upper + digit - 1].clone()),
            });
            let bit = ring.lower(join(ring, plan, digits.collect()).decided, plan.traversal_primes());
            // X^N is -1.
            ring.shift(&bit, if tests[index].sign < 0 { ring.degree() } else { 0 })
        })
    }

    /// Each leaf's sum of weighted tests. A test changes the sum at three leaves, so a running sum
    /// takes the same operations for a tree of any shape.
    fn path_sums<R: Ring>(&self, ring: &R, row: &[R::Ciphertext], tree: usize) -> Vec<R::Ciphertext> {
        let Context { layout, plan, program, .. } = self.context;
        let zero = ring.lower(ring.sub(row[0].clone(), &row[0]), plan.traversal_primes());
        let mut changes = vec![Some(zero); layout.shape.leaves() + 1];
        let tests = program.terms(tree).map(|(split, term)| Test {
            comparison: program.comparisons()[term.comparison as usize],
            sign: term.sign,
            sides: program.splits(tree)[split].sides,
        });
        let tests: Vec<_> =
            tests.chain(core::iter::repeat(Test::PADDING)).take(layout.shape.width as usize).collect();
        for run in tests.chunks(RUN) {
            for (test, bit) in run.iter().zip(self.compare(ring, row, run)) {
                let [start, middle, end] =
                    [test.sides.start, test.sides.middle, test.sides.end].map(|leaf| leaf as usize);
                changes[start] = changes[start].take().map(|change| ring.add(change, &bit));
                changes[middle] = changes[middle].take().map(|change| ring.sub(ring.sub(change, &bit), &bit));
                changes[end] = changes[end].take().map(|change| ring.add(change, &bit));
            }
        }
        let mut sums = Vec::new();
        for change in changes.into_iter().flatten().take(layout.shape.leaves()) {
            sums.push(sums.last().into_iter().fold(change, |change, before| ring.add(change, before)));
        }
        // A path may hold every test, and tests of one feature share their noise. The sums above
        // counted each four times.
        sums.into_iter().map(|sum| ring.correlated(sum, tests.len().div_ceil(4))).collect()
    }

    /// XXCMP-PDTE. Each output is a factor times its leaf's path sum, plus its chunk of the values.
    pub fn evaluate<R: Ring>(
        &self,
        ring: &R,
        rows: usize,
        query: impl Fn(usize) -> R::Ciphertext + Sync,
        mut sampler: Sampler,
    ) -> Vec<R::Sealed> {
        let Context { layout, plan, program, .. } = self.context;
        let (shape, inputs) = (&layout.shape, self.coefficients.inputs);
        let masks = Masks::new(shape, rows, Sampler::new(&sampler.seed(), 0));
        let seal = |pack, sampler: &mut Sampler| {
            ring.seal(ring.lower(pack, plan.flooding_primes()), &sampler.seed())
        };
        let (mut packer, mut response) = (Packer::new(ring), Vec::new());
        for row in 0..rows {
            let ciphertexts = ring.map(inputs, |input| query(row * inputs + input));
            for tree in 0..shape.trees as usize {
                let sums = self.path_sums(ring, &ciphertexts, tree);
                let mut outputs = Vec::new();
                for leaf in shuffle(shape.leaves(), &mut sampler).into_iter().map(|leaf| leaf as usize) {
                    let ((offset, values), marker) =
                        (program.leaf(tree, leaf), marker_factor(shape, &mut sampler));
                    let chunks = masks.chunks(row, tree, values).map(|chunk| (sampler.plain(), chunk));
                    for (factor, chunk) in [(marker, 0)].into_iter().chain(chunks) {
                        outputs.push((leaf, factor, PLAIN.add(PLAIN.mul(factor, offset), chunk)));
                    }
                }
                let packs = packer.extend(outputs.len(), |place| {
                    let (leaf, factor, constant) = outputs[place];
                    ring.add_constant(ring.scale(sums[leaf].clone(), factor), constant)
                });
                response.extend(packs.into_iter().map(|pack| seal(pack, &mut sampler)));
            }
        }
        response.extend(packer.finish().map(|pack| seal(pack, &mut sampler)));
        response
    }
}
