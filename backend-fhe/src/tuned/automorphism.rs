//! Automorphisms: alone, in chains, and hoisted.
//!
//! The next switch of a chain needs c₁ rounded, but c₀ can stay a [fraction](super::fraction) to the end.

use pdte_nostd::internal::bfv::slots::rotation;
use pdte_nostd::internal::ring::Executor;

use super::fraction::{Fraction, Term};
use super::limb::Limb;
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

    /// `a` rotated by each of the first multiples of `step`. The digits of σ(c₁) are σ of those of c₁.
    pub(super) fn hoist(&self, [c0, c1]: &Ciphertext, step: usize, count: usize) -> Vec<Ciphertext> {
        let key = |multiple: usize| self.key(rotation(multiple * step, self.rns.degree), c1.len()).0;
        let digits = self.extended_digits(key(1), c1);
        self.executor.map(count, |before| {
            let key = key(before + 1);
            let product = |prime: usize| {
                let kernels = self.rns.kernels(prime);
                let permute = |digit: &Limb| kernels.permute(digit, &key.permutation);
                let permuted: Vec<_> = digits[prime].iter().map(permute).collect();
                let permuted: Vec<_> = permuted.iter().map(|digit| &**digit).collect();
                kernels.dot(&key.pairs(permuted.len(), prime), &permuted)
            };
            let addend = Addend { half: 0, term: Term::whole(c0), is_permuted: true };
            self.round(self.assemble(key, c1.len(), product, &[addend]))
        })
    }

    /// One use of a key: its automorphism, and the switch back to the key's own secret.
    fn apply(&self, key: &SwitchingKey, [c0, c1]: [Term; 2], addend: Option<[Term; 2]>) -> [Fraction; 2] {
        let mut addends = vec![Addend { half: 0, term: c0, is_permuted: true }];
        addends.extend(addend.into_iter().flat_map(Addend::halves));
        let permuted = |prime: usize| self.rns.kernels(prime).permute(&c1.quotient[prime], &key.permutation);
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
