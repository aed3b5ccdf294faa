//! The first linear map: each cell sums the symbols that its test selects from the query.
//!
//! This is the plaintext half of every slot-encoded comparison: a table lookup on a one-hot digit,
//! or the inner product of two codewords. Its diagonals do not change between queries, so they are
//! kept where memory allows.

use alloc::vec;
use alloc::vec::Vec;

use spin::Lazy;

use super::diagonals::Diagonals;
use super::{Context, Table, lookup, rcc};
use crate::bfv::slots;
use crate::layout::{Alphabet, SlotLayout};
use crate::parameters::Halves;
use crate::ring::{Ring, Slots};

/// The diagonals of one table: for each giant step, one for each input and baby step.
pub type Prepared<R> = Vec<Vec<<R as Ring>::Multiplier>>;

/// One output of the gather: a table, for the cells of one ciphertext.
pub struct Gather<'a> {
    pub context: Context<'a>,
    pub slots: &'a SlotLayout,
    /// The ciphertext of cells, counted through the blocks and their spans.
    pub cells: usize,
    pub group: usize,
    pub table: Table,
}

pub fn diagonals(slots: &SlotLayout) -> Diagonals {
    Diagonals { step: slots.window_step(), count: slots.gather_diagonals(), babies: slots.gather_babies }
}

impl Gather<'_> {
    pub fn prepare<R: Ring>(&self, ring: &R) -> Prepared<R> {
        let ones = Lazy::new(|| self.ones());
        ring.map(diagonals(self.slots).giants(), |giant| self.giant(ring, || &ones, giant))
    }

    /// The table in every copy of the cells.
    pub fn apply<R: Ring>(
        &self,
        ring: &R,
        babies: &[R::Ciphertext],
        prepared: Option<&Prepared<R>>,
    ) -> R::Ciphertext {
        let ones = Lazy::new(|| self.ones());
        let shares = diagonals(self.slots).giant_steps(ring, |giant| match prepared {
            Some(prepared) => ring.dot(babies, &prepared[giant]),
            None => ring.dot(babies, &self.giant(ring, || &ones, giant)),
        });
        let shares = ring.lower(shares, self.context.plan.table_primes());
        let sum = ring.fold(shares, self.slots.half / self.slots.copies, self.slots.copies);
        match self.slots.halves {
            Halves::Mirrored => ring.add(ring.automorphism(&sum, slots::swap(ring.degree())), &sum),
            Halves::Trees | Halves::Rows => sum,
        }
    }

    fn giant<'a, R: Ring>(
        &self,
        ring: &R,
        ones: impl Fn() -> &'a Vec<Vec<u32>> + Sync,
        giant: usize,
    ) -> Vec<R::Multiplier> {
        let count = self.slots.inputs * self.slots.gather_babies;
        ring.map(count, |index| {
            ring.prepare_slots(self.context.plan.query_primes(), || {
                let mut slots = vec![0; ring.degree()];
                for &slot in &ones()[giant * count + index] {
                    slots[slot as usize..][..self.slots.rows].fill(1);
                }
                Slots(slots)
            })
        })
    }

    /// For each diagonal, the first row's slots at which it is 1.
    fn ones(&self) -> Vec<Vec<u32>> {
        let (layout, alphabet) = (self.slots, self.context.layout.alphabet);
        let (block, first_test) = (self.cells / layout.span, self.cells % layout.span * layout.tests);
        let mut ones = vec![Vec::new(); layout.inputs * layout.gather_diagonals()];
        for half in 0..layout.halves.ways(Halves::Trees) {
            let first_tree = layout.halves.index(Halves::Trees, block, half) * layout.trees;
            for cell in 0..layout.tests * layout.trees {
                let test = self
                    .context
                    .program
                    .test(first_tree + cell % layout.trees, first_test + cell / layout.trees);
                for lane in 0..layout.lanes {
                    let part = layout.part(self.group, lane);
                    let select = |symbol| {
                        let entry = test.feature * alphabet.symbols() + symbol;
                        layout.route(entry, half, cell, lane, |diagonal, slot| {
                            ones[diagonal].push(slot as u32)
                        });
                    };
                    match alphabet {
                        Alphabet::Digits { .. } if self.table == Table::Leading && lane > 0 => {}
                        Alphabet::Digits { digit_bits, .. } => {
                            lookup::symbols(test.predicate, self.table, part, digit_bits).for_each(select);
                        }
                        Alphabet::Prefixes { bits, code } => {
                            rcc::symbols(test.predicate, self.table, part, bits, code).for_each(select);
                        }
                    }
                }
            }
        }
        ones
    }
}
