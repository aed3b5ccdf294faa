//! What the tuned ring's operations cost, in *passes*. An NTT modulo one prime is fourteen.
//!
//! The figures are fitted to single operations, and to whole queries with the `plans` tool, on Zen 5 with
//! AVX-512. `docs/performance.md` holds their ranking to the clock. Each constant is for one prime.

use core::ops::Range;

use crate::backend::Switch;
use crate::bfv::KeySpec;

/// A pass at degree 8192 on one core.
pub const NANOSECONDS: f64 = 380.0;

pub const NTT: f64 = 14.0;
/// From slots to coefficients.
pub const ENCODING: f64 = 3.0 * NTT;
pub const PERMUTE: f64 = 3.0;
/// A sum or a scaling, with the copy that usually goes before it.
pub const LINEAR: f64 = 2.0;
/// Reducing a sum, or multiplying by a constant.
const REDUCE: f64 = 1.2;
/// A term of a conversion between runs of primes.
const TERM: f64 = 0.6;
/// Multiplying c₀ and c₁ by a plaintext, which comes from memory.
const PLAINTEXT_PRODUCT: f64 = 5.0;
/// Multiplying an RNS digit by both polynomials of a key.
const KEY_PRODUCT: f64 = 5.0;

fn conversion(from: usize, to: usize) -> f64 {
    from as f64 * (REDUCE + TERM) + to as f64 * ((from + 1) as f64 * TERM + REDUCE)
}

/// Dividing one polynomial by `dropped` primes, and keeping `kept`.
pub fn division(dropped: usize, kept: usize) -> f64 {
    (dropped + kept) as f64 * NTT + conversion(dropped, kept) + kept as f64 * REDUCE
}

pub fn dot(primes: usize, terms: usize) -> f64 {
    primes as f64 * (terms as f64 * PLAINTEXT_PRODUCT + 4.0 * REDUCE)
}

/// What those terms save whose plaintexts have just been used.
pub fn cached_saving(primes: usize, terms: usize) -> f64 {
    (primes * terms) as f64 * PLAINTEXT_PRODUCT / 2.0
}

/// One use of a key at a level, with c₀ and c₁ rounded.
pub fn switch(key: KeySpec, primes: usize) -> f64 {
    let special = usize::from(key.special);
    let all = primes + special;
    let start = primes as f64 * (NTT + 2.0 * PERMUTE) + 2.0 * division(special, primes);
    key.rns_digits_at(primes).fold(start, |passes, digit| {
        let others = all - digit.len();
        passes + (conversion(digit.len(), others) + others as f64 * NTT + all as f64 * KEY_PRODUCT)
    })
}

/// Several in a row.
pub fn repeated(Switch { key, times }: Switch, primes: usize) -> f64 {
    times as f64 * switch(key, primes) - (times - 1) as f64 * deferral(key, primes)
}

/// What a rotation saves that permutes another's RNS digits, where it would make its own.
pub fn hoisting(key: KeySpec, primes: usize) -> f64 {
    let all = primes + usize::from(key.special);
    let digit = |digit: Range<usize>| {
        let others = all - digit.len();
        conversion(digit.len(), others) + others as f64 * NTT - all as f64 * PERMUTE
    };
    primes as f64 * NTT + key.rns_digits_at(primes).map(digit).sum::<f64>()
}

/// What a switch saves by leaving c₀ for the next to round.
fn deferral(key: KeySpec, primes: usize) -> f64 {
    let special = usize::from(key.special);
    division(special, primes) - special as f64 * PERMUTE
}

/// What it saves to round as little as can be in a chain of switches, which adds up shares that each drop
/// some primes.
pub fn chain_saving(switches: &[Switch], shares: usize, dropped: usize, primes: usize) -> f64 {
    let Some((_, followed)) = switches.split_last() else { return 0.0 };
    let deferred: f64 = followed.iter().map(|switch| deferral(switch.key, primes)).sum();
    // Of the shares' polynomials, only the first c₁ is rounded alone. The other c₁ and the last c₀ share a
    // forward NTT with a switch, and the other c₀ are not rounded at all.
    let shared = shares as f64 * primes as f64 * NTT;
    let unrounded = (shares - 1) as f64 * (division(dropped, primes) - primes as f64 * REDUCE);
    deferred + if dropped > 0 { shared + unrounded } else { 0.0 }
}

/// Getting a ciphertext of k primes ready to multiply others by.
pub fn operand(k: usize) -> f64 {
    2.0 * (extension(k) + k as f64 * NTT + conversion(k, k))
}

/// Each of those products, before the switch with which it is rounded.
pub fn product(k: usize) -> f64 {
    let shared = 2.0 * k as f64 * NTT;
    2.0 * extension(k) + 2.0 * k as f64 * (4.0 + 3.0 * REDUCE) + 3.0 * division(k, k) - shared
}

fn extension(k: usize) -> f64 {
    2.0 * k as f64 * NTT + conversion(k, k)
}

/// Drawing a flood, and adding it.
pub fn flood(primes: usize) -> f64 {
    (3.6 * primes as f64 + 3.2) * NTT
}
