//! What the circuits run on: a [`Ring`], with all that is the core's to decide around it.
//!
//! A machine dereferences to its ring. It adds the choice of keys, the sharing out of jobs, and the circuits'
//! remarks on their noise.

use alloc::vec;
use alloc::vec::Vec;
use core::mem::take;
use core::ops::Deref;

use spin::Mutex;

use super::keyring::Keyring;
use crate::backend::{Encoding, Executor, Plaintexts, Ring, Switch};
use crate::bfv::slots::rotation;
use crate::bfv::{KeySpec, RELINEARIZATION};
use crate::parameters::Plan;

/// A ring, for one run of a circuit.
pub struct Machine<'a, R: Ring> {
    ring: &'a R,
    degree: usize,
    keys: Keyring<'a>,
    pub(super) role: Role<'a, R::Ciphertext>,
}

/// What a run is for.
pub(super) enum Role<'a, C> {
    Evaluating(&'a dyn Executor),
    Estimating(&'a dyn Estimator<C>),
}

/// What a ring is told beside the operations, if it follows a circuit without computing it.
pub trait Estimator<C>: Sync {
    /// The variance of `a`'s noise is `factor` times what its operations suggest.
    fn scale_variance(&self, a: C, _factor: f64) -> C {
        a
    }

    /// Runs the first of some like jobs in place of them all, unless it would have each run.
    fn stand_in(&self, jobs: usize, first: &mut dyn FnMut());

    /// A run of rotations was made.
    fn note(&self, _rotations: Rotations) {}
}

/// Rotations by the first multiples of a step, which further keys like the step's own could hoist.
#[derive(Clone, Copy, Debug)]
pub struct Rotations {
    pub key: KeySpec,
    pub step: usize,
    pub count: usize,
}

impl<R: Ring> Deref for Machine<'_, R> {
    type Target = R;

    fn deref(&self) -> &R {
        self.ring
    }
}

impl<'a, R: Ring> Machine<'a, R> {
    /// A machine that computes, with a client's keys.
    pub fn evaluating(ring: &'a R, plan: &Plan, keys: &'a [KeySpec], executor: &'a dyn Executor) -> Self {
        Self::new(ring, plan, keys, Role::Evaluating(executor))
    }

    /// One that only follows a circuit. It makes up any key that is not among `keys`.
    pub(crate) fn estimating(ring: &'a R, plan: &Plan, keys: &'a [KeySpec]) -> Self
    where
        R: Estimator<R::Ciphertext>,
    {
        Self::new(ring, plan, keys, Role::Estimating(ring))
    }

    fn new(ring: &'a R, plan: &Plan, keys: &'a [KeySpec], role: Role<'a, R::Ciphertext>) -> Self {
        let degree = plan.degree as usize;
        Self { ring, degree, keys: Keyring::new(degree, keys, plan.key_use), role }
    }

    /// N.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The keys that it has used, sorted.
    pub fn used_keys(&self) -> Vec<KeySpec> {
        self.keys.used()
    }

