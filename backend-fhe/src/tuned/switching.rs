//! Hybrid key switching.
//!
//! For k primes, α special primes and d digits, a switch takes d(k + α) transforms, and rounding each half
//! of its result k + α more.

use std::ops::Range;

use pdte_nostd::internal::bfv::{KeyKind, KeySpec, choose_key, hoistable};
use pdte_nostd::internal::ring::Executor;
use pdte_nostd::internal::wire::Seeded;

use super::fraction::{Fraction, Place, Term};
use super::limb::{Limb, Pair};
use super::permutation::Permutation;
use super::rns::{Centered, Polynomial, modulus, transpose};
use super::{Ciphertext, Tuned, pairs};

/// A key-switching key, transformed.
pub struct SwitchingKey {
    spec: KeySpec,
    /// In Montgomery's form, and modulo the other primes already divided by the special ones.
    digits: Vec<Ciphertext>,
    /// Its automorphism.
    pub permutation: Permutation,
}

impl SwitchingKey {
    /// Its first digits, modulo one prime.
    pub fn pairs(&self, digits: usize, prime: usize) -> Vec<Pair<'_>> {
        pairs(&self.digits[..digits], prime)
    }
}

/// A polynomial that is cut into digits.
struct Digits {
    digits: Vec<Centered>,
    /// A digit is the polynomial itself modulo its own primes, so these spare a transform.
    values: Polynomial,
}

/// What is added to one half of a switch's result, while each limb of that is in the cache.
pub struct Addend<'a> {
    pub half: usize,
    pub term: Term<'a>,
    /// Whether the key's automorphism is applied to it first.
    pub is_permuted: bool,
}

impl<'a> Addend<'a> {
    /// A ciphertext as it is.
    pub fn halves(terms: [Term<'a>; 2]) -> [Self; 2] {
        [0, 1].map(|half| Self { half, term: terms[half], is_permuted: false })
    }
}

impl<E: Executor> Tuned<E> {
    pub(super) fn read_key(&self, spec: KeySpec, digits: &[Seeded]) -> SwitchingKey {
        let special = spec.special_primes();
        let factor = |prime| {
            let divided = if special.contains(&prime) { 1 } else { self.rns.inverse_of(&special, prime) };
            modulus(prime).montgomery(divided)
        };
        let element = if let KeyKind::Galois(_) = spec.kind() { spec.element } else { 1 };
        SwitchingKey {
            spec,
            digits: digits.iter().map(|digit| self.times(self.read(digit), factor)).collect(),
            permutation: Permutation::new(element, self.rns.degree),
        }
    }

    /// The key for a switch at a level, and how many times to use it.
    pub(super) fn key(&self, element: u32, primes: usize) -> (&SwitchingKey, usize) {
        let chosen =
            choose_key(self.switching_keys.iter().map(|key| key.spec), element, primes, self.rns.degree);
        let (place, repeats) = chosen.expect("a card's keys cover its circuit");
        (&self.switching_keys[place], repeats)
    }

    pub(super) fn hoistable(&self, step: usize, primes: usize) -> usize {
        hoistable(self.switching_keys.iter().map(|key| key.spec), step, primes, self.rns.degree)
    }

    /// An encryption of a polynomial times the secret that `key` switches from, plus the addends. `limb`
    /// gives the polynomial modulo each of `primes`.
    pub(super) fn switch_key(
        &self,
        key: &SwitchingKey,
        primes: usize,
        limb: impl Fn(usize) -> Limb + Sync,
        addends: &[Addend],
    ) -> [Fraction; 2] {
        let digits = self.decompose(key, primes, limb);
        self.assemble(key, primes, |prime| self.key_product(key, &digits, prime), addends)
    }

    /// A polynomial's digits for a key, by prime. A prime that the switch does not use has none.
    pub(super) fn extended_digits(&self, key: &SwitchingKey, polynomial: &Polynomial) -> Vec<Vec<Limb>> {
        let Digits { digits, values } =
            self.decompose(key, polynomial.len(), |prime| polynomial[prime].clone());
        self.executor.map(key.spec.all_primes(), |prime| {
            let is_used = prime < values.len() || key.spec.special_primes().contains(&prime);
            let extend =
                |digit| self.extend(digit, prime, Pair::default()).unwrap_or_else(|| values[prime].clone());
            digits.iter().filter(|_| is_used).map(extend).collect()
        })
    }

