//! The stages of the slot-encoded protocols, in their order.
//!
//! ```text
//! for each stack of sheets
//!   each sheet           expand the query, and take the gather's baby steps
//!   each grove           gather its cells for all the sheets at once, and compare them
//!     each sheet, block  route their bits to its tests, unless the layout is direct
//!       each output      SumPath, and seal
//! ```

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::{AtomicU64, Ordering};

use spin::Lazy;

use super::blinding::Masks;
use super::expansion::unpack;
use super::gather::{self, Gather};
use super::linear::Prepared;
use super::lists::{consume, runs, transpose};
use super::routing::{self, Routing};
use super::sum_path::SumPath;
use super::{Context, Progress, Table, lookup, paired, rcc};
use crate::bfv::sample::Sampler;
use crate::layout::{Alphabet, Layout, SlotLayout};
use crate::parameters::Plan;
use crate::ring::Ring;

/// The streams of a query's seed: one for the masks, then one for each ciphertext of the response,
/// and from 2^32 on one for each block of each sheet.
const MASKS: u64 = 0;
const CIPHERTEXTS: u64 = 1;
const BLOCKS: u64 = 1 << 32;

/// The most sheets in a stack, and the most memory for its baby steps.
const MOST_STACKED: usize = 4;
const MOST_STACK_BYTES: u64 = 192 << 20;

/// The encoded matrices of the first gathers and routings. The others are encoded for each query.
pub struct Kept<R: Ring> {
    gathers: Vec<Prepared<R>>,
    routings: Vec<Prepared<R>>,
}

impl<R: Ring> Default for Kept<R> {
    fn default() -> Self {
        Self { gathers: Vec::new(), routings: Vec::new() }
    }
}

/// The tables of one ciphertext of cells, each with its group.
pub fn tables(layout: &Layout, slots: &SlotLayout) -> Vec<(usize, Table)> {
    match layout.alphabet {
        Alphabet::Digits { .. } => lookup::tables(slots),
        Alphabet::Prefixes { .. } => rcc::tables(slots, layout.shape.reveal),
    }
}

/// The outputs of the gather over all the cells.
pub fn gathers(layout: &Layout, slots: &SlotLayout) -> usize {
    slots.trees.groves * slots.grove_cells() * tables(layout, slots).len()
}

/// The memory that it takes to keep every matrix.
pub fn prepared_bytes(layout: &Layout, slots: &SlotLayout, plan: &Plan) -> u64 {
    let routing = routing::map(slots, plan).map_or(0, |map| map.prepared_bytes());
    gathers(layout, slots) as u64 * gather::map(slots, plan).prepared_bytes()
        + slots.trees.blocks() as u64 * routing
}

/// The memory that the gather's baby steps take for one sheet.
pub fn sheet_bytes(slots: &SlotLayout, plan: &Plan) -> u64 {
    (slots.query.banks * slots.query.groups) as u64 * gather::map(slots, plan).baby_bytes()
}

/// The sheets that are gathered together, so that its matrices come from memory once for them all. A full
/// query's stacks are about equal.
pub fn stack(layout: &Layout, slots: &SlotLayout, plan: &Plan) -> usize {
    let affordable = (MOST_STACK_BYTES / sheet_bytes(slots, plan)) as usize;
    let most = if layout.is_trimmed { affordable.clamp(1, MOST_STACKED) } else { 1 };
    let sheets = (layout.shape.batch as usize).div_ceil(slots.sheet_rows());
    sheets.div_ceil(sheets.div_ceil(most))
}

pub struct Pipeline<'a> {
    context: Context<'a>,
    slots: &'a SlotLayout,
    tables: Vec<(usize, Table)>,
    routing: Option<Routing<'a>>,
    sum_path: SumPath<'a>,
}

/// One sheet of a query under way.
struct Sheet<'a, R: Ring> {
    number: usize,
    rows: Range<usize>,
    seed: &'a [u8; 32],
    masks: &'a (dyn Fn() -> &'a Masks<'a> + Sync),
    /// The gather's baby steps, by bank and group.
    symbols: Vec<Vec<R::Ciphertext>>,
}

