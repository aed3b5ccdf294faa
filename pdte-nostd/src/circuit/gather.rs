//! The gather: each cell sums the symbols that its comparison selects from the query.
//!
//! This is the plaintext half of every slot-encoded comparison: a table lookup on a one-hot digit,
//! or the inner product of two codewords. It is one level of plaintext products. Its matrices do not
//! change between queries, so they are kept where memory allows.

use alloc::vec::Vec;

use super::linear::{Ending, Entry, LinearMap, Prepared, Sparse};
use super::{Context, Table, lookup, paired, rcc};
use crate::layout::{Alphabet, SlotLayout};
use crate::model::Comparison;
use crate::parameters::Plan;
use crate::ring::Ring;

/// One output of the gather: a table, for the cells of one ciphertext.
pub struct Gather<'a> {
    pub context: Context<'a>,
    pub slots: &'a SlotLayout,
    /// The ciphertext of cells, counted through the groves.
    pub cells: usize,
    pub group: usize,
    pub table: Table,
}

/// [Paired](paired) tables add up their shares later, and together.
pub fn map(slots: &SlotLayout, plan: &Plan) -> LinearMap {
    let shares = slots.cell_shares().map(|field| field.used_if(!slots.is_paired));
    let ending = Ending::new(plan, plan.table_primes(), shares);
    LinearMap::new(slots.gather(), plan.degree as usize, plan.query_primes(), ending)
}

impl Gather<'_> {
    fn map(&self) -> LinearMap {
        map(self.slots, self.context.plan)
    }

    pub fn prepare<R: Ring>(&self, ring: &R) -> Prepared<R> {
        self.map().prepare(ring, || self.matrix())
    }

    /// The table in every copy of the cells, for each sheet's baby steps.
    pub fn apply<R: Ring>(
        &self,
        ring: &R,
        sheets: &[&[R::Ciphertext]],
        prepared: Option<&Prepared<R>>,
    ) -> Vec<R::Ciphertext> {
        let tables = self.map().apply_to_each(ring, sheets, || self.matrix(), prepared);
        if !self.context.layout.is_trimmed || self.slots.is_paired {
            return tables;
        }
        // Echoes and folds leave the noise in a subring. Version 1's plans are made without this.
        tables.into_iter().map(|table| ring.concentrated(table, self.slots.cell_period())).collect()
    }

    fn matrix(&self) -> Sparse {
        let (Context { layout, program, placement, .. }, query) = (self.context, &self.slots.query);
        let (mut matrix, echoes) = (Sparse::new(self.map(), query.rows), self.slots.cell_echoes());
        let value = if self.slots.is_paired { paired::HALF } else { 1 };
        for cell in &placement.cells[self.cells] {
            let Comparison { column, predicate } = program.comparisons()[cell.comparison as usize];
            for lane in query.lanes.values() {
                let (to, part) = (cell.slot + query.lanes.at(lane), query.part(self.group, lane));
                let select = |symbol| {
                    for to in echoes.values().map(|echo| to + echoes.at(echo)) {
                        let (input, from) = query.source(to, column, symbol);
                        matrix.add(Entry { to, input, from, value });
                    }
                };
                match layout.alphabet {
                    Alphabet::Digits { .. } if self.table == Table::Leading && lane > 0 => {}
                    Alphabet::Digits { digit_bits, .. } => {
                        lookup::symbols(predicate, self.table, part, digit_bits).for_each(select);
                    }
                    Alphabet::Prefixes { bits, code } => {
                        rcc::symbols(predicate, self.table, part, bits, code).for_each(select);
                    }
                }
            }
        }
        matrix
    }
}
