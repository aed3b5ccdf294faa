//! The one linear map on slots. A circuit says what the entries of its matrix are, and this file
//! turns them into diagonals and applies them with baby and giant steps.
//!
//! For inputs xᵢ and k = g·B + b, the map Σ dᵢₖ ⊙ rot(xᵢ, k·step) is computed as
//!
//! ```text
//! Σ_g rot( Σ_i,b  d'ᵢₖ ⊙ rot(xᵢ, b·step),  g·B·step )     where d'ᵢₖ = rot(dᵢₖ, -g·B·step)
//! ```
//!
//! D diagonals cost about 2√D rotations, two keys, and one level of plaintext products. Maps on the
//! same inputs share their baby steps.

use alloc::vec;
use alloc::vec::Vec;

use spin::Lazy;

use super::lists::{consume, runs, transpose};
use crate::bfv::modulus::PLAIN;
use crate::layout::{Diagonals, Field};
use crate::parameters::Plan;
use crate::ring::{Ring, Slots, field_folds};

/// The encoded diagonals of one matrix: for each giant step, one for each input and baby step.
pub type Prepared<R> = Vec<<R as Ring>::List>;

/// The maps on some diagonals, at one level.
#[derive(Clone, Copy)]
pub struct LinearMap {
    diagonals: Diagonals,
    half: Field,
    primes: usize,
    ending: Ending,
}

/// What becomes of a map's result: it drops to a level, and is summed over the fields that share it out.
#[derive(Clone, Copy)]
pub struct Ending {
    primes: usize,
    shares: [Field; 2],
    /// Whether it drops before its giant steps, which are then cheaper. The keys of format version 1 are
    /// made for the level above.
    is_early: bool,
}

impl Ending {
    pub fn new(plan: &Plan, primes: usize, shares: [Field; 2]) -> Self {
        Self { primes, shares, is_early: plan.trimming.is_some() }
    }
}

/// Which diagonal of a matrix is meant.
#[derive(Clone, Copy)]
pub struct Diagonal {
    giant: usize,
    input: usize,
    baby: usize,
}

/// A matrix from the slots of the inputs to those of one ciphertext.
pub trait Matrix: Send + Sync {
    /// A diagonal before its giant rotation (d').
    fn diagonal(&self, map: &LinearMap, which: Diagonal) -> Slots;
}

impl LinearMap {
    pub fn new(diagonals: Diagonals, degree: usize, primes: usize, ending: Ending) -> Self {
        Self { diagonals, half: Field::half(degree), primes, ending }
    }

    /// The memory that one prepared matrix takes.
    pub fn prepared_bytes(&self) -> u64 {
        self.polynomials(self.diagonals.inputs * self.diagonals.count)
    }

    /// The memory that its baby steps take.
    pub fn baby_bytes(&self) -> u64 {
        self.polynomials(2 * self.diagonals.inputs * self.diagonals.babies)
    }

    /// The memory that applying it takes: one giant step's diagonals, and every giant step's sum.
    pub fn product_bytes(&self) -> u64 {
        self.polynomials(self.diagonals.inputs * self.diagonals.babies + 2 * self.giants())
    }

    fn polynomials(&self, count: usize) -> u64 {
        count as u64 * (size_of::<u32>() * self.degree() * self.primes) as u64
    }

    /// The baby steps of each input in turn.
    pub fn baby_steps<R: Ring>(&self, ring: &R, inputs: Vec<R::Ciphertext>) -> Vec<R::Ciphertext> {
        let Diagonals { step, babies, .. } = self.diagonals;
        consume(ring, inputs, |input| ring.rotations(input, step, babies)).into_iter().flatten().collect()
    }

    /// Encodes a matrix that is the same for every query.
    pub fn prepare<R: Ring, M: Matrix>(&self, ring: &R, matrix: impl FnOnce() -> M + Send) -> Prepared<R> {
        let matrix = Lazy::new(matrix);
        ring.map(self.giants(), |giant| ring.keep(self.encode(ring, || &*matrix, giant)))
    }

    /// The product of a matrix with the inputs whose baby steps these are, after its [`Ending`]. Unless the
    /// matrix comes prepared, it is encoded one giant step at a time.
    pub fn apply<R: Ring, M: Matrix>(
        &self,
        ring: &R,
        babies: &[R::Ciphertext],
        matrix: impl FnOnce() -> M + Send,
        prepared: Option<&Prepared<R>>,
    ) -> R::Ciphertext {
        self.apply_to_each(ring, &[babies], matrix, prepared).remove(0)
    }

