//! The ring as a model of BFV's noise and of the backend's time.
//!
//! Running a circuit here gives the keys it needs, its cost and its noise, so that none of them
//! is written down a second time. The noise analysis is the usual average-case one: variances of
//! independent terms add, and `docs/security.md` states the assumptions.

use alloc::vec;
use alloc::vec::Vec;
use core::iter;

use spin::Mutex;

use super::prices::{NTT, Prices};
use super::{Coefficients, Ring, Slots, dot_by_dot};
use crate::bfv::{KeySpec, PLAIN_MODULUS, PRIMES, RELINEARIZATION, choose_key, hoistable, slots};
use crate::parameters::Plan;

const ERROR_VARIANCE: f64 = 10.5;
const SECRET_VARIANCE: f64 = 2.0 / 3.0;
const T: f64 = PLAIN_MODULUS as f64;

/// What is known of a ciphertext without its value.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub primes: usize,
    /// The variance of a coefficient of the noise.
    pub variance: f64,
    /// The levels of products behind it, each of which multiplied the noise by s.
    depth: u32,
}

/// What a circuit has used.
#[derive(Default)]
pub struct Ledger {
    pub passes: f64,
    pub keys: Vec<KeySpec>,
    /// Whether it needed a key that it was not given.
    pub lacks_a_key: bool,
    pub runs: Vec<Run>,
}

/// Rotations by the first multiples of a step, which further keys like the step's own could hoist.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub key: KeySpec,
    pub step: usize,
    pub rotations: usize,
}

pub struct Estimator<'a> {
    degree: usize,
    /// The primes that the security table allows.
    most_primes: usize,
    /// The keys to make do with. Otherwise each switch has the best key for its own level.
    given: Option<&'a [KeySpec]>,
    prices: Prices,
    ledger: Mutex<Ledger>,
}

impl<'a> Estimator<'a> {
    pub fn new(degree: usize, most_primes: usize, given: Option<&'a [KeySpec]>, prices: Prices) -> Self {
        Self { degree, most_primes, given, prices, ledger: Mutex::default() }
    }

    /// What has been used since this was last asked.
    pub fn take_ledger(&self) -> Ledger {
        core::mem::take(&mut *self.ledger.lock())
    }

    /// A ciphertext of the query, parsed and transformed.
    pub fn fresh(&self, plan: &Plan) -> Noise {
        let (primes, sent) = (plan.query_primes(), plan.sent_primes());
        if plan.trimming.is_none() {
            self.spend(primes as f64 * 4.5 * NTT);
            return Noise { primes, variance: ERROR_VARIANCE + 1.0 / 12.0, depth: 0 };
        }
        // It is scaled from the modulus that it was sent under, and rounded.
        self.spend(((sent + 1) as f64 * 3.5 + 2.0 * primes as f64) * NTT);
        let scale = modulus(&PRIMES[sent..primes]) / T;
        Noise { primes, variance: ERROR_VARIANCE * scale * scale + self.rounding(), depth: 0 }
    }

    fn spend(&self, passes: f64) {
        self.ledger.lock().passes += passes;
    }

    /// The variance of x₀ + x₁·s for x₀ and x₁ uniform in ±1/2: the noise of rounding, and the
    /// multiple of the modulus that a product picks up.
    fn rounding(&self) -> f64 {
        (1.0 + self.degree as f64 * SECRET_VARIANCE) / 12.0
    }

    /// Pays for `times` relinearisations or automorphisms, and gives the variance that one adds.
    fn switch_key(&self, element: u32, primes: usize, times: usize) -> f64 {
        self.switch_with(KeySpec::fitting(element, primes, self.most_primes), times)
    }

    /// The key that does another's work, how many times it is used for that, and whether it was given.
    fn serving(&self, wanted: KeySpec) -> ((KeySpec, usize), bool) {
        let chosen = self.given.map_or(Some((wanted, 1)), |keys| {
            let (place, repeats) =
                choose_key(keys.iter().copied(), wanted.element, wanted.primes.into(), self.degree)?;
            Some((keys[place], repeats))
        });
        (chosen.unwrap_or((wanted, 1)), chosen.is_some())
    }

