//! Running a case on the clear ring.

use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::circuit::Evaluator;
use pdte_nostd::internal::client::Tally;
use pdte_nostd::internal::layout::{Layout, Output};
use pdte_nostd::internal::parameters::{Categorical, Plan, Shape};
use pdte_nostd::internal::planner::{Preferences, candidates};
use pdte_nostd::internal::ring::{Clear, Element, Operation};
use pdte_nostd::{Card, Error, Protocol, Value};

use crate::Case;
use crate::tap::{Tap, Tapped};

/// All the layouts that the planner would weigh at a degree.
pub fn plans(case: &Case, degree: usize, protocol: Protocol) -> Vec<(Plan, Layout)> {
    let plans = candidates(&case.shape(), degree, protocol, Preferences::default());
    assert!(!plans.is_empty(), "{protocol} has no plan at degree {degree}");
    plans
}

/// One of those that is not absurdly slow for a test. `choose` picks a number under their count.
pub fn quick_plan(case: &Case, degree: usize, protocol: Protocol, choose: impl Fn(usize) -> usize) -> Plan {
    let (mut plans, size) =
        (plans(case, degree, protocol), |layout: &Layout| layout.query_ciphertexts(case.rows()));
    plans.sort_by_key(|(_, layout)| size(layout));
    let quick = plans.iter().filter(|(_, layout)| size(layout) <= 200).count().max(1);
    plans.swap_remove(choose(quick)).0
}

/// The coefficients of one of a query's plaintexts.
fn plaintext(
    layout: &Layout,
    degree: usize,
    categorical: Categorical,
    values: &[Value],
    index: usize,
) -> Vec<u32> {
    let mut coefficients = vec![0; degree];
    layout.add_plaintext(index, categorical, values, 1, &mut coefficients);
    coefficients
}

fn values(layout: &Layout, element: &Element) -> Vec<u32> {
    if layout.has_slots() { element.slots() } else { element.coefficients() }
}

/// What a client opens of a response's ciphertext: the coefficients of a subring, and no others.
pub fn opened(layout: &Layout, element: &Element) -> Vec<u32> {
    let (coefficients, degree) = (element.coefficients(), layout.response_degree());
    let sent = coefficients.iter().step_by(coefficients.len() / degree).copied().collect();
    values(layout, &Clear::new(degree).with_coefficients(1, sent))
}

/// The coefficients of each plaintext of a query for a card.
pub fn plaintexts(card: &Card, values: &[Value]) -> Vec<Vec<u32>> {
    let Description { shape, plan, categorical, .. } = card.description();
    let layout = Layout::new(shape, plan).unwrap();
    (0..layout.query_ciphertexts(values.len() / card.features()))
        .map(|index| plaintext(&layout, card.degree(), *categorical, values, index))
        .collect()
}

/// A case, laid out by one plan.
pub struct Run<'a> {
    case: &'a Case,
    ring: Tap<Clear>,
    evaluator: Evaluator<Tap<Clear>>,
    plan: Plan,
    pub layout: Layout,
    /// The case's, with as many more cells as its placement takes.
    pub shape: Shape,
    /// The query's plaintexts.
    query: Vec<Element>,
}

impl<'a> Run<'a> {
    /// Keeps up to `memory` bytes of plaintexts.
    pub fn new(case: &'a Case, plan: Plan, memory: u64) -> Self {
        let (ring, mut shape) = (Tap(Clear::new(plan.degree as usize)), case.shape());
        loop {
            let layout = Layout::new(&shape, &plan).unwrap();
            match (Evaluator::new(case.program.clone(), &shape, &plan), &mut shape.routing) {
                (Err(Error::Outgrown { most, .. }), Some(routing)) if most >= routing.cells.into() => {
                    routing.cells = most as u32 + 1
                }
                (evaluator, _) => {
                    let evaluator = evaluator.unwrap().prepared(&ring, memory, &|_, _| ());
                    let honest = |index| {
                        let degree = plan.degree as usize;
                        let coefficients =
                            plaintext(&layout, degree, case.categorical(), &case.values, index);
                        ring.0.with_coefficients(plan.query_primes(), coefficients)
                    };
                    let query = (0..layout.query_ciphertexts(case.rows())).map(honest).collect();
                    return Self { case, ring, evaluator, plan, layout, shape, query };
                }
            }
        }
    }

    /// Cheats, by changing each slot of the query, or under XXCMP each coefficient.
    pub fn craft(&mut self, mut change: impl FnMut(u32) -> u32) {
        let (ring, primes) = (&self.ring.0, self.plan.query_primes());
        for element in &mut self.query {
            let crafted: Vec<_> = values(&self.layout, element).into_iter().map(&mut change).collect();
            *element = match self.layout.has_slots() {
                true => ring.with_slots(primes, &crafted),
                false => ring.with_coefficients(primes, crafted),
            };
        }
    }

    /// The response's ciphertexts, as they were sealed.
    pub fn evaluate(&self, seed: u64) -> Vec<Tapped<Element, Element>> {
        let seed = std::array::from_fn(|i| seed.to_le_bytes()[i % 8]);
        let query = |index: usize| self.query[index].clone();
        let response = self.evaluator.evaluate(&self.ring, self.case.rows(), query, &seed);
        assert_eq!(response.len(), self.layout.response_ciphertexts(self.case.rows()));
        response
    }

    /// The response's plaintexts, and the operations since the last.
    pub fn respond(&self, seed: u64) -> (Vec<Vec<u32>>, Vec<Operation>) {
        let plaintexts = self.evaluate(seed).into_iter().map(|tapped| opened(&self.layout, &tapped.sealed));
        (plaintexts.collect(), self.ring.0.take_operations())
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
        let (shape, mut totals) = (self.shape, vec![0; self.case.expected.len()]);
        let (mut tally, mut flags) =
            (Tally::new(&shape, &mut totals), vec![!0; self.plan.degree.div_ceil(16) as usize]);
        self.outputs(seed).0.into_iter().for_each(|(output, value)| tally.add(output, value, &mut flags));
        assert_eq!((tally.finish(), &totals), (Ok(()), &self.case.expected), "{shape:?} {:?}", self.plan);
    }
}