    /// The results of `job(0)` to `job(count - 1)`, perhaps worked out in parallel.
    ///
    /// An estimate runs only the first job. So no other may come out noisier, or use a further key.
    /// `tests/tests/estimates.rs` holds every circuit to that.
    pub fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let mut first = None;
        match self.role {
            Role::Evaluating(executor) => return executor.map(count, job),
            Role::Estimating(_) if count == 0 => {}
            Role::Estimating(estimator) => estimator.stand_in(count, &mut || first = Some(job(0))),
        }
        match first {
            Some(first) => vec![first; count],
            None => (0..count).map(job).collect(),
        }
    }

    /// The same for jobs that may fail.
    pub fn try_map<T: Clone + Send, E: Clone + Send>(
        &self,
        count: usize,
        job: impl Fn(usize) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        self.map(count, job).into_iter().collect()
    }

    /// The same with an item for each job to keep, since ciphertexts are too large to copy lightly.
    pub fn consume<T: Send, U: Clone + Send>(&self, items: Vec<T>, job: impl Fn(T) -> U + Sync) -> Vec<U> {
        let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
        self.map(items.len(), |index| job(items[index].lock().take().expect("each item has one job")))
    }

    /// Multiplies by the plaintext that `write` spells, which an estimate never calls.
    pub fn times_plaintext(
        &self,
        a: &R::Ciphertext,
        encoding: Encoding,
        write: impl Fn(&mut [u32]) + Sync,
    ) -> R::Ciphertext {
        self.dots(&[core::slice::from_ref(a)], &Single(encoding, write)).remove(0)
    }

    /// Adds the plaintext with the slots that `write` gives.
    pub fn add_slots(&self, a: R::Ciphertext, write: impl Fn(&mut [u32]) + Sync) -> R::Ciphertext {
        self.add_plaintext(a, &Single(Encoding::Slots, write))
    }

    /// The relinearised products of `a` with each of `others`.
    pub fn products(&self, a: &R::Ciphertext, others: &[&R::Ciphertext]) -> Vec<R::Ciphertext> {
        self.multiply(a, others, self.keys.choose(RELINEARIZATION, self.primes(a))[0].key)
    }

    /// One relinearised product.
    pub fn product(&self, a: &R::Ciphertext, b: &R::Ciphertext) -> R::Ciphertext {
        self.products(a, &[b]).remove(0)
    }

    /// Substitutes X^`element` for X.
    pub fn automorphism(&self, a: &R::Ciphertext, element: u32) -> R::Ciphertext {
        self.through(a, &self.keys.choose(element, self.primes(a)))
    }

    /// One or more switches in turn.
    fn through(&self, a: &R::Ciphertext, switches: &[Switch]) -> R::Ciphertext {
        switches[1..].iter().fold(self.switch_key(a, switches[0]), |a, &switch| self.switch_key(&a, switch))
    }

    /// Switches to the secret of a ring `ratio` times as narrow, at the level of the one key that there is for that.
    pub fn narrow(&self, a: R::Ciphertext, ratio: usize) -> R::Ciphertext {
        let key = KeySpec::narrowing(ratio);
        self.keys.note_use(key);
        self.switch_key(&self.switch_modulus(a, key.primes.into()), Switch { key, times: 1 })
    }

    /// Moves slot j + `step` to slot j, cyclically within each half.
    pub fn rotate(&self, a: &R::Ciphertext, step: usize) -> R::Ciphertext {
        self.automorphism(a, rotation(step, self.degree))
    }

    /// `a` rotated by 0, `step`, 2·`step` and so on, `count` in all. One key is enough for that. With more,
    /// several rotations at a time are hoisted, as in Halevi and Shoup, "Faster Homomorphic Linear
    /// Transformations in HElib" (CRYPTO 2018).
    pub fn rotations(&self, a: R::Ciphertext, step: usize, count: usize) -> Vec<R::Ciphertext> {
        let primes = self.primes(&a);
        let at_once = self.keys.hoistable(step, primes).min(count - 1);
        let switch = |multiple| self.keys.choose(rotation(multiple * step, self.degree), primes);
        let by_multiple: Vec<Vec<Switch>> = (1..=at_once).map(switch).collect();
        let keys: Vec<KeySpec> = by_multiple.iter().map(|switches| switches[0].key).collect();
        if let (Role::Estimating(estimator), Some(&key)) = (&self.role, keys.first()) {
            estimator.note(Rotations { key, step, count: count - 1 });
        }

        let mut rotations = vec![a];
        while rotations.len() < count {
            let last = &rotations[rotations.len() - 1];
            match at_once.min(count - rotations.len()) {
                1 => rotations.push(self.through(last, &by_multiple[0])),
                several => rotations.extend(self.hoist(last, &keys[..several])),
            }
        }
        rotations
    }

    /// Adds up one or more shares. Each is switched to `primes`, and the i-th rotated by i·`step`. Then the sum is
    /// *folded* by each element in turn: added to its own image.
    pub fn sum_shares(
        &self,
        mut shares: Vec<R::Ciphertext>,
        step: usize,
        primes: usize,
        folds: &[u32],
    ) -> R::Ciphertext {
        let mut sum = shares.pop().expect("a sum has a term");
        let primes = primes.min(self.primes(&sum));
        // A backend is given as much as it can be in one chain, which only an automorphism of several keys breaks.
        let (mut others, mut chained_folds) = (Vec::new(), Vec::new());
        let giant_step = (!shares.is_empty()).then(|| self.keys.choose(rotation(step, self.degree), primes));
        for (switches, share) in giant_step.iter().cycle().zip(shares.into_iter().rev()) {
            match switches[..] {
                [switch] => others.push((switch, share)),
                ref several => {
                    let rotated = self.through(&self.switch_modulus(sum, primes), several);
                    sum = self.add(rotated, &self.switch_modulus(share, primes));
                }
            }
        }
        for &element in folds {
            match self.keys.choose(element, primes)[..] {
                [switch] => chained_folds.push(switch),
                ref several => {
                    sum = self.collect(sum, take(&mut others), primes, &take(&mut chained_folds));
                    sum = self.add(self.through(&sum, several), &sum);
                }
            }
        }
        self.collect(sum, others, primes, &chained_folds)
    }

    /// The same for one share.
    pub fn fold(&self, a: R::Ciphertext, primes: usize, folds: &[u32]) -> R::Ciphertext {
        self.sum_shares(vec![a], 0, primes, folds)
    }
}

/// One plaintext, as a matrix.
struct Single<F>(Encoding, F);

impl<F: Fn(&mut [u32]) + Sync> Plaintexts for Single<F> {
    fn encoding(&self) -> Encoding {
        self.0
    }

    fn rows(&self) -> usize {
        1
    }

    fn columns(&self) -> usize {
        1
    }

    fn write(&self, _: usize, _: usize, values: &mut [u32]) {
        self.1(values);
    }
}
