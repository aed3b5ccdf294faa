//! Hybrid key switching, and chains of automorphisms.
//!
//! For k primes, α special primes and d digits, a switch takes d(k + α) transforms, and rounding each half
//! of its result k + α more. The next switch needs c₁ rounded, but c₀ can wait for the end of the chain.

use pdte_nostd::internal::bfv::{KeyKind, KeySpec, choose_key};
use pdte_nostd::internal::ring::Executor;
use pdte_nostd::internal::wire::Seeded;

use super::fraction::Fraction;
use super::limb::Limb;
use super::rns::{Centered, modulus, transpose};
use super::transform::permutation;
use super::{Ciphertext, Tuned};

/// A key-switching key, transformed.
pub struct SwitchingKey {
    spec: KeySpec,
    /// In Montgomery's form, and modulo the other primes already divided by the special ones.
    digits: Vec<Ciphertext>,
    /// Its automorphism, on transformed polynomials.
    permutation: Limb,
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
            permutation: permutation(element, self.rns.degree),
        }
    }

    /// The key for a switch at a level, and how many times to use it.
    pub(super) fn key(&self, element: u32, primes: usize) -> (&SwitchingKey, usize) {
        let chosen =
            choose_key(self.switching_keys.iter().map(|key| key.spec), element, primes, self.rns.degree);
        let (place, repeats) = chosen.expect("a card's keys cover its circuit");
        (&self.switching_keys[place], repeats)
    }

    /// An encryption of a polynomial times the secret that `key` switches from. `limb` gives the polynomial
    /// modulo each of `primes`. `finish` may add to each limb as it is made, given its half, its place in
    /// the fraction, and its prime.
    pub(super) fn switch_key(
        &self,
        key: &SwitchingKey,
        primes: usize,
        limb: impl Fn(usize) -> Limb + Sync,
        finish: impl Fn(usize, usize, usize, &mut Limb) + Sync,
    ) -> [Fraction; 2] {
        let (rns, special) = (&*self.rns, key.spec.special_primes());
        let runs: Vec<_> = key.spec.digits_at(primes).collect();
        let [values, weighed] = transpose(self.executor.map(primes, |prime| {
            let values = limb(prime);
            let weighed = rns.weigh(prime, &runs[prime / special.len()], values.clone(), 1);
            [values, weighed]
        }));
        let digits = self.center(runs.into_iter(), weighed);

        // The special primes have the most to do, so they start first.
        let places: Vec<_> = (0..primes).chain(special.clone()).enumerate().collect();
        let mut sums = self.executor.map(places.len(), |index| {
            let (place, prime) = places[places.len() - 1 - index];
            let pairs = key.digits[..digits.len()].iter().map(|[k0, k1]| [&*k0[prime], &*k1[prime]]);
            let pairs: Vec<_> = pairs.collect();
            let extend = |(digit, pair): (&Centered, _)| {
                (!digit.primes.contains(&prime)).then(|| {
                    let mut limb = rns.convert(digit, prime, 1);
                    rns.transform(prime).forward_fetching(&mut limb, Some(pair));
                    limb
                })
            };
            let extended: Vec<_> = digits.iter().zip(pairs.iter().copied()).map(extend).collect();
            let extended = extended.iter().map(|digit| &**digit.as_ref().unwrap_or_else(|| &values[prime]));
            let mut sums = rns.kernels(prime).dot(&pairs, &extended.collect::<Vec<_>>());
            sums.iter_mut().enumerate().for_each(|(half, sum)| finish(half, place, prime, sum));
            sums
        });
        sums.reverse();
        transpose(sums).map(|limbs| Fraction::new(limbs, special.clone()))
    }

    /// Applies a key's automorphism, switches to the key's own secret, and adds a ciphertext. Either c₀ may
    /// be the limbs of a fraction over this key's special primes.
    pub(super) fn apply(
        &self,
        key: &SwitchingKey,
        [c0, c1]: &Ciphertext,
        addend: Option<&Ciphertext>,
    ) -> [Fraction; 2] {
        let permuted = |prime, limb: &Limb| self.rns.kernels(prime).permute(limb, &key.permutation);
        let finish = |half: usize, place: usize, prime, sum: &mut Limb| {
            let image = c0.get(place).filter(|_| half == 0).map(|limb| permuted(prime, limb));
            for term in image.iter().chain(addend.and_then(|addend| addend[half].get(place))) {
                self.rns.kernels(prime).add(sum, term);
            }
        };
        self.switch_key(key, c1.len(), |prime| permuted(prime, &c1[prime]), finish)
    }

    /// The same for any automorphism that the keys cover.
    pub(super) fn conjugate(
        &self,
        a: &Ciphertext,
        element: u32,
        addend: Option<&Ciphertext>,
    ) -> [Fraction; 2] {
        let (key, repeats) = self.key(element, a[1].len());
        let mut before_last = None;
        for _ in 1..repeats {
            before_last =
                Some(self.operand(self.apply(key, before_last.as_ref().unwrap_or(a), None), element));
        }
        self.apply(key, before_last.as_ref().unwrap_or(a), addend)
    }

    /// Rounds no more than [`Self::conjugate`] needs for an element.
    pub(super) fn operand(&self, [c0, c1]: [Fraction; 2], element: u32) -> Ciphertext {
        if c0.divisors != [self.key(element, c1.primes()).0.spec.special_primes()] {
            return self.round([c0, c1]);
        }
        let [c1] = self.round([c1]);
        [c0.limbs, c1]
    }
}
