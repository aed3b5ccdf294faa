//! The layout of the slot-encoded protocols: lookup, RCC and Folklore.
//!
//! A slot's index is a string of bit fields. Rotations are cyclic in the top field of a half, and
//! leave the fields below their step alone. The fields change meaning as the circuit goes on:
//!
//! ```text
//!               │ half │                  cells of a half                  │       │      │
//! query         │      │       window           │  repeats                 │ lanes │ rows │
//! comparisons   │      │ copies │     tests              │     trees       │ lanes │ rows │
//! response      │      │     places          │   split   │     trees       │   0   │ rows │
//! ```
//!
//! - **rows**: the rows that share ciphertexts, a *sheet*. A query is any number of sheets.
//! - **lanes**: the parts of one comparison. A value with more parts takes several *groups* of
//!   ciphertexts.
//! - **window**: a run of the list of all features' symbols, which spans `inputs` ciphertexts.
//! - **tests** and **trees**: a cell for each comparison of a *block* of trees. A tree with more
//!   tests takes a *span* of ciphertexts, and a small block is repeated in **copies**.
//! - **places**: a tree's outputs, each summed from `split` neighbouring cells.
//!
//! Nothing here depends on which features a model uses: any cell can read any symbol.

use super::{Alphabet, Output};
use crate::Value;
use crate::parameters::{Halves, Packing, Shape};

/// The sizes of the fields, all powers of two, and the counts that follow from them.
#[derive(Clone, Copy, Debug)]
pub struct SlotLayout {
    pub halves: Halves,
    /// The slots in a half.
    pub half: usize,
    pub rows: usize,
    pub lanes: usize,
    pub window: usize,
    pub repeats: usize,
    pub copies: usize,
    pub tests: usize,
    pub trees: usize,
    pub split: usize,
    pub gather_babies: usize,
    pub sum_babies: usize,
    /// Whether the traversal shares its diagonals out over the lanes.
    pub spread: bool,
    pub groups: usize,
    pub inputs: usize,
    pub span: usize,
    pub blocks: usize,
    /// The response's ciphertexts for each block.
    pub outputs: usize,
    features: usize,
}

impl SlotLayout {
    pub fn new(shape: &Shape, degree: usize, alphabet: &Alphabet, packing: Packing) -> Option<Self> {
        let size = |log: u8| (log < 14).then(|| 1usize << log);
        let Packing { halves, spread, .. } = packing;
        let (rows, lanes, window) = (size(packing.rows)?, size(packing.lanes)?, size(packing.window)?);
        let (half, features) = (degree / 2, shape.features as usize);
        let cells = half / (rows * lanes);
        if window > cells || lanes > alphabet.parts().next_power_of_two() {
            return None;
        }
        let tests = cells.min(shape.width as usize);
        let trees_per_half = (shape.trees as usize).div_ceil(halves.ways(Halves::Trees));
        let trees = (cells / tests).min(trees_per_half.next_power_of_two());
        let mut layout = Self {
            halves,
            half,
            rows,
            lanes,
            window,
            repeats: cells / window,
            copies: cells / (tests * trees),
            tests,
            trees,
            split: size(packing.split)?,
            gather_babies: size(packing.gather_babies)?,
            sum_babies: size(packing.sum_babies)?,
            spread,
            groups: alphabet.parts().div_ceil(lanes),
            inputs: (features * alphabet.symbols()).div_ceil(window * halves.ways(Halves::Mirrored)),
            span: shape.width as usize / tests,
            blocks: trees_per_half.div_ceil(trees),
            outputs: 0,
            features,
        };
        let can_spread = lanes > 1 && layout.groups == 1 && matches!(alphabet, Alphabet::Digits { .. });
        if layout.gather_babies > layout.gather_diagonals()
            || layout.sum_babies > layout.sum_diagonals()
            || (spread && !can_spread)
        {
            return None;
        }
        layout.outputs = shape.tree_outputs().div_ceil(layout.places() * halves.ways(Halves::Mirrored));
        Some(layout)
    }

    /// The rows of a sheet.
    pub fn sheet_rows(&self) -> usize {
        self.rows * self.halves.ways(Halves::Rows)
    }

    /// The slots from one cell to the next.
    pub fn cell_step(&self) -> usize {
        self.lanes * self.rows
    }

    /// The slots from one symbol of the window to the next.
    pub fn window_step(&self) -> usize {
        self.repeats * self.cell_step()
    }

    /// The slots from one test of a tree to the next.
    pub fn test_step(&self) -> usize {
        self.trees * self.cell_step()
    }

    /// The diagonals of the gather for each input. Each copy of a cell sees its share of a window.
    pub fn gather_diagonals(&self) -> usize {
        self.window / self.copies
    }

    /// The lanes that the traversal works in.
    pub fn sum_lanes(&self) -> usize {
        if self.spread { self.lanes } else { 1 }
    }

    /// The diagonals of the traversal for each ciphertext of a span.
    pub fn sum_diagonals(&self) -> usize {
        self.tests / (self.split * self.sum_lanes())
    }

