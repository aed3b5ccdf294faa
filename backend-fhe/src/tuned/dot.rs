//! Sums of products of ciphertexts with polynomials, modulo one prime.
//!
//! A model's polynomials are far larger than any cache, so this runs at the speed of memory. It works
//! on a tile of every limb at a time, and so reads each from memory once for all the sums.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::field::{Field, MOST_TERMS, Wide};
use super::kernels::Kernels;
use super::limb::{Limb, Line, Pair};
use super::vector::{LINE, Vector, vectorize};

/// The entries of a tile: one page of memory.
const TILE: usize = 1024;
/// The terms that are summed in registers.
const GROUP: usize = MOST_TERMS;
/// The vectors that are summed side by side.
const BLOCK: usize = 2;
/// The entries between one that is used and one that is fetched into the first cache.
const AHEAD: usize = 2 * LINE;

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

type Tile = [Line; TILE / LINE];
type Block<V> = [<V as Vector>::Lanes; BLOCK];

/// One tile of a term.
#[derive(Clone, Copy)]
struct Term<'a> {
    multiplier: &'a Tile,
    pair: [&'a Tile; 2],
    /// What to fetch from memory meanwhile.
    upcoming: &'a Tile,
}

struct Operands<'a> {
    terms: usize,
    pairs: &'a [Pair<'a>],
    multipliers: &'a [&'a [u32]],
    tiles: usize,
}

#[inline(always)]
fn tile_of(limb: &[u32], tile: usize) -> &Tile {
    &cast_slice(limb)[tile]
}

impl<'a> Operands<'a> {
    #[inline(always)]
    fn sum<V: Vector>(&self, field: Field<V>, sums: &mut [[Limb; 2]]) {
        let (inputs, lists) = (self.pairs.len() / self.terms, self.multipliers.len() / self.terms);
        let mut terms = Vec::with_capacity(self.terms);
        for tile in 0..self.tiles {
            for list in 0..lists {
                for input in 0..inputs {
                    terms.clear();
                    terms.extend((0..self.terms).map(|term| self.term(input, list, term, tile)));
                    let [first, second] = &mut sums[input * lists + list];
                    let mut sum = [first, second].map(|limb| &mut cast_slice_mut::<_, Tile>(limb)[tile]);
                    for (group, terms) in terms.chunks(GROUP).enumerate() {
                        sum_group(field, terms, &mut sum, group > 0);
                    }
                }
            }
        }
    }

    /// The inputs take turns to fetch the next list, which after the last is the first one's next tile.
    fn term(&self, input: usize, list: usize, term: usize, tile: usize) -> Term<'a> {
        let (place, inputs) = (list * self.terms + term, self.pairs.len() / self.terms);
        let multiplier = tile_of(self.multipliers[place], tile);
        let upcoming = match self.multipliers.get(place + self.terms) {
            _ if term % inputs != input => multiplier,
            Some(next) => tile_of(next, tile),
            None => tile_of(self.multipliers[term], (tile + 1) % self.tiles),
        };
        Term {
            multiplier,
            pair: self.pairs[input * self.terms + term].map(|limb| tile_of(limb, tile)),
            upcoming,
        }
    }
}

/// Sums a few terms in registers, a block at a time.
#[inline(always)]
fn sum_group<V: Vector>(field: Field<V>, terms: &[Term], sum: &mut [&mut Tile; 2], adds_to_earlier: bool) {
    let block_words = BLOCK * V::WIDTH;
    for index in 0..TILE / block_words {
        let mut wide: [[Wide<V>; BLOCK]; 2] = Zeroable::zeroed();
        for &Term { multiplier, pair: [a, b], upcoming } in terms {
            for line in 0..block_words.div_ceil(LINE) {
                let word = index * block_words + line * LINE;
                field.v.prefetch(address(upcoming, word));
                // These are too many streams for a processor to follow by itself.
                field.v.prefetch_near(address(multiplier, word + AHEAD));
                field.v.prefetch_near(address(a, word + AHEAD));
                field.v.prefetch_near(address(b, word + AHEAD));
            }
            let (m, a, b) = (block::<V>(multiplier, index), block::<V>(a, index), block::<V>(b, index));
            for place in 0..BLOCK {
                wide[0][place] = field.accumulate(wide[0][place], m[place], a[place]);
                wide[1][place] = field.accumulate(wide[1][place], m[place], b[place]);
            }
        }
        for (sum, wide) in sum.iter_mut().zip(wide) {
            for (out, wide) in cast_slice_mut::<_, Block<V>>(*sum)[index].iter_mut().zip(wide) {
                *out = if adds_to_earlier { field.add(*out, field.reduce(wide)) } else { field.reduce(wide) };
            }
        }
    }
}

#[inline(always)]
fn block<V: Vector>(tile: &Tile, index: usize) -> &Block<V> {
    &cast_slice(tile)[index]
}

#[inline(always)]
fn address(tile: &Tile, word: usize) -> *const u32 {
    tile.as_ptr().cast::<u32>().wrapping_add(word)
}