    /// As [`Self::switch_key`], for what a key would do at its own level.
    fn switch_with(&self, wanted: KeySpec, times: usize) -> f64 {
        let primes = usize::from(wanted.primes);
        let ((key, repeats), is_given) = self.serving(wanted);
        let mut variance = self.rounding();
        for digit in key.digits_at(primes) {
            let ratio = modulus(&PRIMES[digit]) / modulus(&PRIMES[key.special_primes()]);
            variance += self.degree as f64 * ERROR_VARIANCE * ratio * ratio / 12.0;
        }
        let mut ledger = self.ledger.lock();
        ledger.passes += self.prices.switch(key, primes) * (times * repeats) as f64;
        ledger.passes -= self.prices.deferral(key, primes) * (times * (repeats - 1)) as f64;
        ledger.lacks_a_key |= times > 0 && !is_given;
        if times > 0 && !ledger.keys.contains(&key) {
            ledger.keys.push(key);
        }
        variance * repeats as f64
    }

    fn linear(&self, a: Noise, variance: f64) -> Noise {
        self.spend(2.0 * a.primes as f64 * self.prices.linear);
        Noise { variance, ..a }
    }
}

fn modulus(primes: &[u32]) -> f64 {
    primes.iter().map(|&prime| f64::from(prime)).product()
}

