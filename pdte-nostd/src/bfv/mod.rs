//! The BFV parameters and the arithmetic that the wire format is defined by.

pub mod modulus;
pub mod ntt;
pub mod sample;
pub mod slots;

use serde::{Deserialize, Serialize};

use crate::Error;

/// The plaintext modulus (t, the paper's p): the least prime with slots at every degree in use.
pub const PLAIN_MODULUS: u32 = 65537;

/// The bits of every prime. At this size products fit 64 bits sixteen times over, and a Cortex-M4
/// or one SIMD lane multiplies in one instruction.
pub const PRIME_BITS: u32 = 30;

/// The largest primes under 2^30 that are 1 modulo 2^15, descending. Every modulus is a prefix of
/// this list. Only the server's products, which publish nothing, reach past the fourteenth.
pub const PRIMES: [u32; 28] = [
    1073643521, 1073479681, 1073184769, 1073053697, 1072857089, 1072496641, 1071513601, 1071415297,
    1071087617, 1070727169, 1070432257, 1069219841, 1068564481, 1068466177, 1068433409, 1068236801,
    1067876353, 1067548673, 1066893313, 1066172417, 1065811969, 1065779201, 1065484289, 1064697857,
    1064599553, 1063616513, 1063452673, 1063321601,
];

/// The most bits of modulus for 128-bit classical security, by degree, for a ternary secret and
/// errors of deviation 3.19. Smaller degrees have no room for flooding.
pub(crate) const SECURITY: [(usize, u32); 2] = [(8192, 214), (16384, 430)];

/// Refuses a ring that is weaker than [`SECURITY`] allows.
pub(crate) fn check_security(degree: usize, primes: usize) -> Result<(), Error> {
    let entry = SECURITY.iter().find(|entry| entry.0 == degree);
    let &(_, most) = entry.ok_or(Error::InvalidCard("the degree is neither 8192 nor 16384"))?;
    let bits = primes as u32 * PRIME_BITS;
    if bits > most { Err(Error::Insecure { degree: degree as u32, bits, most }) } else { Ok(()) }
}

/// The [`KeySpec::element`] of a relinearisation key. Galois elements are odd.
pub const RELINEARIZATION: u32 = 0;

/// One key-switching key that a card asks for.
///
/// Switching is hybrid: the ciphertext's primes are cut into digits of `special` primes, and the
/// key lives modulo those and the `special` primes that follow them in [`PRIMES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct KeySpec {
    /// The key switches from s(X^element), or from s² for [`RELINEARIZATION`].
    pub element: u32,
    /// The primes of the ciphertexts that it serves.
    pub primes: u8,
    /// The special primes.
    pub special: u8,
}

impl KeySpec {
    /// The key with the fewest digits that `most` primes in all allow.
    pub(crate) fn fitting(element: u32, primes: usize, most: usize) -> Self {
        let digits = primes.div_ceil(most - primes);
        Self { element, primes: primes as u8, special: primes.div_ceil(digits) as u8 }
    }

    /// The primes that the key itself lives modulo.
    pub fn all_primes(self) -> usize {
        usize::from(self.primes) + usize::from(self.special)
    }

    /// The indices of each digit's primes.
    pub fn digits(self) -> impl ExactSizeIterator<Item = core::ops::Range<usize>> {
        let (primes, size) = (usize::from(self.primes), usize::from(self.special));
        (0..primes).step_by(size).map(move |first| first..primes.min(first + size))
    }
}
