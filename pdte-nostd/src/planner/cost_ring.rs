//! The ring as a model of the tuned backend's time. A ciphertext is only its level.

use alloc::vec;
use alloc::vec::Vec;

use spin::Mutex;

use super::prices::{self, NTT};
use crate::backend::{Encoding, Flood, Plaintexts, Ring, Switch};
use crate::bfv::KeySpec;
use crate::circuit::{Estimator, Rotations};
use crate::parameters::Plan;

/// What a circuit has spent.
#[derive(Default)]
pub struct Spent {
    pub passes: f64,
    pub rotations: Vec<Rotations>,
    /// How often each key was used.
    pub uses: Vec<(KeySpec, f64)>,
}

pub struct CostRing {
    spent: Mutex<Spent>,
    /// The jobs that the one under way stands for.
    jobs: Mutex<f64>,
}

impl CostRing {
    pub fn new() -> Self {
        Self { spent: Mutex::default(), jobs: Mutex::new(1.0) }
    }

    pub fn spent(self) -> Spent {
        self.spent.into_inner()
    }

    /// A ciphertext of the query, parsed, transformed, and scaled if it came under another modulus.
    pub fn fresh(&self, plan: &Plan) -> usize {
        let (primes, factors) =
            (plan.query_primes(), plan.sent_primes() + usize::from(plan.sends_plain_factor()));
        self.spend(primes, (factors as f64 * 3.5 + 2.0 * primes as f64) * NTT)
    }

    /// Pays for a result at some level.
    fn spend(&self, primes: usize, passes: f64) -> usize {
        self.spent.lock().passes += passes * *self.jobs.lock();
        primes
    }

    fn count_uses(&self, key: KeySpec, times: usize) {
        let (uses, times) = (&mut self.spent.lock().uses, times as f64 * *self.jobs.lock());
        match uses.iter_mut().find(|(counted, _)| *counted == key) {
            Some((_, count)) => *count += times,
            None => uses.push((key, times)),
        }
    }

    fn linear(&self, primes: usize) -> usize {
        self.spend(primes, 2.0 * primes as f64 * prices::LINEAR)
    }

    fn encode(&self, primes: usize, plaintexts: &dyn Plaintexts) {
        let from_slots = if plaintexts.encoding() == Encoding::Slots { prices::ENCODING } else { 0.0 };
        let count = plaintexts.rows() * plaintexts.columns();
        self.spend(primes, count as f64 * (from_slots + primes as f64 * (NTT + 1.0)));
    }

    fn sums(&self, vectors: &[&[usize]], rows: usize) -> Vec<usize> {
        let (primes, sums) = (vectors[0][0], vectors.len() * rows);
        vec![self.spend(primes, sums as f64 * prices::dot(primes, vectors[0].len())); sums]
    }
}

impl Ring for CostRing {
    type Ciphertext = usize;
    /// Its rows.
    type Matrix = usize;

    fn primes(&self, &a: &usize) -> usize {
        a
    }

    fn add(&self, a: usize, _: &usize) -> usize {
        self.linear(a)
    }

    fn sub(&self, a: usize, _: &usize) -> usize {
        self.linear(a)
    }

    fn add_plaintext(&self, a: usize, plaintext: &dyn Plaintexts) -> usize {
        self.encode(a, plaintext);
        self.linear(a)
    }

    fn add_constant(&self, a: usize, _: u32) -> usize {
        self.linear(a)
    }

    fn scale(&self, a: usize, _: u32) -> usize {
        self.linear(a)
    }

    fn shift(&self, &a: &usize, _: usize) -> usize {
        self.linear(self.spend(a, a as f64 * prices::PERMUTE))
    }

    fn halve(&self, a: usize, _: u32) -> usize {
        self.linear(a)
    }

    fn dots(&self, vectors: &[&[usize]], plaintexts: &dyn Plaintexts) -> Vec<usize> {
        self.encode(vectors[0][0], plaintexts);
        self.sums(vectors, plaintexts.rows())
    }

    fn dots_prepared(&self, vectors: &[&[usize]], &rows: &usize) -> Vec<usize> {
        let (primes, terms_again) = (vectors[0][0], (vectors.len() - 1) * rows * vectors[0].len());
        self.spend(primes, -prices::cached_saving(primes, terms_again));
        self.sums(vectors, rows)
    }

    fn multiply(&self, &a: &usize, others: &[&usize], key: KeySpec) -> Vec<usize> {
        self.count_uses(key, others.len());
        let each = prices::product(a) + prices::switch(key, a);
        vec![self.spend(a, prices::operand(a) + others.len() as f64 * each); others.len()]
    }

    fn switch_key(&self, &a: &usize, Switch { key, times }: Switch) -> usize {
        self.count_uses(key, times);
        self.spend(a, prices::repeated(Switch { key, times }, a))
    }

    fn switch_modulus(&self, a: usize, primes: usize) -> usize {
        if primes < a { self.spend(primes, 2.0 * prices::division(a - primes, primes)) } else { a }
    }

    fn flood(&self, a: usize, _: Flood) -> usize {
        self.spend(a, prices::flood(a))
    }

    fn hoist(&self, &a: &usize, keys: &[KeySpec]) -> Vec<usize> {
        keys.iter().for_each(|&key| self.count_uses(key, 1));
        let saving = (keys.len() - 1) as f64 * prices::hoisting(keys[0], a);
        vec![self.spend(a, keys.len() as f64 * prices::switch(keys[0], a) - saving); keys.len()]
    }

    fn collect(&self, first: usize, others: Vec<(Switch, usize)>, primes: usize, folds: &[Switch]) -> usize {
        let shares = 1 + others.len();
        let switches: Vec<_> =
            others.iter().map(|&(switch, _)| switch).chain(folds.iter().copied()).collect();
        (0..shares).for_each(|_| _ = self.switch_modulus(first, primes));
        switches.iter().for_each(|&switch| _ = self.switch_key(&primes, switch));
        folds.iter().for_each(|_| _ = self.linear(primes));
        self.spend(primes, -prices::chain_saving(&switches, shares, first - primes, primes))
    }
}

impl Estimator<usize> for CostRing {
    fn stand_in(&self, jobs: usize, first: &mut dyn FnMut()) {
        let before = *self.jobs.lock();
        *self.jobs.lock() = before * jobs as f64;
        first();
        *self.jobs.lock() = before;
    }

    fn note(&self, rotations: Rotations) {
        self.spent.lock().rotations.push(rotations);
    }
}
