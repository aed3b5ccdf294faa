//! Hybrid key switching, and modulus switching.

use pdte_nostd::internal::bfv::KeySpec;
use pdte_nostd::internal::ring::Executor;

use super::limb::Limb;
use super::rns::{Centered, Polynomial, split, transpose};
use super::{Ciphertext, Tuned};

/// A key-switching key, transformed.
pub struct SwitchingKey {
    pub spec: KeySpec,
    pub digits: Vec<Ciphertext>,
    /// Its automorphism, on transformed polynomials.
    pub permutation: Limb,
}

impl<E: Executor> Tuned<E> {
    /// An encryption of a polynomial times the secret that `key` switches from. `limb` gives the
    /// polynomial modulo each of `primes`, and `finish` may add to each half's limbs as they are made.
    ///
    /// For k primes, α special primes and d digits it takes (d + 2)(k + α) transforms.
    pub(super) fn switch_key(
        &self,
        key: &SwitchingKey,
        primes: usize,
        limb: impl Fn(usize) -> Limb + Sync,
        finish: impl Fn(usize, usize, &mut Limb) + Sync,
    ) -> Ciphertext {
        let (rns, special) = (&*self.rns, key.spec.special_primes());
        let runs: Vec<_> = key.spec.digits_at(primes).collect();

        let [values, weighed] = transpose(self.executor.map(primes, |prime| {
            let values = limb(prime);
            let weighed = rns.weigh(prime, &runs[prime / special.len()], values.clone(), 1);
            [values, weighed]
        }));
        let mut weighed = weighed.into_iter();
        let digits: Vec<_> = runs
            .iter()
            .map(|run| rns.center(run.clone(), weighed.by_ref().take(run.len()).collect()))
            .collect();

        // The special primes have the most to do, so they start first.
        let order: Vec<_> = (0..primes).chain(special.clone()).rev().collect();
        let mut sums = self.executor.map(order.len(), |index| {
            let prime = order[index];
            let extend = |digit: &Centered| {
                (!digit.primes.contains(&prime)).then(|| rns.forward(prime, rns.convert(digit, prime)))
            };
            let extended: Vec<_> = digits.iter().map(extend).collect();
            let terms = extended.iter().zip(&key.digits).map(|(digit, [k0, k1])| {
                [&**digit.as_ref().unwrap_or_else(|| &values[prime]), &k0[prime], &k1[prime]]
            });
            let sums = rns.kernels(prime).dot(&terms.collect::<Vec<_>>());
            if prime < primes { sums } else { sums.map(|sum| rns.weigh(prime, &special, sum, 1)) }
        });
        sums.reverse();
        let remainders = transpose(sums.split_off(primes)).map(|limbs| rns.center(special.clone(), limbs));

        split(self.executor.map(2 * primes, |index| {
            let (half, prime) = (index / primes, index % primes);
            let mut limb = rns.divide(&sums[prime][half], 1, &remainders[half], prime);
            finish(half, prime, &mut limb);
            limb
        }))
    }

    /// round(factor·x / D) modulo the first `kept` primes, where D is the product of the others.
    pub(super) fn rescale<const COUNT: usize>(
        &self,
        x: &[Polynomial; COUNT],
        factor: u32,
        kept: usize,
    ) -> [Polynomial; COUNT] {
        let (rns, dropped) = (&*self.rns, kept..x[0].len());
        let weighed = self.executor.map(COUNT * dropped.len(), |index| {
            let prime = kept + index % dropped.len();
            rns.weigh(prime, &dropped, x[index / dropped.len()][prime].clone(), factor)
        });
        let remainders = split::<COUNT>(weighed).map(|limbs| rns.center(dropped.clone(), limbs));
        split(self.executor.map(COUNT * kept, |index| {
            let (part, prime) = (index / kept, index % kept);
            rns.divide(&x[part][prime], factor, &remainders[part], prime)
        }))
    }
}
