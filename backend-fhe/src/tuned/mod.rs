//! The ring on tuned kernels: 30-bit primes in vector lanes, with each operation spread over its
//! primes, so that even a chain of rotations keeps several cores busy.

mod kernels;
mod limb;
mod product;
mod rns;
mod switching;
mod transform;
mod vector;
mod wire;

use std::sync::Arc;

use limb::Limb;
use pdte_nostd::Card;
use pdte_nostd::internal::bfv::{KeyKind, KeySpec, Modulus, PLAIN, PLAIN_MODULUS, PRIMES, choose_key};
use pdte_nostd::internal::ring::{Coefficients, Executor, Ring, Slots};
use pdte_nostd::internal::wire::{Keys, Sealed, Seeded};
use rns::{Polynomial, Rns, transpose};
use switching::SwitchingKey;
use vector::Instructions;

use crate::Backend;
use crate::flooding::Flooding;

/// (c₀, c₁), transformed.
type Ciphertext = [Polynomial; 2];

/// BFV on tuned kernels.
pub struct Tuned<E> {
    rns: Arc<Rns>,
    public_key: Ciphertext,
    switching_keys: Vec<SwitchingKey>,
    executor: E,
}

/// round(Q·m / t) is -[Q·m]_t / t modulo each prime of Q. This is that last factor.
fn message_factor(modulus: Modulus) -> u32 {
    modulus.sub(0, modulus.invert(PLAIN_MODULUS))
}

impl<E: Executor> Tuned<E> {
    /// One transform modulo one prime: the unit that benchmarks measure the rest in.
    pub fn transform_once(&self, values: &mut [u32]) {
        self.rns.transform(0).forward(values);
    }

    /// The key for a switch at a level, and how many times to use it.
    fn key(&self, element: u32, primes: usize) -> (&SwitchingKey, usize) {
        let chosen =
            choose_key(self.switching_keys.iter().map(|key| key.spec), element, primes, self.rns.degree);
        let (place, repeats) = chosen.expect("a card's keys cover its circuit");
        (&self.switching_keys[place], repeats)
    }

    /// Applies a key's automorphism, and switches to the key's own secret.
    fn apply(&self, key: &SwitchingKey, [c0, c1]: &Ciphertext) -> Ciphertext {
        let permuted =
            |half: &Polynomial, prime| self.rns.kernels(prime).permute(&half[prime], &key.permutation);
        self.switch_key(
            key,
            c0.len(),
            |prime| permuted(c1, prime),
            |half, prime, limb| {
                if half == 0 {
                    self.rns.kernels(prime).add(limb, &permuted(c0, prime));
                }
            },
        )
    }

    /// Changes each limb of both halves.
    fn each(&self, mut a: Ciphertext, change: impl Fn(usize, usize, &mut Limb)) -> Ciphertext {
        for (half, polynomial) in a.iter_mut().enumerate() {
            polynomial.iter_mut().enumerate().for_each(|(prime, limb)| change(half, prime, limb));
        }
        a
    }

    fn times(&self, a: Ciphertext, factor: impl Fn(Modulus) -> u32) -> Ciphertext {
        self.each(a, |_, prime, limb| {
            self.rns.kernels(prime).scale(limb, factor(self.rns.kernels(prime).modulus))
        })
    }

    fn small(&self, prime: usize, coefficients: &[i32]) -> Limb {
        self.rns.forward(prime, self.rns.kernels(prime).lift(coefficients))
    }

    fn plaintext(&self, prime: usize, coefficients: &[u32]) -> Limb {
        self.rns.forward(prime, self.rns.kernels(prime).recenter(coefficients, PLAIN))
    }
}

impl<E: Executor> Backend for Tuned<E> {
    type Executor = E;

    fn new(card: &Card, executor: E) -> Self {
        let rns = Arc::new(Rns::new(card.degree(), Instructions::available()[0]));
        Self { rns, public_key: Ciphertext::default(), switching_keys: Vec::new(), executor }
    }

    fn with_keys(&self, keys: &Keys) -> Self {
        let switching_keys = keys.switching.iter().map(|(spec, digits)| {
            let element = if let KeyKind::Galois(_) = spec.kind() { spec.element } else { 1 };
            SwitchingKey {
                spec: *spec,
                digits: digits.iter().map(|digit| self.import(digit)).collect(),
                permutation: transform::permutation(element, self.rns.degree),
            }
        });
        Self {
            rns: self.rns.clone(),
            public_key: self.import(&keys.public),
            switching_keys: switching_keys.collect(),
            executor: self.executor.clone(),
        }
    }

    fn import(&self, ciphertext: &Seeded) -> Ciphertext {
        self.read(ciphertext)
    }

    fn flood(&self, a: Ciphertext, seed: &[u8; 32]) -> Ciphertext {
        let ([p0, p1], primes) = (&self.public_key, a[0].len());
        let flooding = Flooding::new(seed, self.rns.degree, primes);
        let zero = transpose(self.executor.map(primes, |prime| {
            let kernels = self.rns.kernels(prime);
            let [mut c0, mut c1] = kernels.dot(&[[&self.small(prime, &flooding.u), &p0[prime], &p1[prime]]]);
            kernels
                .add(&mut c0, &self.rns.forward(prime, Limb::from_slice(&flooding.flood(kernels.modulus))));
            kernels.add(&mut c1, &self.small(prime, &flooding.error));
            [c0, c1]
        }));
        self.add(a, &zero)
    }