impl<'a> Pipeline<'a> {
    pub fn new(context: Context<'a>, slots: &'a SlotLayout) -> Self {
        let scale = match context.layout.alphabet {
            Alphabet::Prefixes { code, .. } => rcc::scale(code),
            Alphabet::Digits { .. } => 1,
        };
        Self {
            context,
            slots,
            tables: tables(context.layout, slots),
            routing: Routing::new(context, slots),
            sum_path: SumPath { context, slots, scale },
        }
    }

    /// Encodes as many matrices as fit `memory`, and reports the bytes done.
    pub fn prepare<R: Ring>(&self, ring: &R, memory: u64, progress: Progress) -> Kept<R> {
        let (Context { layout, plan, .. }, slots) = (self.context, self.slots);
        let gather_bytes = gather::map(slots, plan).prepared_bytes();
        let gathers = (gathers(layout, slots) as u64).min(memory / gather_bytes);
        let routing_bytes = routing::map(slots, plan).map_or(0, |map| map.prepared_bytes());
        let affordable = (memory - gathers * gather_bytes).checked_div(routing_bytes).unwrap_or(0);
        let routings = (slots.trees.blocks() as u64).min(affordable);

        let (done, all) = (AtomicU64::new(0), gathers * gather_bytes + routings * routing_bytes);
        let counted = |prepared, bytes| {
            progress(done.fetch_add(bytes, Ordering::Relaxed) + bytes, all);
            prepared
        };
        let route = |routing: &Routing| {
            ring.map(routings as usize, |block| counted(routing.prepare(ring, block), routing_bytes))
        };
        Kept {
            gathers: ring
                .map(gathers as usize, |index| counted(self.gather(index).prepare(ring), gather_bytes)),
            routings: self.routing.as_ref().map(route).unwrap_or_default(),
        }
    }

    /// Encodes the first gather and the first routing.
    pub fn prepare_first<R: Ring>(&self, ring: &R) -> Kept<R> {
        Kept {
            gathers: vec![self.gather(0).prepare(ring)],
            routings: self.routing.iter().map(|routing| routing.prepare(ring, 0)).collect(),
        }
    }

    pub fn evaluate<R: Ring>(
        &self,
        ring: &R,
        kept: &Kept<R>,
        rows: usize,
        query: impl Fn(usize) -> R::Ciphertext + Sync,
        seed: &[u8; 32],
    ) -> Vec<R::Sealed> {
        let (Context { layout, plan, .. }, sheet_rows) = (self.context, self.slots.sheet_rows());
        let masks = Lazy::new(|| Masks::new(&layout.shape, rows, Sampler::new(seed, MASKS)));
        let masks: &(dyn Fn() -> _ + Sync) = &|| &*masks;
        let numbers: Vec<_> = (0..rows.div_ceil(sheet_rows)).collect();
        // Stacks go one after another, so that only one's baby steps are in memory.
        let mut response = Vec::new();
        for numbers in numbers.chunks(stack(layout, self.slots, plan)) {
            let symbols = ring.map(numbers.len(), |index| self.symbols(ring, numbers[index], &query));
            let sheet = |(&number, symbols)| {
                let rows = number * sheet_rows..rows.min((number + 1) * sheet_rows);
                Sheet { number, rows, seed, masks, symbols }
            };
            let sheets: Vec<_> = numbers.iter().zip(symbols).map(sheet).collect();
            let groves = ring.map(self.slots.trees.groves, |grove| self.grove(ring, kept, &sheets, grove));
            response.extend(transpose(groves).into_iter().flatten().flatten());
        }
        response
    }

