//! The product of two ciphertexts modulo Q, in the manner of Kim, Polyakov and Zucca.
//!
//! With P the product of as many further primes, one operand is switched from Q to P. Both are
//! lifted to QP and multiplied there, and the result is scaled by t/P. Whatever wraps around QP is
//! then a multiple of Q, so P need be no larger than Q.

use std::ops::Range;

use pdte_nostd::internal::bfv::{PLAIN_MODULUS, PRIMES, RELINEARIZATION};
use pdte_nostd::internal::ring::Executor;

use super::limb::Limb;
use super::rns::{Centered, split, transpose};
use super::{Ciphertext, Tuned};

impl<E: Executor> Tuned<E> {
    /// For k primes: 6k transforms, and then 10k and a key switch for each product.
    pub(super) fn tensor_products(&self, a: &Ciphertext, others: &[&Ciphertext]) -> Vec<Ciphertext> {
        let (rns, k) = (&*self.rns, a[0].len());
        let (q, p) = (0..k, k..2 * k);

        // round(P·a / Q) is -[P·a]_Q / Q modulo P.
        let remainder = self.center_halves(&q, |half, prime| {
            rns.weigh(
                prime,
                &q,
                a[half][prime].clone(),
                rns.kernels(prime).modulus.product(&PRIMES[p.clone()]),
            )
        });
        let switched = self.center_halves(&p, |half, prime| {
            let modulus = rns.kernels(prime).modulus;
            let unnormalized =
                modulus.mul(rns.inverse_of(&q, prime), modulus.invert(rns.transform(prime).normalizer));
            rns.weigh_coefficients(
                prime,
                &p,
                rns.convert(&remainder[half], prime),
                modulus.sub(0, unnormalized),
            )
        });
        let a: Ciphertext = split(self.executor.map(4 * k, |index| {
            let prime = index % (2 * k);
            rns.forward(prime, rns.convert(&switched[index / (2 * k)], prime))
        }));

        self.executor.map(others.len(), |index| {
            let b = others[index];
            let centered =
                self.center_halves(&q, |half, prime| rns.weigh(prime, &q, b[half][prime].clone(), 1));
            let mut tensor = self.executor.map(2 * k, |index| {
                let prime = 2 * k - 1 - index;
                let tensor =
                    |[b0, b1]: [&Limb; 2]| rns.kernels(prime).tensor([&a[0][prime], &a[1][prime]], [b0, b1]);
                if prime < k {
                    return tensor([&b[0][prime], &b[1][prime]]);
                }
                tensor(
                    centered.each_ref().map(|half| rns.forward(prime, rns.convert(half, prime))).each_ref(),
                )
            });
            tensor.reverse();
            let product = self.rescale(&transpose(tensor), PLAIN_MODULUS, k);
            self.switch_key(
                self.key(RELINEARIZATION, k).0,
                k,
                |prime| product[2][prime].clone(),
                |half, prime, limb| rns.kernels(prime).add(limb, &product[half][prime]),
            )
        })
    }

    fn center_halves(
        &self,
        primes: &Range<usize>,
        weigh: impl Fn(usize, usize) -> Limb + Sync,
    ) -> [Centered; 2] {
        let count = primes.len();
        let limbs = self.executor.map(2 * count, |index| weigh(index / count, primes.start + index % count));
        split(limbs).map(|limbs| self.rns.center(primes.clone(), limbs))
    }
}
