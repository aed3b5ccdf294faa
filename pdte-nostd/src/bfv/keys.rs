//! Key-switching keys: what each is, and which one serves an operation.

use core::ops::Range;

use serde::{Deserialize, Serialize};

use super::slots::rotation;

/// The [`KeySpec::element`] of a relinearisation key.
pub const RELINEARIZATION: u32 = 0;

/// The most times in a row that one key is used for one automorphism.
const MOST_REPEATS: usize = 16;
/// The most rotations of one ciphertext that share its digits.
pub const MOST_HOISTED: usize = 4;

/// One key-switching key that a card asks for.
///
/// Switching is hybrid: the ciphertext's primes are cut into digits of `special` primes, and the
/// key lives modulo those and the `special` primes that follow them in [`PRIMES`](super::PRIMES).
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
    /// The key with the fewest digits that `most` primes in all allow.
    pub(crate) fn fitting(element: u32, primes: usize, most: usize) -> Self {
        let digits = primes.div_ceil(most - primes);
        Self { element, primes: primes as u8, special: primes.div_ceil(digits) as u8 }
    }

    /// The key that takes a sealed response to a ring `ratio` times as narrow. The prime that is
    /// dropped afterwards takes this switch's noise with it.
    pub fn narrowing(ratio: usize) -> Self {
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

    /// The indices of each digit's primes.
    pub fn digits(self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.digits_at(self.primes.into())
    }

    /// The same for a ciphertext of this many primes. It leaves the key's later digits unused.
    pub fn digits_at(self, primes: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        let size = usize::from(self.special);
        (0..primes).step_by(size).map(move |first| first..primes.min(first + size))
    }

    /// How many uses of this key make up `element`'s automorphism.
    fn repeats(self, element: u32, degree: usize) -> Option<usize> {
        let KeyKind::Galois(step) = self.kind() else { return (self.element == element).then_some(1) };
        let powers = core::iter::successors(Some(step), |power| Some((power * step) & (2 * degree - 1)));
        powers.take(MOST_REPEATS).position(|power| power == element as usize).map(|before| before + 1)
    }
}

/// The place of the key that does `element`'s switch at a level, and how many times to use it.
///
/// A key serves its own level and all below, and a Galois key the first powers of its element. The
/// fewest uses win, and then the fewest primes.
pub fn choose_key(
    keys: impl Iterator<Item = KeySpec>,
    element: u32,
    primes: usize,
    degree: usize,
) -> Option<(usize, usize)> {
    let high_enough = keys.enumerate().filter(|(_, key)| usize::from(key.primes) >= primes);
    let ways =
        high_enough.filter_map(|(place, key)| Some((key.repeats(element, degree)?, key.primes, place)));
    ways.min().map(|(repeats, _, place)| (place, repeats))
}

/// How many of the rotations by `step`, 2·`step` and so on can be *hoisted*: made from one ciphertext, which is
/// cut into digits once for them all. Each has to have a key of its own, and all those the same primes. A
/// rotation alone counts as one.
pub fn hoistable(
    keys: impl Iterator<Item = KeySpec> + Clone,
    step: usize,
    primes: usize,
    degree: usize,
) -> usize {
    let special_primes = |multiple: usize| {
        let (place, repeats) = choose_key(keys.clone(), rotation(multiple * step, degree), primes, degree)?;
        keys.clone().nth(place).filter(|_| repeats == 1).map(KeySpec::special_primes)
    };
    let Some(first) = special_primes(1) else { return 1 };
    1 + (2..=MOST_HOISTED).take_while(|&multiple| special_primes(multiple).as_ref() == Some(&first)).count()
}