    fn export(&self, ciphertext: &Ciphertext) -> [Vec<Vec<u32>>; 2] {
        let coefficients = |(prime, limb): (usize, &Limb)| self.rns.inverse(prime, limb.clone()).to_vec();
        ciphertext.each_ref().map(|polynomial| polynomial.iter().enumerate().map(coefficients).collect())
    }
}

impl<E: Executor> Ring for Tuned<E> {
    type Ciphertext = Ciphertext;
    type Multiplier = Polynomial;
    type Sealed = Sealed;

    fn degree(&self) -> usize {
        self.rns.degree
    }

    fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        self.executor.map(count, job)
    }

    fn prepare_slots(&self, primes: usize, slots: impl FnOnce() -> Slots) -> Polynomial {
        let coefficients = self.rns.encode(&slots().0, 1);
        self.executor.map(primes, |prime| self.plaintext(prime, &coefficients))
    }

    fn prepare_coefficients(&self, primes: usize, polynomial: impl FnOnce() -> Coefficients) -> Polynomial {
        let coefficients = polynomial().0;
        self.executor.map(primes, |prime| self.small(prime, &coefficients))
    }

    fn dot(&self, ciphertexts: &[Ciphertext], multipliers: &[Polynomial]) -> Ciphertext {
        assert_eq!(ciphertexts.len(), multipliers.len());
        transpose(self.executor.map(ciphertexts[0][0].len(), |prime| {
            let terms =
                ciphertexts.iter().zip(multipliers).map(|([c0, c1], m)| [&*m[prime], &c0[prime], &c1[prime]]);
            self.rns.kernels(prime).dot(&terms.collect::<Vec<_>>())
        }))
    }

    fn add(&self, a: Ciphertext, b: &Ciphertext) -> Ciphertext {
        self.each(a, |half, prime, limb| self.rns.kernels(prime).add(limb, &b[half][prime]))
    }

    fn sub(&self, a: Ciphertext, b: &Ciphertext) -> Ciphertext {
        self.each(a, |half, prime, limb| self.rns.kernels(prime).sub(limb, &b[half][prime]))
    }

    fn add_slots(&self, [c0, c1]: Ciphertext, slots: impl FnOnce() -> Slots) -> Ciphertext {
        let remainder = self.rns.encode(&slots().0, PLAIN.product(&PRIMES[..c0.len()]));
        let c0 = self.executor.map(c0.len(), |prime| {
            let (kernels, mut limb) = (self.rns.kernels(prime), self.plaintext(prime, &remainder));
            kernels.blend(&mut limb, message_factor(kernels.modulus), &c0[prime], 1);
            limb
        });
        [c0, c1]
    }

    fn add_constant(&self, mut a: Ciphertext, constant: u32) -> Ciphertext {
        let remainder = PLAIN.center(PLAIN.mul(constant, PLAIN.product(&PRIMES[..a[0].len()])));
        let mut constants = Limb::scratch(self.rns.degree);
        for (prime, limb) in a[0].iter_mut().enumerate() {
            let kernels = self.rns.kernels(prime);
            constants
                .fill(kernels.modulus.mul(kernels.modulus.lift(remainder), message_factor(kernels.modulus)));
            kernels.add(limb, &constants);
        }
        a
    }

    fn scale(&self, a: Ciphertext, factor: u32) -> Ciphertext {
        self.times(a, |modulus| modulus.lift(PLAIN.center(factor)))
    }

    fn shift(&self, [c0, c1]: &Ciphertext, power: usize) -> Ciphertext {
        let exponents: Vec<_> =
            self.rns.exponents.iter().map(|exponent| exponent.wrapping_mul(power as u16)).collect();
        transpose(self.executor.map(c0.len(), |prime| {
            let monomial = Limb::gather(self.rns.transform(prime).powers(), &exponents);
            self.rns.kernels(prime).dot(&[[&monomial, &c0[prime], &c1[prime]]])
        }))
    }

    fn halve(&self, a: Ciphertext, times: u32) -> Ciphertext {
        self.times(a, |modulus| modulus.pow_vartime(modulus.value().div_ceil(2), times))
    }

    fn products(&self, a: &Ciphertext, others: &[&Ciphertext]) -> Vec<Ciphertext> {
        self.tensor_products(a, others)
    }

    fn automorphism(&self, a: &Ciphertext, element: u32) -> Ciphertext {
        let (key, repeats) = self.key(element, a[0].len());
        (1..repeats).fold(self.apply(key, a), |a, _| self.apply(key, &a))
    }

    fn lower(&self, a: Ciphertext, primes: usize) -> Ciphertext {
        if primes < a[0].len() { self.rescale(&a, 1, primes) } else { a }
    }

    fn seal(&self, a: Ciphertext, narrowing: usize, seed: &[u8; 32]) -> Sealed {
        let mut flooded = self.flood(a, seed);
        if narrowing > 1 {
            let KeySpec { element, primes, .. } = KeySpec::narrowing(narrowing);
            flooded = self.apply(self.key(element, primes.into()).0, &self.lower(flooded, primes.into()));
        }
        self.write(self.lower(flooded, 1))
    }
}
