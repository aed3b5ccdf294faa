//! The randomness that seals a response.

use pdte_nostd::internal::bfv::Modulus;
use pdte_nostd::internal::bfv::sample::Sampler;
use pdte_nostd::internal::ring::FLOOD_TOP;

const DIGIT: u32 = 1 << 30;

/// With a public key (p₀, p₁), the encryption of zero (p₀·u + flood, p₁·u + error).
pub struct Flooding {
    pub u: Vec<i32>,
    pub error: Vec<i32>,
    /// The flood's signed top digit in base 2^30, and its other digits, descending.
    top: Vec<i32>,
    digits: Vec<Vec<u32>>,
}

impl Flooding {
    pub fn new(seed: &[u8; 32], degree: usize, primes: usize) -> Self {
        let mut sampler = Sampler::new(seed, 0);
        Self {
            u: (0..degree).map(|_| sampler.ternary()).collect(),
            error: (0..degree).map(|_| sampler.error()).collect(),
            top: (0..degree).map(|_| sampler.below(2 * FLOOD_TOP) as i32 - FLOOD_TOP as i32).collect(),
            digits: (1..primes).map(|_| (0..degree).map(|_| sampler.word() % DIGIT).collect()).collect(),
        }
    }

    /// The flood's coefficients modulo a prime.
    pub fn flood(&self, modulus: Modulus) -> Vec<u32> {
        let mut residues: Vec<_> = self.top.iter().map(|&top| modulus.lift(top)).collect();
        for digits in &self.digits {
            for (residue, &digit) in residues.iter_mut().zip(digits) {
                let number = u64::from(*residue) * u64::from(DIGIT) + u64::from(digit);
                *residue = modulus.montgomery(modulus.reduce(number));
            }
        }
        residues
    }
}
