//! Running a case on the clear ring.

use pdte_nostd::Protocol;
use pdte_nostd::internal::circuit::Evaluator;
use pdte_nostd::internal::client::Tally;
use pdte_nostd::internal::layout::{Layout, Output};
use pdte_nostd::internal::parameters::Plan;
use pdte_nostd::internal::planner::candidates;
use pdte_nostd::internal::ring::{Clear, Operation};

use crate::Case;

/// All the layouts that the planner would weigh at a degree.
pub fn plans(case: &Case, degree: usize, protocol: Protocol) -> Vec<(Plan, Layout)> {
    let plans = candidates(&case.shape(), degree, protocol, None);
    assert!(!plans.is_empty(), "{protocol} has no plan at degree {degree}");
    plans
}

/// A case, laid out by one plan.
pub struct Run<'a> {
    case: &'a Case,
    ring: Clear,
    evaluator: Evaluator<Clear>,
    plan: Plan,
    layout: Layout,
}

impl<'a> Run<'a> {
    /// Keeps up to `memory` bytes of plaintexts.
    pub fn new(case: &'a Case, (plan, layout): (Plan, Layout), memory: u64) -> Self {
        let ring = Clear::new(plan.degree as usize);
        let evaluator = Evaluator::new(&ring, case.program.clone(), &case.shape(), &plan, memory).unwrap();
        Self { case, ring, evaluator, plan, layout }
    }

    /// The response's plaintexts, and the operations since the last.
    pub fn respond(&self, seed: u64) -> (Vec<Vec<u32>>, Vec<Operation>) {
        let Self { case, ring, plan, layout, .. } = self;
        let query = |index| {
            let mut plaintext = vec![0; plan.degree as usize];
            layout.fill_query(index, &case.values, &mut plaintext);
            match layout.has_slots() {
                true => ring.with_slots(plan.query_primes(), &plaintext),
                false => ring.with_coefficients(plan.query_primes(), plaintext),
            }
        };
        let seed = std::array::from_fn(|i| seed.to_le_bytes()[i % 8]);
        let response = self.evaluator.evaluate(ring, case.rows(), query, &seed);
        assert_eq!(response.len(), layout.response_ciphertexts(case.rows()));
        let plaintexts = response
            .iter()
            .map(|element| if layout.has_slots() { element.slots() } else { element.coefficients() });
        (plaintexts.collect(), ring.take_operations())
    }

    /// A response's outputs with their values, and the values that are no output.
    pub fn outputs(&self, seed: u64) -> (Vec<(Output, u32)>, Vec<u32>) {
        let (mut outputs, mut others) = (Vec::new(), Vec::new());
        for (index, plaintext) in self.respond(seed).0.into_iter().enumerate() {
            let mut plaintext: Vec<_> = plaintext.into_iter().map(Some).collect();
            self.layout.for_each_output(index, self.case.rows(), |output| {
                outputs.push((output, plaintext[output.index].take().unwrap()))
            });
            others.extend(plaintext.into_iter().flatten());
        }
        (outputs, others)
    }

    /// Asserts that the client's tally gives the expected totals.
    #[track_caller]
    pub fn check(&self, seed: u64) {
        let (shape, mut totals) = (self.case.shape(), vec![0; self.case.expected.len()]);
        let (mut tally, mut flags) =
            (Tally::new(&shape, &mut totals), vec![!0; self.plan.degree.div_ceil(16) as usize]);
        self.outputs(seed).0.into_iter().for_each(|(output, value)| tally.add(output, value, &mut flags));
        assert_eq!((tally.finish(), &totals), (Ok(()), &self.case.expected), "{shape:?} {:?}", self.plan);
    }
}
