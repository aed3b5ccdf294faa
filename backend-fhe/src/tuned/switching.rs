//! Hybrid key switching.
//!
//! For k primes, α special primes and d digits, a switch takes d(k + α) transforms, and rounding each half
//! of its result k + α more.

use std::ops::Range;

use pdte_nostd::internal::bfv::{KeyKind, KeySpec, choose_key};
use pdte_nostd::internal::ring::Executor;
use pdte_nostd::internal::wire::Seeded;

use super::fraction::{Fraction, Place, Term};
use super::limb::{Limb, Pair};
use super::permutation::Permutation;
use super::rns::{Centered, modulus, transpose};
use super::{Ciphertext, Tuned, pairs};

/// A key-switching key, transformed.
pub struct SwitchingKey {
    spec: KeySpec,
    /// In Montgomery's form, and modulo the other primes already divided by the special ones.
    digits: Vec<Ciphertext>,
    /// Its automorphism.
    pub permutation: Permutation,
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

    /// An encryption of a polynomial times the secret that `key` switches from, plus the addends. `limb`
    /// gives the polynomial modulo each of `primes`.
    pub(super) fn switch_key(
        &self,
        key: &SwitchingKey,
        primes: usize,
        limb: impl Fn(usize) -> Limb + Sync,
        addends: &[Addend],
    ) -> [Fraction; 2] {
        let (rns, special) = (&*self.rns, key.spec.special_primes());
        let runs: Vec<_> = key.spec.digits_at(primes).collect();
        let [values, weighed] = transpose(self.executor.map(primes, |prime| {
            let values = limb(prime);
            let weighed = rns.weigh(prime, &runs[prime / special.len()], values.clone(), 1);
            [values, weighed]
        }));
        let digits = self.center(runs, weighed);

        let places = places(key, primes, addends);
        let sums = self.executor.map(places.len(), |index| {
            let place @ &Place { prime, ref divisor } = &places[index];
            let has_product = divisor.as_ref().is_none_or(|divisor| *divisor == special);
            let mut sums = match has_product {
                true => self.key_product(key, &digits, &values, prime).map(Some),
                false => [None, None],
            };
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

    /// The sum of a polynomial's digits times the key's, modulo one prime. A digit is the polynomial itself
    /// modulo its own primes, whose `values` spare a transform.
    fn key_product(
        &self,
        key: &SwitchingKey,
        digits: &[Centered],
        values: &[Limb],
        prime: usize,
    ) -> [Limb; 2] {
        let pairs = pairs(&key.digits[..digits.len()], prime);
        let extend = |(digit, &pair): (&Centered, &Pair)| {
            (!digit.primes.contains(&prime)).then(|| {
                let mut limb = self.rns.convert(digit, prime, 1);
                self.rns.transform(prime).forward_fetching(&mut limb, pair);
                limb
            })
        };
        let extended: Vec<_> = digits.iter().zip(&pairs).map(extend).collect();
        let extended = extended.iter().map(|digit| &**digit.as_ref().unwrap_or_else(|| &values[prime]));
        self.rns.kernels(prime).dot(&pairs, &extended.collect::<Vec<_>>())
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
