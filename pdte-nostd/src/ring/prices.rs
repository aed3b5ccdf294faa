//! What the tuned ring's operations cost, in *passes*. A transform modulo one prime is fourteen.

use core::ops::Range;

use crate::bfv::KeySpec;

pub const NTT: f64 = 14.0;

/// The costs of the steps that operations are made of, each for one prime.
#[derive(Clone, Copy)]
pub struct Prices {
    /// A pass at degree 8192 on one core.
    pub nanoseconds: f64,
    /// Reducing a sum, or multiplying by a constant.
    reduce: f64,
    /// A term of a conversion between runs of primes.
    term: f64,
    pub permute: f64,
    /// A sum or a scaling, with the copy that usually goes before it.
    pub linear: f64,
    /// Multiplying both halves by a plaintext, which comes from memory.
    plaintext_product: f64,
    /// Multiplying a digit by both halves of a key.
    key_product: f64,
    /// From slots to coefficients.
    encoding: f64,
    /// Whether chains of switches round c₀ once, and products round together with their switch.
    defers_rounding: bool,
}

impl Prices {
    /// Fitted to single operations, and to whole queries with the `plans` tool, on Zen 5 with AVX-512.
    /// `docs/performance.md` holds their ranking to the clock.
    pub const MEASURED: Self = Self {
        nanoseconds: 380.0,
        reduce: 1.2,
        term: 0.6,
        permute: 3.0,
        linear: 2.0,
        plaintext_product: 5.0,
        key_product: 5.0,
        encoding: 3.0 * NTT,
        defers_rounding: true,
    };

    /// A comparison's card is planned anew at each start, so those of format version 1 have to stay.
    pub const VERSION_1: Self = Self {
        nanoseconds: 1500.0,
        reduce: 2.0,
        term: 1.0,
        permute: 3.0,
        linear: 2.5,
        plaintext_product: 2.0 + 1.2,
        key_product: 2.0 * (1.0 + 1.2),
        encoding: 2.2 * NTT,
        defers_rounding: false,
    };

    fn conversion(&self, from: usize, to: usize) -> f64 {
        from as f64 * (self.reduce + self.term) + to as f64 * ((from + 1) as f64 * self.term + self.reduce)
    }

    /// Dividing one polynomial by `dropped` primes, and keeping `kept`.
    pub fn division(&self, dropped: usize, kept: usize) -> f64 {
        (dropped + kept) as f64 * NTT + self.conversion(dropped, kept) + kept as f64 * self.reduce
    }

    pub fn slots(&self, primes: usize) -> f64 {
        self.encoding + primes as f64 * (NTT + 1.0)
    }

    pub fn dot(&self, primes: usize, terms: usize) -> f64 {
        primes as f64 * (terms as f64 * self.plaintext_product + 4.0 * self.reduce)
    }

    /// What those terms save whose plaintexts have just been used.
    pub fn cached_saving(&self, primes: usize, terms: usize) -> f64 {
        (primes * terms) as f64 * self.plaintext_product / 2.0
    }

    /// One use of a key at a level, with both halves rounded.
    pub fn switch(&self, key: KeySpec, primes: usize) -> f64 {
        let special = usize::from(key.special);
        let all = primes + special;
        let start = primes as f64 * (NTT + 2.0 * self.permute) + 2.0 * self.division(special, primes);
        key.digits_at(primes).fold(start, |passes, digit| {
            let others = all - digit.len();
            passes
                + (self.conversion(digit.len(), others) + others as f64 * NTT + all as f64 * self.key_product)
        })
    }

    /// What a rotation saves that permutes another's digits, where it would make its own.
    pub fn hoisting(&self, key: KeySpec, primes: usize) -> f64 {
        let all = primes + usize::from(key.special);
        let digit = |digit: Range<usize>| {
            let others = all - digit.len();
            self.conversion(digit.len(), others) + others as f64 * NTT - all as f64 * self.permute
        };
        primes as f64 * NTT + key.digits_at(primes).map(digit).sum::<f64>()
    }

    /// What a switch saves by leaving c₀ for the next to round.
    pub fn deferral(&self, key: KeySpec, primes: usize) -> f64 {
        let special = usize::from(key.special);
        let carried = special as f64 * self.permute;
        if self.defers_rounding { self.division(special, primes) - carried } else { 0.0 }
    }

    /// What it saves to round as little as can be in a chain of switches with these keys, which adds up
    /// shares that each drop some primes.
    pub fn chain_saving(&self, keys: &[KeySpec], shares: usize, dropped: usize, primes: usize) -> f64 {
        let Some((_, followed)) = keys.split_last().filter(|_| self.defers_rounding) else { return 0.0 };
        let switches: f64 = followed.iter().map(|&key| self.deferral(key, primes)).sum();
        // Of the shares' halves, only the first c₁ is rounded alone. The other c₁ and the last c₀ share a
        // forward transform with a switch, and the other c₀ are not rounded at all.
        let shared = shares as f64 * primes as f64 * NTT;
        let unrounded = (shares - 1) as f64 * (self.division(dropped, primes) - primes as f64 * self.reduce);
        switches + if dropped > 0 { shared + unrounded } else { 0.0 }
    }

    /// Getting a ciphertext of k primes ready to multiply others by.
    pub fn operand(&self, k: usize) -> f64 {
        2.0 * (self.extension(k) + k as f64 * NTT + self.conversion(k, k))
    }

    /// Each of those products, before its switch.
    pub fn product(&self, k: usize) -> f64 {
        let shared = if self.defers_rounding { 2.0 * k as f64 * NTT } else { 0.0 };
        2.0 * self.extension(k) + 2.0 * k as f64 * (4.0 + 3.0 * self.reduce) + 3.0 * self.division(k, k)
            - shared
    }

    fn extension(&self, k: usize) -> f64 {
        2.0 * k as f64 * NTT + self.conversion(k, k)
    }
}
