//! Seed expansion, as the wire format defines it: ChaCha20, read in little-endian words.

use rand_core::RngCore;
#[cfg(not(feature = "wasm"))]
use {rand_chacha::ChaCha20Rng as Stream, rand_core::SeedableRng};

#[cfg(feature = "wasm")]
use super::chacha::{Stream, stream};
use super::{Factor, PLAIN_MODULUS, PRIME_BITS, PRIMES};

/// The transform of the c₁ that a public seed stands for, modulo one factor.
pub fn uniform(seed: &[u8; 32], factor: Factor) -> impl Iterator<Item = u32> + use<> {
    let mut sampler = match factor {
        Factor::Plain => Sampler::new(seed, PLAIN_MODULUS.into()),
        Factor::Prime(index) => Sampler::new(seed, index as u64),
    };
    core::iter::repeat_with(move || match factor {
        Factor::Plain => sampler.plain(),
        Factor::Prime(index) => sampler.residue(index),
    })
}

#[cfg(not(feature = "wasm"))]
fn stream(seed: &[u8; 32], nonce: u64) -> Stream {
    let mut stream = Stream::from_seed(*seed);
    stream.set_stream(nonce);
    stream
}

/// One of a seed's independent streams of samples. Its state is overwritten when it is dropped.
pub struct Sampler(Stream);

impl Sampler {
    /// The stream of a seed with a nonce.
    pub fn new(seed: &[u8; 32], nonce: u64) -> Self {
        Self(stream(seed, nonce))
    }

    /// 32 uniform bits.
    #[inline]
    pub fn word(&mut self) -> u32 {
        self.0.next_u32()
    }

    /// A seed for other streams.
    pub fn seed(&mut self) -> [u8; 32] {
        let mut seed = [0; 32];
        self.0.fill_bytes(&mut seed);
        seed
    }

    /// Uniform modulo the prime of this index. The time depends only on the rejected words.
    #[inline]
    pub fn residue(&mut self, prime: usize) -> u32 {
        loop {
            let candidate = self.word() & ((1 << PRIME_BITS) - 1);
            if candidate < PRIMES[prime] {
                return candidate;
            }
        }
    }

    /// Uniform in `0..bound`. The time depends only on the rejected words.
    #[inline]
    pub fn below(&mut self, bound: u32) -> u32 {
        loop {
            let product = u64::from(self.word()) * u64::from(bound);
            if product as u32 >= bound.wrapping_neg() % bound {
                return (product >> 32) as u32;
            }
        }
    }

    /// Uniform modulo t.
    #[inline]
    pub fn plain(&mut self) -> u32 {
        self.below(PLAIN_MODULUS)
    }

    /// -1, 0 or 1, each within 2^-32 of one third. Constant time.
    #[inline]
    pub fn ternary(&mut self) -> i32 {
        (((u64::from(self.word()) * 3) >> 32) as i32).wrapping_sub(1)
    }

    /// A centred binomial error of variance 10.5, which is a deviation of 3.24. Constant time.
    #[inline]
    pub fn error(&mut self) -> i32 {
        let mut ones = || (self.word() & ((1 << 21) - 1)).count_ones() as i32;
        ones().wrapping_sub(ones())
    }
}

impl Drop for Sampler {
    fn drop(&mut self) {
        self.0 = stream(&[0; 32], 0);
        core::hint::black_box(&mut self.0);
    }
}
