//! Between the wire format's ciphertexts and the kernels'.

use pdte_nostd::internal::bfv::{Factor, PLAIN, PLAIN_MODULUS, PRIMES};
use pdte_nostd::internal::ring::Executor;
use pdte_nostd::internal::wire::{Sealed, Seeded};

use super::limb::Limb;
use super::rns::{modulus, transpose};
use super::{Ciphertext, Tuned, message_factor};

impl<E: Executor> Tuned<E> {
    /// A ciphertext modulo its primes.
    ///
    /// One that came modulo t·Q is multiplied by F/t, where F is the product of the primes that it came
    /// without: round(F·x / t) = (F·x - [F·x]_t) / t. Modulo those primes F·x is zero.
    pub(super) fn read(&self, ciphertext: &Seeded) -> Ciphertext {
        let (rns, sent) = (&*self.rns, ciphertext.form.primes);
        let unsent = &PRIMES[sent..ciphertext.primes];
        let remainders = ciphertext.form.factors().any(|factor| factor == Factor::Plain).then(|| {
            let [mut c0, c1] = self.halves(ciphertext, Factor::Plain);
            rns.plain_kernels().scale(&mut c0, PLAIN.product(unsent));
            [c0, rns.plain_coefficients(c1, PLAIN.product(unsent))]
        });
        transpose(self.executor.map(ciphertext.primes, |prime| {
            let halves = (prime < sent).then(|| self.halves(ciphertext, Factor::Prime(prime)));
            let Some([r0, r1]) = &remainders else {
                let [c0, c1] = halves.expect("a ciphertext that is not scaled comes with all its primes");
                return [rns.forward(prime, c0), c1];
            };
            let (kernels, modulus) = (rns.kernels(prime), modulus(prime));
            let [c0, c1] =
                [r0, r1].map(|remainder| kernels.recenter(remainder, PLAIN, message_factor(modulus)));
            let mut scaled = [c0, rns.forward(prime, c1)];
            for (limb, mut half) in scaled.iter_mut().zip(halves.into_iter().flatten()) {
                kernels.scale(&mut half, modulus.mul(modulus.product(unsent), modulus.invert(PLAIN_MODULUS)));
                kernels.add(limb, &half);
            }
            let [c0, c1] = scaled;
            [rns.forward(prime, c0), c1]
        }))
    }

    /// The coefficients of c₀ and the transform of c₁, modulo one factor.
    fn halves(&self, ciphertext: &Seeded, factor: Factor) -> [Limb; 2] {
        let [mut c0, mut c1] = [(); 2].map(|()| Limb::scratch(self.rns.degree));
        ciphertext.c0(factor, &mut c0);
        ciphertext.c1(factor, &mut c1);
        [c0, c1]
    }

    /// A ciphertext of one prime, for the wire.
    pub(super) fn write(&self, [mut c0, c1]: Ciphertext) -> Sealed {
        Sealed { c0: self.rns.inverse(0, c0.remove(0)).to_vec(), c1: c1[0].to_vec() }
    }
}
