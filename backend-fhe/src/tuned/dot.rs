//! Sums of products of ciphertexts with polynomials, modulo one prime.
//!
//! A model's polynomials are far larger than any cache, so this runs at the speed of memory. It works
//! on a tile of every limb at a time, and so reads the ciphertexts from memory once for all the sums.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::field::{Field, MOST_TERMS, Wide};
use super::kernels::Kernels;
use super::limb::{Limb, Pair};
use super::vector::{LINE, Vector, vectorize};

/// The entries of a tile: one page of memory.
const TILE: usize = 1024;
/// The terms that are summed in registers.
const GROUP: usize = 8;
const _: () = assert!(GROUP <= MOST_TERMS);
/// The vectors that are summed side by side.
const BLOCK: usize = 2;

impl Kernels {
    /// (Σ mᵢ·aᵢ, Σ mᵢ·bᵢ) for one or more pairs (aᵢ, bᵢ), and each run of as many multipliers mᵢ. The pairs or
    /// the multipliers are in [Montgomery's form](pdte_nostd::internal::bfv::Modulus::montgomery).
    pub fn dots(self, pairs: &[Pair], multipliers: &[&[u32]]) -> Vec<[Limb; 2]> {
        let scratch = |_| [(); 2].map(|()| Limb::scratch(multipliers[0].len()));
        let mut sums: Vec<_> = multipliers.chunks(pairs.len()).map(scratch).collect();
        vectorize!(self.instructions, |v| dots(Field::new(v, self.modulus), pairs, multipliers, &mut sums));
        sums
    }

    /// The same for one run.
    pub fn dot(self, pairs: &[Pair], multipliers: &[&[u32]]) -> [Limb; 2] {
        self.dots(pairs, multipliers).remove(0)
    }
}

type Block<V> = [<V as Vector>::Lanes; BLOCK];

#[inline(always)]
fn blocks<V: Vector>(limb: &[u32], tile: usize) -> &[Block<V>] {
    cast_slice(&limb.as_chunks::<TILE>().0[tile])
}

#[inline(always)]
fn dots<V: Vector>(field: Field<V>, pairs: &[Pair], multipliers: &[&[u32]], sums: &mut [[Limb; 2]]) {
    let tiles = multipliers[0].len() / TILE;
    for tile in 0..tiles {
        for (run, sum) in sums.iter_mut().enumerate() {
            let [first, second] =
                sum.each_mut().map(|limb| cast_slice_mut(&mut limb.as_chunks_mut::<TILE>().0[tile]));
            for (group, group_pairs) in pairs.chunks(GROUP).enumerate() {
                let start = run * pairs.len() + group * GROUP;
                let mut terms = [[&[][..]; 4]; GROUP];
                for (place, [a, b]) in group_pairs.iter().enumerate() {
                    // The multiplier that is a group further on, which past the last is in the next tile.
                    let later = start + place + group_pairs.len();
                    let (next, next_tile) =
                        (later % multipliers.len(), (tile + later / multipliers.len()) % tiles);
                    terms[place] = [
                        blocks::<V>(multipliers[start + place], tile),
                        blocks::<V>(a, tile),
                        blocks::<V>(b, tile),
                        blocks::<V>(multipliers[next], next_tile),
                    ];
                }
                sum_group(field, &terms[..group_pairs.len()], [first, second], group > 0);
            }
        }
    }
}

/// Sums a tile of terms `[m, a, b, next]`, and meanwhile fetches each `next`.
#[inline(always)]
fn sum_group<V: Vector>(
    field: Field<V>,
    terms: &[[&[Block<V>]; 4]],
    [first, second]: [&mut [Block<V>]; 2],
    adds_to_earlier: bool,
) {
    for (index, (first, second)) in first.iter_mut().zip(second).enumerate() {
        let mut sums: [[Wide<V>; BLOCK]; 2] = Zeroable::zeroed();
        for [m, a, b, next] in terms {
            for line in cast_slice::<_, u32>(&next[index]).chunks(LINE) {
                field.v.prefetch(line.as_ptr());
            }
            for place in 0..BLOCK {
                sums[0][place] = field.accumulate(sums[0][place], m[index][place], a[index][place]);
                sums[1][place] = field.accumulate(sums[1][place], m[index][place], b[index][place]);
            }
        }
        for (out, sums) in [first, second].into_iter().zip(sums) {
            for (out, sum) in out.iter_mut().zip(sums) {
                *out = if adds_to_earlier { field.add(*out, field.reduce(sum)) } else { field.reduce(sum) };
            }
        }
    }
}
