//! Key-switching keys: what each is.

use core::ops::Range;

use serde::{Deserialize, Serialize};

/// The [`KeySpec::element`] of a relinearisation key.
pub const RELINEARIZATION: u32 = 0;

/// One key-switching key that a card asks for.
///
/// Switching is hybrid: the ciphertext's primes are cut into RNS digits of `special` primes, and the
/// key lives modulo those and the `special` primes that follow them in [`PRIMES`](super::PRIMES). See Han and
/// Ki, "Better Bootstrapping for Approximate Homomorphic Encryption" (CT-RSA 2020).
///
/// With P the product of the special primes, each RNS digit's ciphertext encrypts P times the secret that the key
/// switches from, modulo the RNS digit's own primes, and 0 modulo all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct KeySpec {
    /// What it is for, as [`Self::kind`] reads it.
    pub element: u32,
    /// The most primes of the ciphertexts that it serves.
    pub primes: u8,
    /// The special primes.
    pub special: u8,
}

/// The secrets that a key switches between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyKind {
    /// Element 0: from s² to s.
    Relinearization,
    /// An odd element g: from s(X^g) to s.
    Galois(usize),
    /// Any other element r: from s to s'(X^r), where s' is the secret of a ring r times as narrow.
    Narrowing(usize),
}

impl KeySpec {
    /// The key with the fewest RNS digits that `most` primes in all allow. It has at least one special prime.
    pub(crate) fn fitting(element: u32, primes: usize, most: usize) -> Self {
        let room = most.saturating_sub(primes).max(1);
        let digits = primes.div_ceil(room);
        Self { element, primes: primes as u8, special: primes.div_ceil(digits) as u8 }
    }

    /// The key that takes a sealed response to a ring `ratio` times as narrow. The prime that is
    /// dropped afterwards takes this switch's noise with it.
    pub const fn narrowing(ratio: usize) -> Self {
        Self { element: ratio as u32, primes: 2, special: 1 }
    }

    /// What it switches between.
    pub fn kind(self) -> KeyKind {
        match self.element as usize {
            0 => KeyKind::Relinearization,
            odd if odd % 2 == 1 => KeyKind::Galois(odd),
            even => KeyKind::Narrowing(even),
        }
    }

    /// The primes that the key itself lives modulo.
    pub fn all_primes(self) -> usize {
        usize::from(self.primes) + usize::from(self.special)
    }

    /// The indices of the special primes.
    pub fn special_primes(self) -> Range<usize> {
        self.primes.into()..self.all_primes()
    }

    /// The indices of each RNS digit's primes.
    pub fn rns_digits(self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.rns_digits_at(self.primes.into())
    }

    /// The same for a ciphertext of this many primes. It leaves the key's later RNS digits unused.
    pub fn rns_digits_at(self, primes: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        let size = usize::from(self.special);
        (0..primes).step_by(size).map(move |first| first..primes.min(first + size))
    }
}
