//! The ring trait: the homomorphic operations that the circuits are written in.
//!
//! Beside the BFV backends it has two implementations here. [`clear`] computes without encryption,
//! for tests. [`estimate`] computes nothing and tracks cost and noise, for the planner.

pub mod clear;
pub mod estimate;
pub mod prices;

use alloc::vec::Vec;

use crate::bfv::slots;
use crate::layout::Field;

/// Flooding noise modulo k primes is uniform in ±`FLOOD_TOP`·2^(30(k - 1)). That is 15/16 of what
/// decryption tolerates, and the rest is for the rounding of the last modulus switch.
pub const FLOOD_TOP: u32 = 15 << 9;

/// Runs independent jobs, perhaps in parallel. Jobs may call it again.
pub trait Executor: Clone + Send + Sync {
    /// The results of `job(0)` to `job(count - 1)`, in order.
    fn map<T: Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T>;
}

/// Runs jobs one after another.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sequential;

impl Executor for Sequential {
    fn map<T: Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        (0..count).map(job).collect()
    }
}

/// A plaintext as N slots modulo t.
pub struct Slots(pub Vec<u32>);

/// A plaintext as N coefficients, each -1, 0 or 1.
pub struct Coefficients(pub Vec<i32>);

/// Arithmetic on encrypted elements of `Z_t[X] / (X^N + 1)`.
///
/// A ciphertext lives modulo some number of primes, its level. The operands of one operation are
/// at the same level, and only [`Self::lower`] changes it. Plaintexts come as closures, which a
/// ring that does not need their values never calls.
pub trait Ring: Sync {
    /// An encrypted element.
    type Ciphertext: Clone + Send + Sync;
    /// A plaintext, ready to multiply ciphertexts of one level.
    type Multiplier: Clone + Send + Sync;
    /// Some of those in a row, kept for many sums of products.
    type List: Clone + Send + Sync;
    /// A ciphertext that is safe to hand to the client.
    type Sealed: Clone + Send;

    /// N.
    fn degree(&self) -> usize;

    /// As [`Executor::map`], for jobs that all perform the same operations. The estimate runs only
    /// the first, so no other may have noisier operands.
    fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T>;

    /// Prepares to multiply slot by slot.
    fn prepare_slots(&self, primes: usize, slots: impl FnOnce() -> Slots) -> Self::Multiplier;

    /// The same for slots that repeat `times` times in each half. They are a polynomial in X^`times`,
    /// which has that many times fewer coefficients to multiply the noise by. The gain is in the noise's
    /// mean square, and so in each coefficient only where the noise is evenly spread.
    fn prepare_repeating(
        &self,
        primes: usize,
        _times: usize,
        slots: impl FnOnce() -> Slots,
    ) -> Self::Multiplier {
        self.prepare_slots(primes, slots)
    }

    /// Prepares to multiply by a polynomial.
    fn prepare_coefficients(
        &self,
        primes: usize,
        polynomial: impl FnOnce() -> Coefficients,
    ) -> Self::Multiplier;

    /// A sum of one or more products with plaintexts. The slices are equally long.
    fn dot(&self, ciphertexts: &[Self::Ciphertext], multipliers: &[Self::Multiplier]) -> Self::Ciphertext;

    /// Stores one or more multipliers of one level, in the way that suits [`Self::dots`].
    fn keep(&self, multipliers: Vec<Self::Multiplier>) -> Self::List;

    /// A [`dot`](Self::dot) for each of some inputs, and within it for each of some lists.
    fn dots(&self, inputs: &[&[Self::Ciphertext]], lists: &[Self::List]) -> Vec<Self::Ciphertext>;

    /// a + b.
    fn add(&self, a: Self::Ciphertext, b: &Self::Ciphertext) -> Self::Ciphertext;

    /// a - b.
    fn sub(&self, a: Self::Ciphertext, b: &Self::Ciphertext) -> Self::Ciphertext;

    /// Adds a plaintext.
    fn add_slots(&self, a: Self::Ciphertext, slots: impl FnOnce() -> Slots) -> Self::Ciphertext;

    /// Adds to the constant coefficient, which is to add to every slot.
    fn add_constant(&self, a: Self::Ciphertext, constant: u32) -> Self::Ciphertext;

    /// Multiplies by any number modulo t.
    fn scale(&self, a: Self::Ciphertext, factor: u32) -> Self::Ciphertext;

    /// Multiplies by X^`power`, for a power under 2N. It adds no noise.
    fn shift(&self, a: &Self::Ciphertext, power: usize) -> Self::Ciphertext;

    /// Divides by 2^`times` modulo the ciphertext's primes. The result means nothing until each
    /// coefficient has been cleared, or doubled as often, at the same level.
    fn halve(&self, a: Self::Ciphertext, times: u32) -> Self::Ciphertext;

