//! Secret polynomials, whose coefficients are -1, 0 or 1.

use crate::bfv::modulus::Modulus;
use crate::bfv::sample::uniform;
use crate::bfv::{Factor, ntt};

/// The coefficients in one word.
const IN_A_WORD: usize = 16;

/// Writes the transform of a secret. In a ring r times as wide as its own, it is spread out as s(X^r).
pub fn transform(modulus: Modulus, secret: impl ExactSizeIterator<Item = i32>, values: &mut [u32]) {
    let spacing = values.len() / secret.len();
    values.fill(0);
    for (power, s) in secret.enumerate() {
        values[power * spacing] = modulus.lift(s);
    }
    ntt::forward(modulus, values);
}

/// A secret in two bits a coefficient, so that it is drawn once and not for each factor of a modulus.
#[derive(Clone, Copy)]
pub struct Ternary<'a>(&'a [u32]);

impl<'a> Ternary<'a> {
    /// Keeps a secret at the start of `words`.
    pub fn keep(secret: impl ExactSizeIterator<Item = i32>, words: &'a mut [u32]) -> Self {
        let words = &mut words[..secret.len() / IN_A_WORD];
        for (power, s) in secret.enumerate() {
            let word = &mut words[power / IN_A_WORD];
            *word = *word << 2 | s as u32 & 3;
        }
        Self(words)
    }

    fn coefficient(self, power: usize) -> i32 {
        let on_top = self.0[power / IN_A_WORD] << (2 * (power % IN_A_WORD));
        on_top as i32 >> 30
    }

    /// Writes its [`transform`].
    pub fn transform(self, modulus: Modulus, values: &mut [u32]) {
        transform(modulus, (0..self.0.len() * IN_A_WORD).map(|power| self.coefficient(power)), values);
    }

    /// Writes the transform of it times the c₁ of a public seed.
    pub fn mask(self, seed: &[u8; 32], factor: Factor, values: &mut [u32]) {
        let modulus = factor.modulus();
        self.transform(modulus, values);
        values.iter_mut().zip(uniform(seed, factor)).for_each(|(s, c1)| *s = modulus.mul(*s, c1));
    }
}
