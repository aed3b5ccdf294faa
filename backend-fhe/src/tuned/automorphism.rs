//! Automorphisms, alone and in chains.
//!
//! The next switch of a chain needs c₁ rounded, but c₀ can stay a [fraction](super::fraction) to the end.

use std::borrow::Cow;

use pdte_nostd::internal::bfv::slots::rotation;
use pdte_nostd::internal::ring::Executor;

use super::fraction::{Fraction, Term};
use super::switching::{Addend, SwitchingKey};
use super::{Ciphertext, Tuned};

impl<E: Executor> Tuned<E> {
    /// σ(a) + `addend`, where a's c₁ is whole.
    pub(super) fn conjugate(&self, a: [Term; 2], element: u32, addend: Option<[Term; 2]>) -> [Fraction; 2] {
        let (key, repeats) = self.key(element, a[1].quotient.len());
        let mut so_far = None;
        for _ in 1..repeats {
            so_far = Some(self.round_c1(self.apply(key, so_far.as_ref().map_or(a, terms), None)));
        }
        self.apply(key, so_far.as_ref().map_or(a, terms), addend)
    }

    /// [`Ring::collect`](pdte_nostd::internal::ring::Ring::collect), as one chain.
    pub(super) fn chain(
        &self,
        shares: Vec<Ciphertext>,
        step: usize,
        primes: usize,
        folds: &[u32],
    ) -> Ciphertext {
        let mut shares = self.consume(shares, |share| {
            let kept = primes.min(share[0].len());
            share.map(|half| self.divide(half, kept))
        });
        let mut sum = shares.pop().expect("a sum has a term");
        while let Some(share) = shares.pop() {
            sum = self.round_c1(sum);
            sum = self.conjugate(terms(&sum), rotation(step, self.rns.degree), Some(terms(&share)));
        }
        for &element in folds {
            sum = self.round_c1(sum);
            sum = self.conjugate(terms(&sum), element, Some(terms(&sum)));
        }
        self.round(sum)
    }

    /// One use of a key: its automorphism, and the switch back to the key's own secret.
    fn apply(&self, key: &SwitchingKey, [c0, c1]: [Term; 2], addend: Option<[Term; 2]>) -> [Fraction; 2] {
        let mut addends = vec![Addend { half: 0, term: c0, is_permuted: true }];
        addends.extend(addend.into_iter().flat_map(Addend::halves));
        let permuted =
            |prime: usize| Cow::Owned(self.rns.kernels(prime).permute(&c1.quotient[prime], &key.permutation));
        self.switch_key(key, c1.quotient.len(), permuted, &addends)
    }

    fn round_c1(&self, [c0, c1]: [Fraction; 2]) -> [Fraction; 2] {
        let [quotient] = self.round([c1]);
        [c0, Fraction { quotient, remainders: Vec::new() }]
    }
}

fn terms(ciphertext: &[Fraction; 2]) -> [Term<'_>; 2] {
    ciphertext.each_ref().map(Fraction::term)
}
