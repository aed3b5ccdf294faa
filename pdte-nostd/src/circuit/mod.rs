//! The server's circuits, written once over the [`Ring`] trait.
//!
//! ```text
//! lookup, Folklore, RCC:   query ─► gather ─► compare ─► sum_path ─► seal
//! XXCMP:                   query ─► compare ─► path sums ─► blind ─► pack ─► seal
//! ```
//!
//! Which operations run, and in what order, depends on the layout alone. The model enters only
//! through the values of plaintexts and, under XXCMP, the choice among like operands.

mod blinding;
mod expansion;
mod gather;
mod join;
mod linear;
mod lookup;
mod rcc;
mod sum_path;
mod xxcmp;

use alloc::vec::Vec;

use blinding::Blinding;
use gather::Gather;
use linear::Prepared;
use spin::Lazy;
use sum_path::SumPath;
use xxcmp::Xxcmp;

use crate::Error;
use crate::bfv::sample::Sampler;
use crate::layout::{Alphabet, Form, Layout, SlotLayout};
use crate::model::Program;
use crate::parameters::{Plan, Shape};
use crate::ring::Ring;

/// What every circuit reads.
#[derive(Clone, Copy)]
struct Context<'a> {
    layout: &'a Layout,
    plan: &'a Plan,
    program: &'a Program,
}

/// A sum of symbols that a comparison needs for each part of each test.
#[derive(Clone, Copy, PartialEq)]
enum Table {
    /// Whether a digit alone meets the predicate.
    Decided,
    /// Whether it equals the threshold's.
    Equal,
    /// As `Equal` in the first lane, and zero in the others.
    Leading,
    /// The inner product with the codeword of a cover's first or second node.
    Cover(usize),
}

/// The tables of one ciphertext of cells, each with its group.
fn tables(layout: &Layout, slots: &SlotLayout) -> Vec<(usize, Table)> {
    match layout.alphabet {
        Alphabet::Digits { .. } => lookup::tables(slots),
        Alphabet::Prefixes { .. } => rcc::tables(slots, layout.shape.reveal),
    }
}

/// The outputs of the gather over all the cells.
pub fn gathers(layout: &Layout, slots: &SlotLayout) -> usize {
    slots.trees.blocks * slots.trees.span * tables(layout, slots).len()
}

/// A program, laid out and ready for queries.
pub struct Evaluator<R: Ring> {
    layout: Layout,
    plan: Plan,
    program: Program,
    /// The diagonals of the first gathers. The others are encoded for each query.
    prepared: Vec<Prepared<R>>,
}

impl<R: Ring> Evaluator<R> {
    /// Lays out a program, and keeps up to `memory` bytes of its plaintexts encoded.
    pub fn new(ring: &R, program: Program, shape: &Shape, plan: &Plan, memory: u64) -> Result<Self, Error> {
        if !program.fits(shape) {
            return Err(Error::InvalidModel("it does not fit the card's sizes"));
        }
        Ok(Self::with(ring, program, Layout::new(shape, plan)?, plan, memory))
    }

    pub(crate) fn with(ring: &R, program: Program, layout: Layout, plan: &Plan, memory: u64) -> Self {
        let mut evaluator = Self { layout, plan: plan.clone(), program, prepared: Vec::new() };
        if let Form::Slots(slots) = &layout.form {
            let each = gather::map(slots, plan).prepared_bytes();
            let kept = (gathers(&layout, slots) as u64).min(memory / each) as usize;
            let tables = tables(&layout, slots);
            evaluator.prepared =
                ring.map(kept, |index| evaluator.gather(slots, &tables, index).prepare(ring));
        }
        evaluator
    }

    /// The response to a query of `rows` rows, whose ciphertexts `query` gives by number. `seed`
    /// is fresh and secret, and the source of all the randomness that hides the model.
    pub fn evaluate(
        &self,
        ring: &R,
        rows: usize,
        query: impl Fn(usize) -> R::Ciphertext + Sync,
        seed: &[u8; 32],
    ) -> Vec<R::Sealed> {
        let slots = match &self.layout.form {
            Form::Slots(slots) => slots,
            Form::Coefficients(coefficients) => {
                return Xxcmp { context: self.context(), coefficients }.evaluate(
                    ring,
                    rows,
                    query,
                    Sampler::new(seed, 0),
                );
            }
        };
        let blinding =
            Lazy::new(|| Blinding::new(&self.program, &self.layout.shape, rows, Sampler::new(seed, 0)));
        let scale =
            if let Alphabet::Prefixes { code, .. } = self.layout.alphabet { rcc::scale(code) } else { 1 };
        let sum_path = SumPath { context: self.context(), slots, scale };

        // Sheets go one after another, so that only one's baby steps are in memory.
        let mut response = Vec::new();
        for sheet in 0..rows.div_ceil(slots.sheet_rows()) {
            let symbols = ring.map(slots.query.groups, |group| {
                let first = (sheet * slots.query.groups + group) * slots.query.inputs;
                gather::map(slots, &self.plan).baby_steps(ring, |input| query(first + input))
            });
            let blocks = ring.map(slots.trees.blocks, |block| {
                let bits = sum_path.baby_steps(ring, |part| {
                    self.compare(ring, slots, &symbols, block * slots.trees.span + part)
                });
                ring.map(slots.response.outputs, |output| {
                    let ciphertext = (sheet * slots.trees.blocks + block) * slots.response.outputs + output;
                    let mut seeds = Sampler::new(seed, 1 + ciphertext as u64);
                    let sums = sum_path.apply(ring, &bits, ciphertext, rows, || &blinding, &seeds.seed());
                    ring.seal(sums, &seeds.seed())
                })
            });
            response.extend(blocks.into_iter().flatten());
        }
        response
    }

    /// The bits of one ciphertext of cells, from the baby steps of each group of the query.
    fn compare(
        &self,
        ring: &R,
        slots: &SlotLayout,
        symbols: &[Vec<R::Ciphertext>],
        cells: usize,
    ) -> R::Ciphertext {
        let tables = tables(&self.layout, slots);
        let gathered = ring.map(tables.len(), |table| {
            let index = cells * tables.len() + table;
            let gather = self.gather(slots, &tables, index);
            gather.apply(ring, &symbols[gather.group], self.prepared.get(index))
        });
        match self.layout.alphabet {
            Alphabet::Digits { .. } => lookup::compare(ring, &self.plan, slots, gathered),
            Alphabet::Prefixes { code, .. } => rcc::compare(ring, &self.plan, slots, code, &gathered),
        }
    }

    fn gather<'a>(&'a self, slots: &'a SlotLayout, tables: &[(usize, Table)], index: usize) -> Gather<'a> {
        let (group, table) = tables[index % tables.len()];
        Gather { context: self.context(), slots, cells: index / tables.len(), group, table }
    }

    fn context(&self) -> Context<'_> {
        Context { layout: &self.layout, plan: &self.plan, program: &self.program }
    }
}