    fn decompose(&self, key: &SwitchingKey, primes: usize, limb: impl Fn(usize) -> Limb + Sync) -> Digits {
        let runs: Vec<_> = key.spec.digits_at(primes).collect();
        let [values, weighed] = transpose(self.executor.map(primes, |prime| {
            let (values, run) = (limb(prime), &runs[prime / usize::from(key.spec.special)]);
            let weighed = self.rns.weigh(prime, run, values.clone(), 1);
            [values, weighed]
        }));
        Digits { digits: self.center(runs, weighed), values }
    }

    /// A digit's transform modulo a prime that is not its own, during which a part of a key is fetched.
    fn extend(&self, digit: &Centered, prime: usize, upcoming: Pair) -> Option<Limb> {
        (!digit.primes.contains(&prime)).then(|| {
            let mut limb = self.rns.convert(digit, prime, 1);
            self.rns.transform(prime).forward_fetching(&mut limb, upcoming);
            limb
        })
    }

    /// The sum of a polynomial's digits times the key's, modulo one prime.
    fn key_product(&self, key: &SwitchingKey, Digits { digits, values }: &Digits, prime: usize) -> [Limb; 2] {
        let pairs = key.pairs(digits.len(), prime);
        let extend = |(digit, &pair)| self.extend(digit, prime, pair);
        let extended: Vec<_> = digits.iter().zip(&pairs).map(extend).collect();
        let extended = extended.iter().map(|digit| &**digit.as_ref().unwrap_or_else(|| &values[prime]));
        self.rns.kernels(prime).dot(&pairs, &extended.collect::<Vec<_>>())
    }

    /// A switch's result, from its `product` modulo each prime and from its addends.
    pub(super) fn assemble(
        &self,
        key: &SwitchingKey,
        primes: usize,
        product: impl Fn(usize) -> [Limb; 2] + Sync,
        addends: &[Addend],
    ) -> [Fraction; 2] {
        let (special, places) = (key.spec.special_primes(), places(key, primes, addends));
        let sums = self.executor.map(places.len(), |index| {
            let place @ &Place { prime, ref divisor } = &places[index];
            let has_product = divisor.as_ref().is_none_or(|divisor| *divisor == special);
            let mut sums = if has_product { product(prime).map(Some) } else { [None, None] };
            for addend in addends {
                self.add_limb(&mut sums[addend.half], addend, place, key);
            }
            sums
        });
        let mut fractions: [Fraction; 2] = Default::default();
        for (place, sums) in places.iter().zip(sums) {
            for (fraction, sum) in fractions.iter_mut().zip(sums) {
                sum.into_iter().for_each(|sum| fraction.push(place, sum));
            }
        }
        fractions
    }

    fn add_limb(&self, sum: &mut Option<Limb>, addend: &Addend, place: &Place, key: &SwitchingKey) {
        let (Some(limb), kernels) = (addend.term.limb(place), self.rns.kernels(place.prime)) else { return };
        match (sum.as_mut(), addend.is_permuted) {
            (Some(sum), true) => kernels.add_permuted(sum, limb, &key.permutation),
            (Some(sum), false) => kernels.add(sum, limb),
            (None, true) => *sum = Some(kernels.permute(limb, &key.permutation)),
            (None, false) => *sum = Some(limb.clone()),
        }
    }
}

/// The places of a switch's result, those with the most to do first: the special primes, the quotient, and
/// the addends' other divisors.
fn places(key: &SwitchingKey, primes: usize, addends: &[Addend]) -> Vec<Place> {
    let mut divisors = vec![Some(key.spec.special_primes()), None];
    for remainder in addends.iter().flat_map(|addend| addend.term.remainders) {
        let divisor = Some(remainder.divisor.clone());
        if !divisors.contains(&divisor) {
            divisors.push(divisor);
        }
    }
    let places = |divisor: Option<Range<usize>>| {
        divisor.clone().unwrap_or(0..primes).map(move |prime| Place { prime, divisor: divisor.clone() })
    };
    divisors.into_iter().flat_map(places).collect()
}
