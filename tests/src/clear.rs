//! Running a case on the clear ring.

use pdte_nostd::backend::{Plaintexts, Sequential};
use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::circuit::{Circuit, Kept, Machine, Request, processor_bytes};
use pdte_nostd::internal::clear::{Clear, Element, Operation};
use pdte_nostd::internal::client::Tally;
use pdte_nostd::internal::layout::{Layout, Output};
use pdte_nostd::internal::model::Placement;
use pdte_nostd::internal::parameters::{
    ModulusSwitch, Packing, Plan, QueryModulus, ResponseForm, Shape, Traversal, Wiring,
};
use pdte_nostd::internal::planner::candidates;
use pdte_nostd::internal::progress::NOBODY;
use pdte_nostd::{Card, Error, Protocol, Value};

use crate::Case;

/// All the layouts that the planner would weigh at a degree.
pub fn plans(case: &Case, degree: usize, protocol: Protocol) -> Vec<(Plan, Layout)> {
    let plans = candidates(&case.shape(), degree, protocol, Default::default());
    assert!(!plans.is_empty(), "{protocol} has no plan at degree {degree}");
    plans
}

/// Those of them that a card of format version 1 can have, with its choices and this form of response.
pub fn stored_plans(case: &Case, degree: usize, protocol: Protocol, response: ResponseForm) -> Vec<Plan> {
    let stored = |(plan, _): (Plan, _)| {
        let traversal = match plan.packing() {
            Some(packing @ Packing { packed: 0, is_paired: false, wiring: Wiring::Direct, .. }) => {
                Traversal::SumPathInSlots(Packing { modulus_switch: ModulusSwitch::Late, ..packing })
            }
            Some(_) => return None,
            None => plan.traversal,
        };
        Some(Plan { query: QueryModulus::Same, traversal, response, ..plan })
    };
    plans(case, degree, protocol).into_iter().filter_map(stored).collect()
}

/// One of those that is not absurdly slow for a test, with its response in one slice or more. `choose` picks a number
/// under a count.
pub fn quick_plan(case: &Case, degree: usize, protocol: Protocol, choose: impl Fn(usize) -> usize) -> Plan {
    let (mut plans, size) =
        (plans(case, degree, protocol), |layout: &Layout| layout.query_ciphertexts(case.rows()));
    plans.sort_by_key(|(_, layout)| size(layout));
    let quick = plans.iter().filter(|(_, layout)| size(layout) <= 200).count().max(1);
    let (choice, slices) = (choose(4 * quick) / 4, [0, 0, 1, 2][choose(4 * quick) % 4]);
    let plan = plans.swap_remove(choice).0;
    let sliced = |packing| Plan {
        traversal: Traversal::SumPathInSlots(Packing { slices, ..packing }),
        ..plan.clone()
    };
    plan.packing().map(sliced).filter(|sliced| Layout::new(&case.shape(), sliced).is_ok()).unwrap_or(plan)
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
        .map(|index| layout.plaintext(index, (*categorical, card.description().combinations), values))
        .collect()
}

/// A case, laid out by one plan.
pub struct Run<'a> {
    case: &'a Case,
    ring: Clear,
    circuit: Circuit,
    kept: Kept<Vec<Vec<Element>>>,
    plan: Plan,
    pub layout: Layout,
    /// The case's, with as many more comparators as its placement takes.
    pub shape: Shape,
    /// The query's plaintexts.
    query: Vec<Element>,
}

impl<'a> Run<'a> {
    /// Keeps up to `memory` bytes of plaintexts.
    pub fn new(case: &'a Case, plan: Plan, memory: u64) -> Self {
        let (degree, mut shape) = (plan.degree as usize, case.shape());
        let (layout, placement) = loop {
            let layout = Layout::new(&shape, &plan).unwrap();
            match (Placement::new(&case.program, &layout), &mut shape.wiring) {
                (Err(Error::Outgrown { most, .. }), Wiring::Routed(routing)) => {
                    routing.comparators = most as u32 + 1
                }
                (placement, _) => break (layout, placement.unwrap()),
            }
        };
        case.program.check_fit(&shape).unwrap();
        let (ring, circuit) =
            (Clear::new(degree), Circuit::new(layout, &plan, (case.program.clone(), placement)));
        let prepare = |primes, plaintexts: &dyn Plaintexts| Ok::<_, Error>(ring.prepare(primes, plaintexts));
        let kept = circuit.keep((memory, &processor_bytes(degree)), &Sequential, NOBODY, prepare).unwrap();
        let honest = |index| {
            let coefficients =
                layout.plaintext(index, (case.categorical(), case.combinations()), &case.values);
            ring.with_coefficients(plan.query_primes(), coefficients)
        };
        let query = (0..layout.query_ciphertexts(case.rows())).map(honest).collect();
        Self { case, ring, circuit, kept, plan, layout, shape, query }
    }

    /// Cheats, by changing each slot of the query, or under XXCMP each coefficient.
    pub fn craft(&mut self, mut change: impl FnMut(u32) -> u32) {
        let (ring, primes) = (&self.ring, self.plan.query_primes());
        for element in &mut self.query {
            let crafted: Vec<_> = values(&self.layout, element).into_iter().map(&mut change).collect();
            *element = match self.layout.has_slots() {
                true => ring.with_slots(primes, &crafted),
                false => ring.with_coefficients(primes, crafted),
            };
        }
    }

    /// The response's ciphertexts, each with the seed that would seal it.
    pub fn evaluate(&self, seed: u64) -> Vec<(Element, [u8; 32])> {
        let request = Request {
            rows: self.case.rows(),
            query: &|index| self.query[index].clone(),
            seed: &std::array::from_fn(|i| seed.to_le_bytes()[i % 8]),
            output: &|element, seed| (element, *seed),
            listener: NOBODY,
        };
        let ring = Machine::evaluating(&self.ring, &self.plan, &[], &Sequential);
        let response = self.circuit.evaluate(&ring, &self.kept, &request).unwrap();
        assert_eq!(response.len(), self.layout.response_ciphertexts(self.case.rows()));
        response
    }

    /// The slots of the query's ciphertexts, and then of each sum, product and automorphism on the way to the
    /// response.
    pub fn stages(&mut self, seed: u64) -> Vec<Vec<u32>> {
        self.ring = Clear::keeping_results(self.plan.degree as usize);
        self.evaluate(seed);
        self.query.iter().chain(&self.ring.take_results()).map(Element::slots).collect()
    }

    /// The response's plaintexts, and the operations since the last.
    pub fn respond(&self, seed: u64) -> (Vec<Vec<u32>>, Vec<Operation>) {
        let plaintexts = self.evaluate(seed).into_iter().map(|(element, _)| opened(&self.layout, &element));
        (plaintexts.collect(), self.ring.take_operations())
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
        let outcome = tally.finish();
        drop(tally);
        assert_eq!((outcome, &totals), (Ok(()), &self.case.expected), "{shape:?} {:?}", self.plan);
    }
}
