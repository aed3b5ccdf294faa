//! The ring on tuned kernels: 30-bit primes in vector lanes, with each operation spread over its
//! primes, so that even a chain of rotations keeps several cores busy.

mod automorphism;
mod dot;
mod field;
mod fraction;
mod garner;
mod kernels;
mod limb;
mod permutation;
mod product;
mod rns;
mod switching;
mod transform;
mod vector;
mod wire;
mod woven;

use std::sync::Arc;

use fraction::Term;
use limb::{Limb, Pair};
use pdte_nostd::Card;
use pdte_nostd::internal::bfv::slots::rotation;
use pdte_nostd::internal::bfv::{KeySpec, Modulus, PLAIN, PLAIN_MODULUS, PRIMES};
use pdte_nostd::internal::ring::{Coefficients, Executor, Ring, Slots};
use pdte_nostd::internal::wire::{Keys, Sealed, Seeded};
use rns::{Polynomial, Rns, modulus, transpose};
use switching::SwitchingKey;
use vector::Instructions;
use woven::Woven;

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

/// The factor that puts a multiplier in Montgomery's form.
fn montgomery_factor(prime: usize) -> u32 {
    modulus(prime).montgomery(1)
}

/// Some ciphertexts modulo one prime.
fn pairs(ciphertexts: &[Ciphertext], prime: usize) -> Vec<Pair<'_>> {
    ciphertexts.iter().map(|[c0, c1]| [&*c0[prime], &*c1[prime]]).collect()
}

/// Some polynomials modulo one prime.
fn limbs(polynomials: &[Polynomial], prime: usize) -> Vec<&[u32]> {
    polynomials.iter().map(|polynomial| &*polynomial[prime]).collect()
}

impl<E: Executor> Tuned<E> {
    /// What does one transform modulo one prime: the unit that benchmarks measure the rest in.
    pub fn one_transform(&self) -> impl FnMut() {
        let mut limb = Limb::from_fn(self.rns.degree, |_| 1);
        move || self.rns.transform(0).forward(&mut limb)
    }

    /// Changes each limb of both halves.
    fn each(&self, mut a: Ciphertext, change: impl Fn(usize, usize, &mut Limb)) -> Ciphertext {
        for (half, polynomial) in a.iter_mut().enumerate() {
            polynomial.iter_mut().enumerate().for_each(|(prime, limb)| change(half, prime, limb));
        }
        a
    }

    /// Multiplies by a factor for each prime.
    fn times(&self, a: Ciphertext, factor: impl Fn(usize) -> u32) -> Ciphertext {
        self.each(a, |_, prime, limb| self.rns.kernels(prime).scale(limb, factor(prime)))
    }

    /// The transform of small coefficients, times a factor.
    fn small(&self, prime: usize, coefficients: &[i32], factor: u32) -> Limb {
        self.rns.forward(prime, self.rns.kernels(prime).lift(coefficients, factor))
    }

    /// The same for coefficients modulo t.
    fn plaintext(&self, prime: usize, coefficients: &[u32], factor: u32) -> Limb {
        self.rns.forward(prime, self.rns.kernels(prime).recenter(coefficients, PLAIN, factor))
    }
}

impl<E: Executor> Backend for Tuned<E> {
    type Executor = E;

    fn new(card: &Card, executor: E) -> Self {
        let rns = Arc::new(Rns::new(card.degree(), Instructions::available()[0]));
        Self { rns, public_key: Ciphertext::default(), switching_keys: Vec::new(), executor }
    }

