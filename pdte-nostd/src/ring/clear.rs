//! The ring in the clear, at any degree. It records its operations.

use alloc::vec;
use alloc::vec::Vec;

use spin::Mutex;

use super::{Coefficients, Ring, Slots, dot_by_dot};
use crate::bfv::modulus::PLAIN;
use crate::bfv::{ntt, slots};

/// One operation, as much of it as a clock could see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operation {
    /// The method of [`Ring`].
    pub name: &'static str,
    /// Its level.
    pub primes: usize,
    /// Its public parameter: a number of terms, or a Galois element.
    pub parameter: usize,
}

/// A plaintext, transformed, with the level that its ciphertext would have.
#[derive(Clone, Debug)]
pub struct Element {
    values: Vec<u32>,
    primes: usize,
}

impl Element {
    /// Its slots.
    pub fn slots(&self) -> Vec<u32> {
        slots::entries(self.values.len()).map(|entry| self.values[entry]).collect()
    }

    /// Its coefficients.
    pub fn coefficients(&self) -> Vec<u32> {
        let mut coefficients = self.values.clone();
        ntt::inverse(PLAIN, &mut coefficients);
        coefficients
    }
}

/// [`Ring`] without encryption. It panics where a circuit mixes levels, or misdescribes a plaintext.
pub struct Clear {
    degree: usize,
    operations: Mutex<Vec<Operation>>,
}

impl Clear {
    /// The ring of a degree that is a power of two.
    pub fn new(degree: usize) -> Self {
        Self { degree, operations: Mutex::default() }
    }

    /// The element with these slots.
    pub fn with_slots(&self, primes: usize, slots: &[u32]) -> Element {
        let mut values = vec![0; self.degree];
        slots::entries(self.degree).zip(slots).for_each(|(entry, &slot)| values[entry] = slot);
        Element { values, primes }
    }

    /// The element with these coefficients.
    pub fn with_coefficients(&self, primes: usize, mut values: Vec<u32>) -> Element {
        ntt::forward(PLAIN, &mut values);
        Element { values, primes }
    }

    /// Takes the operations performed so far.
    pub fn take_operations(&self) -> Vec<Operation> {
        core::mem::take(&mut self.operations.lock())
    }

    fn record(&self, name: &'static str, primes: usize, parameter: usize) {
        self.operations.lock().push(Operation { name, primes, parameter });
    }

    fn each(&self, name: &'static str, mut a: Element, f: impl Fn(u32) -> u32) -> Element {
        self.record(name, a.primes, 0);
        a.values.iter_mut().for_each(|value| *value = f(*value));
        a
    }

    fn pairwise(
        &self,
        name: &'static str,
        mut a: Element,
        b: &Element,
        f: impl Fn(u32, u32) -> u32,
    ) -> Element {
        assert_eq!(a.primes, b.primes, "the operands of {name} are at different levels");
        self.record(name, a.primes, 0);
        a.values.iter_mut().zip(&b.values).for_each(|(a, &b)| *a = f(*a, b));
        a
    }
}

impl Ring for Clear {
    type Ciphertext = Element;
    type Multiplier = Element;
    type List = Vec<Element>;
    type Sealed = Element;

    fn degree(&self) -> usize {
        self.degree
    }

    fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        (0..count).map(job).collect()
    }

    fn prepare_slots(&self, primes: usize, slots: impl FnOnce() -> Slots) -> Element {
        self.record("prepare_slots", primes, 0);
        self.with_slots(primes, &slots().0)
    }

    fn prepare_repeating(&self, primes: usize, times: usize, slots: impl FnOnce() -> Slots) -> Element {
        let element = self.prepare_slots(primes, slots);
        let repeats = element.values.chunks(times).all(|run| run.iter().all(|&value| value == run[0]));
        assert!(repeats, "the slots are no polynomial in X^{times}");
        element
    }

    fn prepare_coefficients(&self, primes: usize, polynomial: impl FnOnce() -> Coefficients) -> Element {
        self.record("prepare_coefficients", primes, 0);
        self.with_coefficients(primes, polynomial().0.into_iter().map(|c| PLAIN.lift(c)).collect())
    }

    fn dot(&self, ciphertexts: &[Element], multipliers: &[Element]) -> Element {
        assert_eq!(ciphertexts.len(), multipliers.len());
        let mut sum = Element { values: vec![0; self.degree], primes: ciphertexts[0].primes };
        self.record("dot", sum.primes, ciphertexts.len());
        for (a, b) in ciphertexts.iter().zip(multipliers) {
            assert_eq!((a.primes, b.primes), (sum.primes, sum.primes));
            for ((sum, &a), &b) in sum.values.iter_mut().zip(&a.values).zip(&b.values) {
                *sum = PLAIN.add(*sum, PLAIN.mul(a, b));
            }
        }
        sum
    }

    fn keep(&self, multipliers: Vec<Element>) -> Vec<Element> {
        multipliers
    }

    fn dots(&self, inputs: &[&[Element]], lists: &[Vec<Element>]) -> Vec<Element> {
        dot_by_dot(self, inputs, lists)
    }

    fn add(&self, a: Element, b: &Element) -> Element {
        self.pairwise("add", a, b, |a, b| PLAIN.add(a, b))
    }

    fn sub(&self, a: Element, b: &Element) -> Element {
        self.pairwise("sub", a, b, |a, b| PLAIN.sub(a, b))
    }

    fn add_slots(&self, a: Element, slots: impl FnOnce() -> Slots) -> Element {
        let b = self.with_slots(a.primes, &slots().0);
        self.pairwise("add_slots", a, &b, |a, b| PLAIN.add(a, b))
    }

    fn add_constant(&self, a: Element, constant: u32) -> Element {
        self.each("add_constant", a, |a| PLAIN.add(a, constant))
    }

    fn scale(&self, a: Element, factor: u32) -> Element {
        self.each("scale", a, |a| PLAIN.mul(a, factor))
    }

    fn shift(&self, a: &Element, power: usize) -> Element {
        let mut monomial = vec![0; self.degree];
        monomial[power % self.degree] = PLAIN.lift(if power < self.degree { 1 } else { -1 });
        self.pairwise("shift", self.with_coefficients(a.primes, monomial), a, |a, b| PLAIN.mul(a, b))
    }

    fn halve(&self, a: Element, times: u32) -> Element {
        let factor = PLAIN.invert(1 << times);
        self.each("halve", a, |a| PLAIN.mul(a, factor))
    }

    fn products(&self, a: &Element, others: &[&Element]) -> Vec<Element> {
        others.iter().map(|b| self.pairwise("multiply", a.clone(), b, |a, b| PLAIN.mul(a, b))).collect()
    }

    fn automorphism(&self, a: &Element, element: u32) -> Element {
        self.record("automorphism", a.primes, element as usize);
        let source =
            |index| ntt::index_of(ntt::exponent_at(index, self.degree) * element as usize, self.degree);
        Element { values: (0..self.degree).map(|index| a.values[source(index)]).collect(), primes: a.primes }
    }

    fn lower(&self, a: Element, primes: usize) -> Element {
        self.record("lower", a.primes, primes);
        Element { primes: a.primes.min(primes), ..a }
    }

    fn seal(&self, a: Element, narrowing: usize, _: &[u8; 32]) -> Element {
        self.record("seal", a.primes, narrowing);
        a
    }
}
