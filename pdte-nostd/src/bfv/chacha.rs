//! ChaCha20, with one block in each lane of a vector. `rand_chacha` has vectors for x86 alone, and
//! without them it takes a third of an encryption in WebAssembly.

use rand_core::block::{BlockRng, BlockRngCore};
use wide::u32x4;

const LANES: usize = 4;
const BLOCK_WORDS: usize = 16;
const DOUBLE_ROUNDS: usize = 10;

pub type Stream = BlockRng<Blocks>;

/// The stream of a key with a 64-bit nonce, and a 64-bit counter from 0.
pub fn stream(key: &[u8; 32], nonce: u64) -> Stream {
    let bytes =
        [*b"expand 32-byte k"].into_iter().flatten().chain(*key).chain([0; 8]).chain(nonce.to_le_bytes());
    let mut input = [0; BLOCK_WORDS];
    bytes.enumerate().for_each(|(index, byte)| input[index / 4] |= u32::from(byte) << (8 * (index % 4)));
    Stream::new(Blocks { input, counter: 0 })
}

pub struct Blocks {
    /// A block's input, but for its counter.
    input: [u32; BLOCK_WORDS],
    counter: u64,
}

/// Four blocks, end to end. A bare array of this length has no `Default`.
pub struct Words([u32; LANES * BLOCK_WORDS]);

impl BlockRngCore for Blocks {
    type Item = u32;
    type Results = Words;

    fn generate(&mut self, words: &mut Words) {
        let counters = [0, 1, 2, 3].map(|lane| self.counter + lane);
        self.counter += LANES as u64;
        let mut input = self.input.map(u32x4::splat);
        input[12] = counters.map(|counter| counter as u32).into();
        input[13] = counters.map(|counter| (counter >> 32) as u32).into();

        let mut state = input;
        for _ in 0..DOUBLE_ROUNDS {
            quarter_round(&mut state, [0, 4, 8, 12]);
            quarter_round(&mut state, [1, 5, 9, 13]);
            quarter_round(&mut state, [2, 6, 10, 14]);
            quarter_round(&mut state, [3, 7, 11, 15]);
            quarter_round(&mut state, [0, 5, 10, 15]);
            quarter_round(&mut state, [1, 6, 11, 12]);
            quarter_round(&mut state, [2, 7, 8, 13]);
            quarter_round(&mut state, [3, 4, 9, 14]);
        }
        for word in 0..BLOCK_WORDS {
            for (lane, value) in (state[word] + input[word]).to_array().into_iter().enumerate() {
                words.0[lane * BLOCK_WORDS + word] = value;
            }
        }
    }
}

#[inline(always)]
fn quarter_round(state: &mut [u32x4; BLOCK_WORDS], [a, b, c, d]: [usize; 4]) {
    mix(state, [a, b, d], 16);
    mix(state, [c, d, b], 12);
    mix(state, [a, b, d], 8);
    mix(state, [c, d, b], 7);
}

#[inline(always)]
fn mix(state: &mut [u32x4; BLOCK_WORDS], [sum, addend, rotated]: [usize; 3], bits: u32) {
    state[sum] += state[addend];
    let mixed = state[rotated] ^ state[sum];
    state[rotated] = mixed << bits | mixed >> (32 - bits);
}

impl Default for Words {
    fn default() -> Self {
        Self([0; LANES * BLOCK_WORDS])
    }
}

impl AsRef<[u32]> for Words {
    fn as_ref(&self) -> &[u32] {
        &self.0
    }
}

impl AsMut<[u32]> for Words {
    fn as_mut(&mut self) -> &mut [u32] {
        &mut self.0
    }
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha20Rng;
    use rand_core::{RngCore, SeedableRng};

    #[test]
    fn the_stream_is_rand_chachas() {
        let key = core::array::from_fn(|index| (37 * index + 200) as u8);
        // The last start is just before the counter's low word wraps.
        for (nonce, block) in [(0, 0), (65537, 0), (u64::MAX - 1, (1 << 32) - 2)] {
            let (mut ours, mut theirs) = (super::stream(&key, nonce), ChaCha20Rng::from_seed(key));
            ours.core.counter = block;
            theirs.set_stream(nonce);
            theirs.set_word_pos(u128::from(block) * 16);
            assert!((0..1000).all(|_| ours.next_u32() == theirs.next_u32()), "nonce {nonce}");
        }
    }
}
