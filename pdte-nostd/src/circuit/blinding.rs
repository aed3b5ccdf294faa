//! The randomness that keeps the model private, drawn anew for each query, row and tree.
//!
//! Each edge of a tree has a cost: for a split's bit b, b on the left and 1 - b on the right. A
//! leaf's path sum s adds up the costs above it. The client gets, for the leaves in a random order:
//!
//! | Plane      | Value                          | Where the leaf is not reached |
//! |------------|--------------------------------|-------------------------------|
//! | the marker | r·s, with r ≠ 0 for each leaf  | uniform, but not zero         |
//! | each chunk | v + Σ rₑ·costₑ, over its edges | uniform, and independent of v |
//!
//! A factor for each edge holds up against a client that makes the bits something other than 0 or 1.
//! A chunk opens only where every cost above it is zero, and a split's two costs never both are. The
//! marker cannot be weighed so: its terms would cancel by chance, and mark a second leaf.
//!
//! A comparison without a tree is a marker alone. Whatever its s is, the client sees only whether it
//! is zero.

use alloc::vec;
use alloc::vec::Vec;

use crate::bfv::PLAIN_MODULUS;
use crate::bfv::modulus::PLAIN;
use crate::bfv::sample::Sampler;
use crate::model::Program;
use crate::parameters::{Reveal, Shape};

/// The masks of one query, for each row, tree and value. They sum to zero over a group's trees.
pub struct Masks<'a> {
    shape: &'a Shape,
    masks: Vec<u64>,
}

impl<'a> Masks<'a> {
    pub fn new(shape: &'a Shape, rows: usize, mut sampler: Sampler) -> Self {
        let mut masks = Vec::new();
        if let Reveal::Totals { per_leaf, .. } = shape.reveal {
            let row_masks = shape.trees as usize * usize::from(per_leaf);
            masks.resize(rows * row_masks, 0u64);
            for row in masks.chunks_mut(row_masks) {
                let (first, others) = row.split_at_mut(shape.totals().min(row_masks));
                for (index, mask) in others.iter_mut().enumerate() {
                    *mask = u64::from(sampler.word()) << 32 | u64::from(sampler.word());
                    let balance = &mut first[index % shape.totals()];
                    *balance = balance.wrapping_sub(*mask);
                }
            }
        }
        Self { shape, masks }
    }

    /// The chunks of a leaf's masked values. Masking whole values before they are cut keeps the
    /// carries between chunks secret too.
    fn chunks(&self, row: usize, tree: usize, values: &[u64]) -> impl Iterator<Item = u32> {
        let (per_leaf, chunks) = match self.shape.reveal {
            Reveal::Totals { per_leaf, chunks, .. } => (usize::from(per_leaf), chunks),
            Reveal::Bits { .. } => (0, 0),
        };
        let masks = &self.masks[(row * self.shape.trees as usize + tree) * per_leaf..][..per_leaf];
        let masked =
            masks.iter().enumerate().map(|(index, mask)| values.get(index).unwrap_or(&0).wrapping_add(*mask));
        masked.flat_map(move |value| (0..chunks).map(move |chunk| (value >> (16 * chunk)) as u32 & 0xffff))
    }
}

/// A uniform permutation of a tree's leaves: the leaf at each position.
fn shuffle(leaves: usize, sampler: &mut Sampler) -> Vec<u32> {
    let mut order: Vec<_> = (0..leaves as u32).collect();
    (1..leaves).for_each(|last| order.swap(last, sampler.below(last as u32 + 1) as usize));
    order
}

/// The factor on a leaf's path sum in the first plane, which is never zero.
fn marker_factor(sampler: &mut Sampler) -> u32 {
    1 + sampler.below(PLAIN_MODULUS - 1)
}

/// What one output is made of.
pub struct Blinded {
    pub leaf: u32,
    /// In the first plane, the factor on the path sum.
    pub factor: u32,
    /// Its value when every comparison fails.
    pub constant: u32,
}

/// The blinding of some trees for some rows. Each such *pair* has its number, in the order drawn.
pub struct Blinding<'a> {
    shape: &'a Shape,
    /// By pair and position.
    order: Vec<u32>,
    /// By pair and leaf.
    factors: Vec<u32>,
    /// By pair, leaf and plane.
    constants: Vec<u32>,
    /// The factors on the left and the right edge, by pair, split and chunk.
    pub edges: Vec<[u32; 2]>,
}

impl<'a> Blinding<'a> {
    pub fn new(shape: &'a Shape) -> Self {
        Self { shape, order: Vec::new(), factors: Vec::new(), constants: Vec::new(), edges: Vec::new() }
    }

    /// Draws the next pair. Padding takes the same draws as the rest.
    pub fn draw(&mut self, program: &Program, masks: &Masks, row: usize, tree: usize, sampler: &mut Sampler) {
        let (leaves, chunks) = (self.shape.leaves(), self.shape.planes() - 1);
        self.order.extend(shuffle(leaves, sampler));

        // An edge whose cost is 1 when every comparison fails adds its factor to a run of leaves.
        let mut changes = vec![0; (leaves + 1) * chunks];
        for split in 0..leaves {
            let split = program.splits(tree).get(split);
            let (sides, base) = split.map(|split| (split.sides, split.base)).unwrap_or_default();
            let (first, end) = if base { (sides.start, sides.middle) } else { (sides.middle, sides.end) };
            for chunk in 0..chunks {
                let factors = [sampler.plain(), sampler.plain()];
                let (factor, at) = (factors[usize::from(!base)], |leaf| leaf as usize * chunks + chunk);
                changes[at(first)] = PLAIN.add(changes[at(first)], factor);
                changes[at(end)] = PLAIN.sub(changes[at(end)], factor);
                self.edges.push(factors);
            }
        }

        let mut sums = vec![0; chunks];
        for leaf in 0..leaves {
            let ((offset, values), factor) = (program.leaf(tree, leaf), marker_factor(sampler));
            self.factors.push(factor);
            self.constants.push(PLAIN.mul(factor, offset));
            let changes = &changes[leaf * chunks..];
            for ((sum, &change), chunk) in sums.iter_mut().zip(changes).zip(masks.chunks(row, tree, values)) {
                *sum = PLAIN.add(*sum, change);
                // A padding leaf has no edge to hide it.
                let padding = sampler.plain() * u32::from(leaf >= program.leaves(tree));
                self.constants.push(PLAIN.add(PLAIN.add(*sum, chunk), padding));
            }
        }
    }

    /// The splits of all its pairs, padding included.
    pub fn splits(&self) -> usize {
        self.order.len()
    }

    /// The number of a pair's split among those.
    pub fn split(&self, pair: usize, split: usize) -> usize {
        pair * self.shape.leaves() + split
    }

    /// The factors on the edges of the split with that number, for each chunk.
    pub fn edges_of(&self, split: usize) -> &[[u32; 2]] {
        let chunks = self.shape.planes() - 1;
        &self.edges[split * chunks..][..chunks]
    }

    /// The leaf at each position.
    pub fn order(&self, pair: usize) -> &[u32] {
        &self.order[pair * self.shape.leaves()..][..self.shape.leaves()]
    }

    pub fn output(&self, pair: usize, position: usize, plane: usize) -> Blinded {
        let leaf = self.order(pair)[position];
        let index = pair * self.shape.leaves() + leaf as usize;
        let constant = self.constants[index * self.shape.planes() + plane];
        Blinded { leaf, factor: self.factors[index], constant }
    }
}
