//! The randomness that seals a response.

use pdte_nostd::internal::bfv::Modulus;
use pdte_nostd::internal::bfv::sample::Sampler;
use pdte_nostd::internal::ring::{Executor, FLOOD_TOP};

const DIGIT: u32 = 1 << 30;

/// With a public key (p₀, p₁), the encryption of zero (p₀·u + flood, p₁·u + error).
pub struct Flooding {
    pub u: Vec<i32>,
    pub error: Vec<i32>,
    /// The flood's digits in base 2^30, descending. Only the first has a sign.
    digits: Vec<Vec<i32>>,
}

impl Flooding {
    /// Each polynomial has its own stream of the seed, so that they can be drawn side by side.
    pub fn new(seed: &[u8; 32], degree: usize, primes: usize, executor: &impl Executor) -> Self {
        let mut drawn = executor.map(2 + primes, |stream| {
            let (mut sampler, places) = (Sampler::new(seed, stream as u64), 0..degree);
            match stream {
                0 => places.map(|_| sampler.error()).collect(),
                1 => places.map(|_| sampler.ternary()).collect(),
                2 => places.map(|_| sampler.below(2 * FLOOD_TOP) as i32 - FLOOD_TOP as i32).collect(),
                _ => places.map(|_| (sampler.word() % DIGIT) as i32).collect(),
            }
        });
        Self { error: drawn.remove(0), u: drawn.remove(0), digits: drawn }
    }

    /// The flood's coefficients modulo a prime.
    pub fn flood(&self, modulus: Modulus) -> Vec<u32> {
        let mut residues: Vec<_> = self.digits[0].iter().map(|&top| modulus.lift(top)).collect();
        for digits in &self.digits[1..] {
            for (residue, &digit) in residues.iter_mut().zip(digits) {
                let number = u64::from(*residue) * u64::from(DIGIT) + digit as u64;
                *residue = modulus.montgomery(modulus.reduce(number));
            }
        }
        residues
    }
}
