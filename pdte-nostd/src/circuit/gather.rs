//! The gather: each cell sums the symbols that its test selects from the query.
//!
//! This is the plaintext half of every slot-encoded comparison: a table lookup on a one-hot digit,
//! or the inner product of two codewords. Its matrices do not change between queries, so they are
//! kept where memory allows.

use super::linear::{Entry, LinearMap, Prepared, Sparse};
use super::{Context, Table, lookup, rcc};
use crate::layout::{Alphabet, SlotLayout};
use crate::parameters::Plan;
use crate::ring::Ring;

/// One output of the gather: a table, for the cells of one ciphertext.
pub struct Gather<'a> {
    pub context: Context<'a>,
    pub slots: &'a SlotLayout,
    /// The ciphertext of cells, counted through the blocks and their spans.
    pub cells: usize,
    pub group: usize,
    pub table: Table,
}

pub fn map(slots: &SlotLayout, plan: &Plan) -> LinearMap {
    LinearMap::new(slots.gather(), plan.degree as usize, plan.query_primes())
}

impl Gather<'_> {
    pub fn prepare<R: Ring>(&self, ring: &R) -> Prepared<R> {
        map(self.slots, self.context.plan).prepare(ring, || self.matrix())
    }

    /// The table in every copy of the cells.
    pub fn apply<R: Ring>(
        &self,
        ring: &R,
        babies: &[R::Ciphertext],
        prepared: Option<&Prepared<R>>,
    ) -> R::Ciphertext {
        let (plan, trees) = (self.context.plan, &self.slots.trees);
        let shares = map(self.slots, plan).apply(ring, babies, || self.matrix(), prepared);
        let shares = ring.lower(shares, plan.table_primes());
        ring.fold_field(ring.fold_field(shares, trees.copies), trees.mirror)
    }

    fn matrix(&self) -> Sparse {
        let SlotLayout { query, trees, .. } = self.slots;
        let map = map(self.slots, self.context.plan);
        let mut matrix = Sparse::new(&map, query.rows);
        let (block, input) = (self.cells / trees.span, self.cells % trees.span);
        for (column, tree) in trees.trees_in(block).enumerate() {
            let tests = self.context.program.tests(tree).iter().enumerate();
            for (number, test) in tests.skip(input * trees.tests.size()).take(trees.tests.size()) {
                for (cell, lane) in trees
                    .slots(column, number)
                    .flat_map(|cell| query.lanes.values().map(move |lane| (cell, lane)))
                {
                    let (to, part) = (cell + query.lanes.at(lane), query.part(self.group, lane));
                    let select = |symbol| {
                        let (input, from) = query.source(to, test.feature, symbol);
                        matrix.add(&map, Entry { to, input, from, value: 1 });
                    };
                    match self.context.layout.alphabet {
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
        matrix
    }
}