    /// The same for several sets of inputs, which share the fetching or the encoding of the matrix.
    pub fn apply_to_each<R: Ring, M: Matrix>(
        &self,
        ring: &R,
        sets: &[&[R::Ciphertext]],
        matrix: impl FnOnce() -> M + Send,
        prepared: Option<&Prepared<R>>,
    ) -> Vec<R::Ciphertext> {
        let matrix = Lazy::new(matrix);
        let shares = match prepared {
            Some(prepared) => runs(ring.dots(sets, prepared), self.giants()),
            None => transpose(ring.map(self.giants(), |giant| {
                let diagonals = self.encode(ring, || &*matrix, giant);
                ring.map(sets.len(), |set| ring.dot(sets[set], &diagonals))
            })),
        };
        consume(ring, shares, |shares| self.end(ring, shares))
    }

    /// From the sum of each giant step to the result.
    fn end<R: Ring>(&self, ring: &R, mut sums: Vec<R::Ciphertext>) -> R::Ciphertext {
        let Ending { primes, shares, is_early } = self.ending;
        if !is_early {
            sums = vec![ring.collect(sums, self.giant_step(), self.primes, &[])];
        }
        ring.collect(sums, self.giant_step(), primes, &field_folds(&shares, self.degree()))
    }

    fn encode<'a, R: Ring, M: Matrix + 'a>(
        &self,
        ring: &R,
        matrix: impl Fn() -> &'a M + Sync,
        giant: usize,
    ) -> Vec<R::Multiplier> {
        let Diagonals { inputs, babies, repeats, .. } = self.diagonals;
        ring.map(inputs * babies, |index| {
            let which = Diagonal { giant, input: index / babies, baby: index % babies };
            ring.prepare_repeating(self.primes, repeats, || matrix().diagonal(self, which))
        })
    }

    fn degree(&self) -> usize {
        2 * self.half.step()
    }

    fn giants(&self) -> usize {
        self.diagonals.count / self.diagonals.babies
    }

    fn giant_step(&self) -> usize {
        self.diagonals.babies * self.diagonals.step
    }

    fn number(&self, which: Diagonal) -> usize {
        which.input * self.diagonals.count + which.giant * self.diagonals.babies + which.baby
    }
}

/// One entry of a [`Sparse`] matrix: slot `to` takes `value` times slot `from` of an input.
///
/// The slots are a whole number of steps apart. If `from` is beyond the diagonals' reach, or in the
/// other half, the product lands in the copy of `to` that does reach it, and the circuit adds up
/// the copies.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub to: usize,
    pub input: usize,
    pub from: usize,
    pub value: u32,
}

/// A matrix given by the entries that are set, and the same for every row of a sheet.
pub struct Sparse {
    map: LinearMap,
    rows: usize,
    /// For each diagonal, the first row's slots and their values.
    diagonals: Vec<Vec<(u32, u32)>>,
}

impl Sparse {
    pub fn new(map: LinearMap, rows: Field) -> Self {
        Self {
            map,
            rows: rows.size(),
            diagonals: vec![Vec::new(); map.diagonals.inputs * map.diagonals.count],
        }
    }

    /// Adds an entry between two slots of the first row.
    pub fn add(&mut self, entry: Entry) {
        let map = &self.map;
        let Diagonals { step, count, babies, .. } = map.diagonals;
        let distance = entry.from.wrapping_sub(entry.to) / step % count;
        let which = Diagonal { giant: distance / babies, input: entry.input, baby: distance % babies };
        let after_baby_step = map.half.advance_below(entry.from, (which.baby * step).wrapping_neg());
        self.diagonals[map.number(which)].push((after_baby_step as u32, entry.value));
    }
}

impl Matrix for Sparse {
    fn diagonal(&self, map: &LinearMap, which: Diagonal) -> Slots {
        let mut slots = vec![0; map.degree()];
        for &(slot, value) in &self.diagonals[map.number(which)] {
            let rows = &mut slots[slot as usize..][..self.rows];
            rows.fill(PLAIN.add(rows[0], value));
        }
        Slots(slots)
    }
}

/// A matrix given by a rule for all its entries, so that the work does not depend on which are set.
pub trait Dense: Send + Sync {
    /// Writes the entries by which the slots from `to` on read those of an input from `from` on,
    /// one each. Neither run leaves its half.
    fn entries(&self, to: usize, input: usize, from: usize, entries: &mut [u32]);
}

impl<M: Dense> Matrix for &M {
    fn diagonal(&self, map: &LinearMap, which: Diagonal) -> Slots {
        let (half, mut slots, mut slot) = (map.half, vec![0; map.degree()], 0);
        let left_in_half = |slot: usize| half.step() - slot % half.step();
        while slot < slots.len() {
            let to = half.advance_below(slot, (which.giant * map.giant_step()).wrapping_neg());
            let from = half.advance_below(slot, which.baby * map.diagonals.step);
            let run = left_in_half(slot).min(left_in_half(to)).min(left_in_half(from));
            self.entries(to, which.input, from, &mut slots[slot..][..run]);
            slot += run;
        }
        Slots(slots)
    }
}