impl Ring for Estimator<'_> {
    type Ciphertext = Noise;
    /// The plaintext's squared norm.
    type Multiplier = f64;
    type List = Vec<f64>;
    /// The noise that flooding has to hide.
    type Sealed = Noise;

    fn degree(&self) -> usize {
        self.degree
    }

    fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        if count == 0 {
            return Vec::new();
        }
        let before = self.ledger.lock().passes;
        let result = job(0);
        let mut ledger = self.ledger.lock();
        ledger.passes = before + (ledger.passes - before) * count as f64;
        vec![result; count]
    }

    fn prepare_slots(&self, primes: usize, _: impl FnOnce() -> Slots) -> f64 {
        self.spend(self.prices.slots(primes));
        self.degree as f64 * T * T / 12.0
    }

    fn prepare_repeating(&self, primes: usize, times: usize, slots: impl FnOnce() -> Slots) -> f64 {
        self.prepare_slots(primes, slots) / times as f64
    }

    fn prepare_coefficients(&self, primes: usize, _: impl FnOnce() -> Coefficients) -> f64 {
        self.spend(primes as f64 * (NTT + 1.0));
        self.degree as f64
    }

    fn dot(&self, ciphertexts: &[Noise], multipliers: &[f64]) -> Noise {
        let first = ciphertexts[0];
        self.spend(self.prices.dot(first.primes, ciphertexts.len()));
        Noise {
            variance: ciphertexts.iter().zip(multipliers).map(|(a, norm)| a.variance * norm).sum(),
            ..first
        }
    }

    fn keep(&self, multipliers: Vec<f64>) -> Vec<f64> {
        multipliers
    }

    fn dots(&self, inputs: &[&[Noise]], lists: &[Vec<f64>]) -> Vec<Noise> {
        let terms_again = (inputs.len() - 1) * lists.len() * lists[0].len();
        self.spend(-self.prices.cached_saving(inputs[0][0].primes, terms_again));
        dot_by_dot(self, inputs, lists)
    }

    fn add(&self, a: Noise, b: &Noise) -> Noise {
        self.linear(Noise { depth: a.depth.max(b.depth), ..a }, a.variance + b.variance)
    }

    fn sub(&self, a: Noise, b: &Noise) -> Noise {
        self.add(a, b)
    }

    fn add_slots(&self, a: Noise, slots: impl FnOnce() -> Slots) -> Noise {
        self.prepare_slots(a.primes, slots);
        self.add_constant(a, 0)
    }

    fn add_constant(&self, a: Noise, _: u32) -> Noise {
        self.linear(a, a.variance + 0.25)
    }

    fn scale(&self, a: Noise, _: u32) -> Noise {
        self.linear(a, a.variance * T * T / 4.0)
    }

    fn shift(&self, a: &Noise, _: usize) -> Noise {
        self.spend(a.primes as f64 * self.prices.permute);
        self.linear(*a, a.variance)
    }

    fn halve(&self, a: Noise, times: u32) -> Noise {
        self.linear(a, a.variance / (1u64 << (2 * times)) as f64)
    }

    /// Each operand's noise is multiplied by t and by the other's multiple of the modulus. That
    /// multiple holds s again, and the d-th moment of |s|² at a root of unity is d! times the
    /// d-th power of its mean.
    fn products(&self, a: &Noise, others: &[&Noise]) -> Vec<Noise> {
        let k = a.primes;
        self.spend(self.prices.operand(k));
        let product = |b: &&Noise| {
            self.spend(self.prices.product(k));
            let moment = |x: &Noise| x.variance * f64::from(x.depth + 1);
            let operands = moment(a) + moment(b) + 2.0 * self.rounding();
            let variance = T * T * self.degree as f64 * self.rounding() * operands;
            let depth = a.depth.max(b.depth) + 1;
            Noise { primes: k, variance: variance + self.switch_key(RELINEARIZATION, k, 1), depth }
        };
        others.iter().map(product).collect()
    }

    fn automorphism(&self, a: &Noise, element: u32) -> Noise {
        Noise { variance: a.variance + self.switch_key(element, a.primes, 1), ..*a }
    }

    fn lower(&self, a: Noise, primes: usize) -> Noise {
        if primes >= a.primes {
            return a;
        }
        self.spend(2.0 * self.prices.division(a.primes - primes, primes));
        let dropped = modulus(&PRIMES[primes..a.primes]);
        Noise { primes, variance: a.variance / (dropped * dropped) + self.rounding(), ..a }
    }

    fn seal(&self, a: Noise, narrowing: usize, _: &[u8; 32]) -> Noise {
        if narrowing > 1 {
            self.switch_with(KeySpec::narrowing(narrowing), 1);
        }
        self.spend((6.0 * a.primes as f64 + 8.0) * NTT);
        Noise { variance: a.variance + 2.0 * self.degree as f64 * SECRET_VARIANCE * ERROR_VARIANCE, ..a }
    }

    fn correlated(&self, a: Noise, factor: usize) -> Noise {
        Noise { variance: a.variance * factor as f64, ..a }
    }

    fn rotations(&self, a: Noise, step: usize, count: usize) -> Vec<Noise> {
        let wanted = KeySpec::fitting(slots::rotation(step, self.degree), a.primes, self.most_primes);
        let ((key, _), _) = self.serving(wanted);
        let at_once =
            self.given.map_or(1, |keys| hoistable(keys.iter().copied(), step, a.primes, self.degree));
        // Each round starts from the last rotation of the one before, with digits of its own.
        let rounds = |rotations: usize| rotations.div_ceil(at_once);
        let added = self.switch_with(wanted, rounds(count - 1));
        for multiple in 2..=at_once.min(count - 1) {
            let times = rounds(count - multiple);
            self.switch_key(slots::rotation(multiple * step, self.degree), a.primes, times);
            self.spend(-self.prices.hoisting(key, a.primes) * times as f64);
        }
        self.ledger.lock().runs.push(Run { key, step, rotations: count - 1 });
        (0..count).map(|i| Noise { variance: a.variance + rounds(i) as f64 * added, ..a }).collect()
    }

    fn collect(&self, shares: Vec<Noise>, step: usize, primes: usize, folds: &[u32]) -> Noise {
        let (from, rotations) = (shares[0].primes, shares.len() - 1);
        let shares: Vec<_> = shares.into_iter().map(|share| self.lower(share, primes)).collect();
        let (primes, rotation) = (shares[0].primes, slots::rotation(step, self.degree));
        let added = self.switch_key(rotation, primes, rotations);
        let variance = shares.iter().map(|share| share.variance + added).sum::<f64>() - added;

        let switches = iter::repeat_n(rotation, rotations).chain(folds.iter().copied());
        let keys: Vec<_> = switches
            .map(|element| self.serving(KeySpec::fitting(element, primes, self.most_primes)).0.0)
            .collect();
        self.spend(-self.prices.chain_saving(&keys, shares.len(), from - primes, primes));
        let fold = |sum, &element| self.add(self.automorphism(&sum, element), &sum);
        folds.iter().fold(Noise { variance, ..shares[0] }, fold)
    }
}