    fn with_keys(&self, keys: &Keys) -> Self {
        let switching_keys = keys.switching.iter().map(|(spec, digits)| self.read_key(*spec, digits));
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
        let flooding = Flooding::new(seed, self.rns.degree, primes, &self.executor);
        let zero = transpose(self.executor.map(primes, |prime| {
            let kernels = self.rns.kernels(prime);
            let u = self.small(prime, &flooding.u, montgomery_factor(prime));
            let [mut c0, mut c1] = kernels.dot(&[[&p0[prime], &p1[prime]]], &[&u]);
            kernels
                .add(&mut c0, &self.rns.forward(prime, Limb::from_slice(&flooding.flood(kernels.modulus))));
            kernels.add(&mut c1, &self.small(prime, &flooding.error, 1));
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
    /// In Montgomery's form.
    type Multiplier = Polynomial;
    /// By prime.
    type List = Vec<Woven>;
    type Sealed = Sealed;

    fn degree(&self) -> usize {
        self.rns.degree
    }

    fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        self.executor.map(count, job)
    }

    fn prepare_slots(&self, primes: usize, slots: impl FnOnce() -> Slots) -> Polynomial {
        let coefficients = self.rns.encode(&slots().0, 1);
        self.executor.map(primes, |prime| self.plaintext(prime, &coefficients, montgomery_factor(prime)))
    }

    fn prepare_coefficients(&self, primes: usize, polynomial: impl FnOnce() -> Coefficients) -> Polynomial {
        let coefficients = polynomial().0;
        self.executor.map(primes, |prime| self.small(prime, &coefficients, montgomery_factor(prime)))
    }

    fn dot(&self, ciphertexts: &[Ciphertext], multipliers: &[Polynomial]) -> Ciphertext {
        assert_eq!(ciphertexts.len(), multipliers.len());
        transpose(self.executor.map(multipliers[0].len(), |prime| {
            self.rns.kernels(prime).dot(&pairs(ciphertexts, prime), &limbs(multipliers, prime))
        }))
    }

    fn keep(&self, multipliers: Vec<Polynomial>) -> Vec<Woven> {
        let weave = |prime| self.rns.kernels(prime).weave(&limbs(&multipliers, prime));
        self.executor.map(multipliers[0].len(), weave)
    }

    fn dots(&self, inputs: &[&[Ciphertext]], lists: &[Vec<Woven>]) -> Vec<Ciphertext> {
        let by_prime = self.executor.map(lists[0].len(), |prime| {
            let inputs: Vec<_> = inputs.iter().map(|input| pairs(input, prime)).collect();
            let lists: Vec<_> = lists.iter().map(|list| &list[prime]).collect();
            self.rns.kernels(prime).dots(&inputs, &lists)
        });
        let mut by_prime: Vec<_> = by_prime.into_iter().map(Vec::into_iter).collect();
        let next_sum = |_| transpose(by_prime.iter_mut().filter_map(Iterator::next).collect());
        (0..inputs.len() * lists.len()).map(next_sum).collect()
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
            let mut limb = self.plaintext(prime, &remainder, message_factor(modulus(prime)));
            self.rns.kernels(prime).add(&mut limb, &c0[prime]);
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
        self.times(a, |prime| modulus(prime).lift(PLAIN.center(factor)))
    }

    fn shift(&self, [c0, c1]: &Ciphertext, power: usize) -> Ciphertext {
        let degree = self.rns.degree;
        let mut monomial = vec![0; degree];
        monomial[power % degree] = if power < degree { 1 } else { -1 };
        transpose(self.executor.map(c0.len(), |prime| {
            let monomial = self.small(prime, &monomial, montgomery_factor(prime));
            self.rns.kernels(prime).dot(&[[&c0[prime], &c1[prime]]], &[&monomial])
        }))
    }

    fn halve(&self, a: Ciphertext, times: u32) -> Ciphertext {
        self.times(a, |prime| modulus(prime).pow_vartime(PRIMES[prime].div_ceil(2), times))
    }

    fn products(&self, a: &Ciphertext, others: &[&Ciphertext]) -> Vec<Ciphertext> {
        self.tensor_products(a, others)
    }

    fn automorphism(&self, a: &Ciphertext, element: u32) -> Ciphertext {
        self.round(self.conjugate(a.each_ref().map(Term::whole), element, None))
    }

    fn hoisted(&self, a: &Ciphertext, step: usize, most: usize) -> Vec<Ciphertext> {
        let (primes, count) = (a[0].len(), self.hoistable(step, a[0].len()).min(most));
        if count == 1 {
            return vec![self.rotate(a, step)];
        }
        let key = |multiple: usize| self.key(rotation(multiple * step, self.rns.degree), primes).0;
        self.hoist(&(1..=count).map(key).collect::<Vec<_>>(), a)
    }

    fn collect(&self, shares: Vec<Ciphertext>, step: usize, primes: usize, folds: &[u32]) -> Ciphertext {
        self.chain(shares, step, primes, folds)
    }

    fn lower(&self, a: Ciphertext, primes: usize) -> Ciphertext {
        self.chain(vec![a], 0, primes, &[])
    }

    fn seal(&self, a: Ciphertext, narrowing: usize, seed: &[u8; 32]) -> Sealed {
        let mut flooded = self.flood(a, seed);
        if narrowing > 1 {
            let KeySpec { element, primes, .. } = KeySpec::narrowing(narrowing);
            flooded = self.automorphism(&self.lower(flooded, primes.into()), element);
        }
        self.write(self.lower(flooded, 1))
    }
}
