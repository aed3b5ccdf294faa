//! Sums of products of ciphertexts with polynomials, modulo one prime.
//!
//! A model's polynomials are far larger than any cache, so this runs at the speed of memory. It works
//! on a tile of every limb at a time, and so reads each from memory once for all the sums.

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
    /// (Σ mᵢ·aᵢ, Σ mᵢ·bᵢ) for one or more pairs (aᵢ, bᵢ) and as many multipliers mᵢ. The pairs or the multipliers
    /// are in [Montgomery's form](pdte_nostd::internal::bfv::Modulus::montgomery).
    pub fn dot(self, pairs: &[Pair], multipliers: &[&[u32]]) -> [Limb; 2] {
        self.dots(pairs.len(), pairs, multipliers).remove(0)
    }

    /// The same for each run of `terms` pairs, and within it for each run of as many multipliers.
    pub fn dots(self, terms: usize, pairs: &[Pair], multipliers: &[&[u32]]) -> Vec<[Limb; 2]> {
        let (count, degree) = ((pairs.len() / terms) * (multipliers.len() / terms), multipliers[0].len());
        let mut sums: Vec<_> = (0..count).map(|_| [Limb::scratch(degree), Limb::scratch(degree)]).collect();
        let operands = Operands { terms, pairs, multipliers, tiles: degree / TILE };
        vectorize!(self.instructions, |v| operands.sum(Field::new(v, self.modulus), &mut sums));
        sums
    }
}

type Block<V> = [<V as Vector>::Lanes; BLOCK];
/// A tile each of m, a, b and a later multiplier.
type Term<'a, V> = [&'a [Block<V>]; 4];

#[inline(always)]
fn blocks_mut<V: Vector>(limb: &mut [u32], tile: usize) -> &mut [Block<V>] {
    cast_slice_mut(&mut limb.as_chunks_mut::<TILE>().0[tile])
}

#[inline(always)]
fn blocks<V: Vector>(limb: &[u32], tile: usize) -> &[Block<V>] {
    cast_slice(&limb.as_chunks::<TILE>().0[tile])
}

struct Operands<'a> {
    terms: usize,
    pairs: &'a [Pair<'a>],
    multipliers: &'a [&'a [u32]],
    tiles: usize,
}

impl Operands<'_> {
    #[inline(always)]
    fn sum<V: Vector>(&self, field: Field<V>, sums: &mut [[Limb; 2]]) {
        let lists = self.multipliers.len() / self.terms;
        for tile in 0..self.tiles {
            for list in 0..lists {
                for (input, pairs) in self.pairs.chunks(self.terms).enumerate() {
                    let [first, second] = &mut sums[input * lists + list];
                    let (first, second) = (blocks_mut::<V>(first, tile), blocks_mut::<V>(second, tile));
                    for (group, pairs) in pairs.chunks(GROUP).enumerate() {
                        let terms = self.group::<V>(pairs, list * self.terms + group * GROUP, tile);
                        sum_group(field, &terms[..pairs.len()], [first, second], group > 0);
                    }
                }
            }
        }
    }

    /// A tile of some pairs, with the multipliers from one on.
    #[inline(always)]
    fn group<'a, V: Vector>(&'a self, pairs: &[Pair<'a>], first: usize, tile: usize) -> [Term<'a, V>; GROUP] {
        let (mut terms, count) = ([[&[][..]; 4]; GROUP], self.multipliers.len());
        for (place, [a, b]) in pairs.iter().enumerate() {
            // The multiplier that is a group further on, which past the last is in the next tile.
            let later = first + place + pairs.len();
            let next = blocks::<V>(self.multipliers[later % count], (tile + later / count) % self.tiles);
            terms[place] = [
                blocks::<V>(self.multipliers[first + place], tile),
                blocks::<V>(a, tile),
                blocks::<V>(b, tile),
                next,
            ];
        }
        terms
    }
}

/// Sums a tile of a few terms, and meanwhile fetches the next multipliers.
#[inline(always)]
fn sum_group<V: Vector>(
    field: Field<V>,
    terms: &[Term<V>],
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