    fn symbols<R: Ring>(
        &self,
        ring: &R,
        sheet: usize,
        query: &(impl Fn(usize) -> R::Ciphertext + Sync),
    ) -> Vec<Vec<R::Ciphertext>> {
        let layout = &self.slots.query;
        let (ciphertexts, packed) = (layout.ciphertexts() as usize, layout.packed.size());
        let packs = ring.map(ciphertexts, |index| {
            unpack(ring, query(sheet * ciphertexts + index), packed, layout.pack(index).len())
        });
        let lists = runs(packs.into_iter().flatten().collect(), layout.inputs);
        consume(ring, lists, |inputs| gather::map(self.slots, self.context.plan).baby_steps(ring, inputs))
    }

    /// A grove's part of the response, for each sheet.
    fn grove<R: Ring>(
        &self,
        ring: &R,
        kept: &Kept<R>,
        sheets: &[Sheet<R>],
        grove: usize,
    ) -> Vec<Vec<R::Sealed>> {
        let count = self.slots.grove_cells();
        let bits =
            transpose(ring.map(count, |cells| self.compare(ring, kept, sheets, grove * count + cells)));
        consume(ring, sheets.iter().zip(bits).collect(), |(sheet, bits)| {
            let Some(routing) = &self.routing else { return self.block(ring, sheet, grove, bits) };
            let (babies, count) = (routing.baby_steps(ring, bits), self.slots.trees.grove_blocks);
            let blocks = ring.map(count, |in_grove| {
                let block = grove * count + in_grove;
                self.block(
                    ring,
                    sheet,
                    block,
                    vec![routing.apply(ring, &babies, block, kept.routings.get(block))],
                )
            });
            blocks.into_iter().flatten().collect()
        })
    }

    /// The bits of one ciphertext of cells, for each sheet.
    fn compare<R: Ring>(
        &self,
        ring: &R,
        kept: &Kept<R>,
        sheets: &[Sheet<R>],
        cells: usize,
    ) -> Vec<R::Ciphertext> {
        let (plan, query) = (self.context.plan, &self.slots.query);
        let gathered = ring.map(self.tables.len(), |table| {
            let index = cells * self.tables.len() + table;
            let gather = self.gather(index);
            let list = cells % query.banks * query.groups + gather.group;
            let symbols: Vec<_> = sheets.iter().map(|sheet| &sheet.symbols[list][..]).collect();
            gather.apply(ring, &symbols, kept.gathers.get(index))
        });
        consume(ring, transpose(gathered), |tables| match self.context.layout.alphabet {
            _ if self.slots.is_paired => paired::compare(ring, plan, self.slots, tables),
            Alphabet::Digits { .. } => lookup::compare(ring, plan, self.slots, tables),
            Alphabet::Prefixes { code, .. } => rcc::compare(ring, plan, self.slots, code, &tables),
        })
    }

    /// A block's part of the response, from the bits of each ciphertext of its tests.
    fn block<R: Ring>(
        &self,
        ring: &R,
        sheet: &Sheet<R>,
        block: usize,
        bits: Vec<R::Ciphertext>,
    ) -> Vec<R::Sealed> {
        let (babies, outputs) = (self.sum_path.baby_steps(ring, bits), self.slots.response.outputs);
        let number = sheet.number * self.slots.trees.blocks() + block;
        let blinded = Lazy::new(|| {
            let sampler = Sampler::new(sheet.seed, BLOCKS + number as u64);
            self.sum_path.blind(block, sheet.rows.clone(), (sheet.masks)(), sampler)
        });
        ring.map(outputs, |output| {
            let ciphertext = number * outputs + output;
            let mut seeds = Sampler::new(sheet.seed, CIPHERTEXTS + ciphertext as u64);
            let sums = self.sum_path.apply(ring, &babies, || &blinded, ciphertext, &seeds.seed());
            ring.seal(sums, self.context.layout.narrowing(), &seeds.seed())
        })
    }

    /// Gathers are counted through the ciphertexts of cells and their tables.
    fn gather(&self, index: usize) -> Gather<'a> {
        let (group, table) = self.tables[index % self.tables.len()];
        Gather { context: self.context, slots: self.slots, cells: index / self.tables.len(), group, table }
    }
}
