//! The product of two ciphertexts modulo Q, in the manner of Kim, Polyakov and Zucca.
//!
//! With P the product of as many further primes, one operand is switched from Q to P. Both are
//! lifted to QP and multiplied there, and the result is scaled by t/P. Whatever wraps around QP is
//! then a multiple of Q, so P need be no larger than Q.

use std::borrow::Cow;
use std::ops::Range;

use pdte_nostd::internal::bfv::{PLAIN_MODULUS, PRIMES, RELINEARIZATION};
use pdte_nostd::internal::ring::Executor;

use super::fraction::Fraction;
use super::limb::Limb;
use super::rns::{Centered, modulus, split, transpose};
use super::switching::Addend;
use super::{Ciphertext, Tuned};

impl<E: Executor> Tuned<E> {
    /// For k primes: 6k transforms, and then 8k and a key switch for each product.
    pub(super) fn tensor_products(&self, a: &Ciphertext, others: &[&Ciphertext]) -> Vec<Ciphertext> {
        let switched = self.switched_operand(a);
        self.executor.map(others.len(), |index| self.relinearize(self.tensor(&switched, others[index])))
    }

    /// The operand round(P·a / Q) modulo QP, in Montgomery's form. It is multiplied by t, and modulo Q
    /// divided by P, so that its products are fractions as they come.
    fn switched_operand(&self, a: &Ciphertext) -> Ciphertext {
        let (rns, k) = (&*self.rns, a[0].len());
        let (q, p) = (0..k, k..2 * k);

        // round(P·a / Q) is -[P·a]_Q / Q modulo P.
        let remainder = self.center_halves(&q, |half, prime| {
            rns.weigh(prime, &q, a[half][prime].clone(), modulus(prime).product(&PRIMES[p.clone()]))
        });
        let switched = self.center_halves(&p, |half, prime| {
            let factor = modulus(prime).mul(rns.inverse_of(&q, prime), rns.weight(&p, prime));
            rns.convert(&remainder[half], prime, modulus(prime).sub(0, factor))
        });
        split(self.executor.map(4 * k, |index| {
            let (half, prime) = (index / (2 * k), index % (2 * k));
            let divided = if prime < k { rns.inverse_of(&p, prime) } else { 1 };
            let factor = modulus(prime).montgomery(modulus(prime).mul(PLAIN_MODULUS, divided));
            rns.forward(prime, rns.convert(&switched[half], prime, factor))
        }))
    }

    /// The three parts of a product.
    fn tensor(&self, [a0, a1]: &Ciphertext, b: &Ciphertext) -> [Fraction; 3] {
        let (rns, k) = (&*self.rns, b[0].len());
        let centered =
            self.center_halves(&(0..k), |half, prime| rns.weigh(prime, &(0..k), b[half][prime].clone(), 1));
        // The primes of P have the most to do, so they start first.
        let mut limbs = self.executor.map(2 * k, |index| {
            let prime = 2 * k - 1 - index;
            let extend = |half: usize| rns.forward(prime, rns.convert(&centered[half], prime, 1));
            let [b0, b1] = if prime < k { [&b[0][prime], &b[1][prime]] } else { [&extend(0), &extend(1)] };
            rns.kernels(prime).tensor([&a0[prime], &a1[prime]], [b0, b1])
        });
        limbs.reverse();
        transpose(limbs).map(|limbs| Fraction::new(limbs, k))
    }

    /// The first two parts are rounded together with the third's key switch.
    fn relinearize(&self, [c0, c1, c2]: [Fraction; 3]) -> Ciphertext {
        let ([c2], linear) = (self.round([c2]), Addend::halves([c0.term(), c1.term()]));
        let (key, _) = self.key(RELINEARIZATION, c2.len());
        self.round(self.switch_key(key, c2.len(), |prime| Cow::Borrowed(&c2[prime]), &linear))
    }

    fn center_halves(
        &self,
        primes: &Range<usize>,
        weigh: impl Fn(usize, usize) -> Limb + Sync,
    ) -> Vec<Centered> {
        self.executor.map(2, |half| {
            let weighed = self.executor.map(primes.len(), |index| weigh(half, primes.start + index));
            self.rns.center(primes.clone(), weighed)
        })
    }
}