    fn places(&self) -> usize {
        self.copies * self.tests / self.split
    }

    pub fn ciphertexts(&self, rows: usize) -> (u64, u64) {
        let sheets = rows.div_ceil(self.sheet_rows()) as u64;
        (sheets * self.groups as u64 * self.inputs as u64, sheets * self.blocks as u64 * self.outputs as u64)
    }

    /// The part in a lane of a group. Significance falls along the groups, and then the lanes.
    pub fn part(&self, group: usize, lane: usize) -> usize {
        (self.lanes - lane) * self.groups - 1 - group
    }

    /// Queries are ordered by sheet, group and input.
    pub fn fill_query(
        &self,
        alphabet: &Alphabet,
        ciphertext: usize,
        values: &[Value],
        plaintext: &mut [u32],
    ) {
        let (input, group) = (ciphertext % self.inputs, ciphertext / self.inputs % self.groups);
        let sheet = ciphertext / (self.inputs * self.groups);
        let symbols = alphabet.symbols();
        for (half, slots) in plaintext.chunks_mut(self.half).enumerate() {
            let start = self.halves.index(Halves::Mirrored, input, half) * self.window;
            let end = (start + self.window).min(self.features * symbols);
            let first_row = self.halves.index(Halves::Rows, sheet, half) * self.rows;
            for (row, values) in values.chunks(self.features).skip(first_row).take(self.rows).enumerate() {
                for (feature, &value) in
                    values.iter().enumerate().take(end.div_ceil(symbols)).skip(start / symbols)
                {
                    let first = feature * symbols;
                    let wanted = start.saturating_sub(first)..symbols.min(end - first);
                    for lane in 0..self.lanes {
                        alphabet.spell(value, self.part(group, lane), wanted.clone(), |symbol, bit| {
                            let slot = (first + symbol - start) * self.window_step() + lane * self.rows + row;
                            (0..self.repeats)
                                .for_each(|repeat| slots[slot + repeat * self.cell_step()] = bit);
                        });
                    }
                }
            }
        }
    }

    /// Emits the gather's entries that bring one of all features' symbols to a lane of a cell: a
    /// diagonal, counted by giant step, input and baby step, and a slot before the giant rotation.
    pub fn route(
        &self,
        entry: usize,
        cell_half: usize,
        cell: usize,
        lane: usize,
        mut emit: impl FnMut(usize, usize),
    ) {
        let (run, position) = (entry / self.window, entry % self.window);
        let (input, halves) = match self.halves {
            Halves::Mirrored => (run / 2, run % 2..run % 2 + 1),
            Halves::Trees => (run, cell_half..cell_half + 1),
            Halves::Rows => (run, 0..2),
        };
        let distance = (position + self.window - cell / self.repeats) % self.gather_diagonals();
        let (giant, baby) = (distance / self.gather_babies, distance % self.gather_babies);
        let slot = (position + self.window - baby) % self.window * self.window_step()
            + cell % self.repeats * self.cell_step()
            + lane * self.rows;
        halves.for_each(|half| {
            emit((giant * self.inputs + input) * self.gather_babies + baby, half * self.half + slot)
        });
    }

    /// Responses are ordered by sheet, block and output.
    pub fn for_each_output(
        &self,
        shape: &Shape,
        ciphertext: usize,
        rows: usize,
        visit: &mut impl FnMut(Output),
    ) {
        let (output, block) = (ciphertext % self.outputs, ciphertext / self.outputs % self.blocks);
        let sheet = ciphertext / (self.outputs * self.blocks);
        let planes = shape.planes();
        for half in 0..2 {
            let first_place = self.halves.index(Halves::Mirrored, output, half) * self.places();
            let first_tree = self.halves.index(Halves::Trees, block, half) * self.trees;
            let first_row = self.halves.index(Halves::Rows, sheet, half) * self.rows;
            let first_track = if self.halves == Halves::Mirrored { 0 } else { half * self.half };
            for (p, place) in (first_place..shape.tree_outputs()).take(self.places()).enumerate() {
                let first_slot = half * self.half + p * self.split * self.test_step();
                let (position, plane) = (place / planes, place % planes);
                for (t, tree) in (first_tree..shape.trees as usize).take(self.trees).enumerate() {
                    for (r, row) in (first_row..rows).take(self.rows).enumerate() {
                        let offset = t * self.cell_step() + r;
                        visit(Output {
                            index: first_slot + offset,
                            track: first_track + offset,
                            row,
                            tree,
                            position,
                            plane,
                        });
                    }
                }
            }
        }
    }
}

impl Halves {
    /// 2 if this is what the halves are used for, and otherwise 1.
    pub fn ways(self, purpose: Self) -> usize {
        1 + usize::from(self == purpose)
    }

    /// Extends an index by the half, if this is what the halves are used for.
    pub fn index(self, purpose: Self, index: usize, half: usize) -> usize {
        if self == purpose { 2 * index + half } else { index }
    }
}