    /// The relinearised products of `a` with each of `others`.
    fn products(&self, a: &Self::Ciphertext, others: &[&Self::Ciphertext]) -> Vec<Self::Ciphertext>;

    /// Substitutes X^`element` for X, with [the key that serves](crate::bfv::choose_key).
    fn automorphism(&self, a: &Self::Ciphertext, element: u32) -> Self::Ciphertext;

    /// Drops primes until no more than `primes` are left.
    fn lower(&self, a: Self::Ciphertext, primes: usize) -> Self::Ciphertext;

    /// Hides how a ciphertext was computed: adds a fresh public-key encryption of zero, floods the
    /// noise, and only then drops to one prime. All randomness comes from `seed`.
    ///
    /// Unless `narrowing` is 1, it switches to the secret of a ring that many times as narrow on its
    /// way down. That step uses nothing of the model's, and so cannot weaken the flooding.
    fn seal(&self, a: Self::Ciphertext, narrowing: usize, seed: &[u8; 32]) -> Self::Sealed;

    /// Declares that the last operands' noises were not independent, so that the variance of `a`'s
    /// may be `factor` times what independence gives. Only the estimate does anything with it.
    fn correlated(&self, a: Self::Ciphertext, _factor: usize) -> Self::Ciphertext {
        a
    }

    /// Declares that only this many coefficients make up `a`'s noise. If they are few, their squares can
    /// sum to many times the mean.
    fn concentrated(&self, a: Self::Ciphertext, coefficients: usize) -> Self::Ciphertext {
        self.correlated(a, 1 + 256 / coefficients)
    }

    /// One relinearised product.
    fn multiply(&self, a: &Self::Ciphertext, b: &Self::Ciphertext) -> Self::Ciphertext {
        self.products(a, &[b]).remove(0)
    }

    /// Moves slot j + `step` to slot j, cyclically within each half.
    fn rotate(&self, a: &Self::Ciphertext, step: usize) -> Self::Ciphertext {
        self.automorphism(a, slots::rotation(step, self.degree()))
    }

    /// `a` rotated by `step`, 2·`step` and so on: as many as [can be hoisted](crate::bfv::hoistable), from
    /// one up to `most`.
    fn hoisted(&self, a: &Self::Ciphertext, step: usize, _most: usize) -> Vec<Self::Ciphertext> {
        alloc::vec![self.rotate(a, step)]
    }

    /// `a` rotated by 0, `step`, 2·`step` and so on, `count` in all. One key is enough for that.
    fn rotations(&self, a: Self::Ciphertext, step: usize, count: usize) -> Vec<Self::Ciphertext> {
        let mut rotations = alloc::vec![a];
        while rotations.len() < count {
            let done = rotations.len();
            rotations.extend(self.hoisted(&rotations[done - 1], step, count - done));
        }
        rotations
    }

    /// Adds up one or more shares. Each is [lowered](Self::lower) to `primes`, and the i-th rotated by
    /// i·`step`, with one key. Then the sum is *folded* by each element in turn: added to its own image.
    fn collect(
        &self,
        shares: Vec<Self::Ciphertext>,
        step: usize,
        primes: usize,
        folds: &[u32],
    ) -> Self::Ciphertext {
        let lowered = shares.into_iter().rev().map(|share| self.lower(share, primes));
        let sum =
            lowered.reduce(|sum, share| self.add(self.rotate(&sum, step), &share)).expect("a sum has a term");
        folds.iter().fold(sum, |sum, &element| self.add(self.automorphism(&sum, element), &sum))
    }

    /// The same for one share.
    fn fold(&self, a: Self::Ciphertext, primes: usize, folds: &[u32]) -> Self::Ciphertext {
        self.collect(alloc::vec![a], 0, primes, folds)
    }
}

/// [`Ring::dots`], for a ring that keeps its multipliers as they are.
pub fn dot_by_dot<R: Ring>(
    ring: &R,
    inputs: &[&[R::Ciphertext]],
    lists: &[Vec<R::Multiplier>],
) -> Vec<R::Ciphertext> {
    ring.map(inputs.len() * lists.len(), |sum| ring.dot(inputs[sum / lists.len()], &lists[sum % lists.len()]))
}

/// The folds that sum `count` rotations by multiples of `step`, for a power of two.
pub fn rotating_folds(step: usize, count: usize, degree: usize) -> Vec<u32> {
    (0..count.ilog2()).map(|bit| slots::rotation(step << bit, degree)).collect()
}

/// The folds that sum over some fields of the slots' index, where those fields are 0. If nothing lies between
/// a field and the half, or it is the half, every value of it has the sum.
pub fn field_folds(fields: &[Field], degree: usize) -> Vec<u32> {
    let folds = |field: &Field| match field.size() > 1 && field.step() == degree / 2 {
        true => alloc::vec![slots::swap(degree)],
        false => rotating_folds(field.step(), field.size(), degree),
    };
    fields.iter().flat_map(folds).collect()
}
