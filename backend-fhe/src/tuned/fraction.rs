//! Quotients that are yet to be rounded.
//!
//! A key switch, a product and a modulus switch each end by dividing by some primes and rounding, which
//! takes a transform for every prime. Sums and automorphisms work as well before the rounding as after
//! it, so a chain of them rounds once.

use std::ops::Range;
use std::sync::Mutex;

use pdte_nostd::internal::ring::Executor;

use super::Tuned;
use super::limb::Limb;
use super::rns::{Centered, Polynomial, split};

/// A sum of quotients x/D, where each D is the product of a run of further primes.
pub struct Fraction {
    /// The sum modulo the primes that stay, where dividing by D is exact. Then each x modulo its D's primes.
    pub limbs: Vec<Limb>,
    pub divisors: Vec<Range<usize>>,
}

impl Fraction {
    pub fn new(limbs: Vec<Limb>, divisor: Range<usize>) -> Self {
        Self { limbs, divisors: vec![divisor] }
    }

    /// A polynomial, which leaves nothing to round.
    pub fn whole(limbs: Polynomial) -> Self {
        Self { limbs, divisors: Vec::new() }
    }

    /// The primes that stay.
    pub fn primes(&self) -> usize {
        self.limbs.len() - self.divisors.iter().map(Range::len).sum::<usize>()
    }

    /// Takes in the remainders of another fraction, whose quotient has been added to this one's.
    pub fn absorb(&mut self, mut other: Self) {
        self.limbs.extend(other.limbs.split_off(other.primes()));
        self.divisors.extend(other.divisors);
    }
}

impl<E: Executor> Tuned<E> {
    /// Rounds each quotient of some fractions at one level: round(x/D) = x/D - \[x\]_D / D.
    pub(super) fn round<const COUNT: usize>(&self, fractions: [Fraction; COUNT]) -> [Polynomial; COUNT] {
        if fractions.iter().all(|fraction| fraction.divisors.is_empty()) {
            return fractions.map(|fraction| fraction.limbs);
        }
        let (rns, kept) = (&*self.rns, fractions[0].primes());
        let (mut quotients, mut divisors, mut remainders) = (Vec::new(), Vec::new(), Vec::new());
        for (part, fraction) in fractions.into_iter().enumerate() {
            let mut limbs = fraction.limbs.into_iter();
            quotients.extend((0..kept).zip(&mut limbs).map(|(prime, limb)| (part, prime, limb)));
            for divisor in fraction.divisors {
                remainders.extend(
                    divisor.clone().zip(&mut limbs).map(|(prime, limb)| (divisor.clone(), prime, limb)),
                );
                divisors.push((part, divisor));
            }
        }
        let weighed = self.consume(remainders, |(divisor, prime, limb)| rns.weigh(prime, &divisor, limb, 1));
        let remainders = self.center(divisors.iter().map(|(_, divisor)| divisor.clone()), weighed);

        split(self.consume(quotients, |(part, prime, mut quotient)| {
            let kernels = rns.kernels(prime);
            let own = divisors.iter().zip(&remainders).filter(|((of, _), _)| *of == part);
            let corrections = own.map(|((_, divisor), remainder)| {
                rns.convert(remainder, prime, kernels.modulus.sub(0, rns.inverse_of(divisor, prime)))
            });
            let correction = corrections.reduce(|mut sum, next| {
                kernels.add(&mut sum, &next);
                sum
            });
            if let Some(correction) = correction {
                kernels.add(&mut quotient, &rns.forward(prime, correction));
            }
            quotient
        }))
    }

    /// [Centers](super::rns::Rns::center) each of some runs, whose weighed limbs are given end to end.
    pub(super) fn center(
        &self,
        runs: impl Iterator<Item = Range<usize>>,
        weighed: Vec<Limb>,
    ) -> Vec<Centered> {
        let mut weighed = weighed.into_iter();
        let runs: Vec<_> = runs.map(|run| (weighed.by_ref().take(run.len()).collect(), run)).collect();
        self.consume(runs, |(limbs, run)| self.rns.center(run, limbs))
    }

    /// As [`Executor::map`], with an item for each job to keep.
    pub(super) fn consume<T: Send, U: Send>(&self, items: Vec<T>, job: impl Fn(T) -> U + Sync) -> Vec<U> {
        let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
        self.executor.map(items.len(), |index| {
            let item = items[index].lock().ok().and_then(|mut item| item.take());
            job(item.expect("each item has one job"))
        })
    }
}
