//! The slots of a query: every feature's symbols.
//!
//! ```text
//! │ half │ window │ repeats │ lanes │ rows │
//! ```
//!
//! - **lanes**: the parts of one value. A value with more parts takes several *groups* of
//!   plaintexts.
//! - **window**: a run of the list of all features' symbols. The list spans `inputs` plaintexts.
//! - **repeats**: the same again, so that every cell has the symbols within a rotation's reach.

use super::{Field, size};
use crate::Value;
use crate::layout::Alphabet;
use crate::parameters::{Halves, Packing, Shape};

#[derive(Clone, Copy, Debug)]
pub struct QueryLayout {
    pub rows: Field,
    pub lanes: Field,
    repeats: Field,
    pub window: Field,
    half: Field,
    /// The half, where the halves hold different runs of the list.
    pub run_halves: Field,
    /// The half, where they hold different rows.
    row_halves: Field,
    pub groups: usize,
    pub inputs: usize,
    features: usize,
    /// The symbols of one part of one feature.
    symbols: usize,
}

impl QueryLayout {
    pub fn new(shape: &Shape, degree: usize, alphabet: &Alphabet, packing: &Packing) -> Option<Self> {
        let (half, rows) = (Field::half(degree), Field::lowest(size(packing.rows)?));
        let lanes = rows.then(size(packing.lanes)?);
        let (room, window) = (lanes.up_to(half)?.size(), size(packing.window)?);
        if window > room || lanes.size() > alphabet.parts().next_power_of_two() {
            return None;
        }
        let repeats = lanes.then(room / window);
        let run_halves = half.used_if(packing.halves == Halves::Mirrored);
        let (features, symbols) = (shape.features as usize, alphabet.symbols());
        Some(Self {
            rows,
            lanes,
            repeats,
            window: repeats.then(window),
            half,
            run_halves,
            row_halves: half.used_if(packing.halves == Halves::Rows),
            groups: alphabet.parts().div_ceil(lanes.size()),
            inputs: (features * symbols).div_ceil(window * run_halves.size()),
            features,
            symbols,
        })
    }

    /// The part in a lane of a group. Significance falls along the groups, and then the lanes.
    pub fn part(&self, group: usize, lane: usize) -> usize {
        (self.lanes.size() - lane) * self.groups - 1 - group
    }

    /// The input and the slot at which the cell in `slot` finds a symbol of a feature.
    pub fn source(&self, slot: usize, feature: usize, symbol: usize) -> (usize, usize) {
        let entry = feature * self.symbols + symbol;
        let run = self.window.beyond(entry);
        (self.run_halves.beyond(run), self.run_halves.set(self.window.set(slot, entry), run))
    }

    /// Writes one plaintext's slots. Plaintexts are ordered by sheet, group and input.
    pub fn fill(&self, alphabet: &Alphabet, plaintext: usize, values: &[Value], slots: &mut [u32]) {
        let input = plaintext % self.inputs;
        let group = plaintext / self.inputs % self.groups;
        let sheet = plaintext / (self.inputs * self.groups);
        for half in self.half.values().map(|half| self.half.at(half)) {
            let start = self.run_halves.extend(input, half) * self.window.size();
            let end = (start + self.window.size()).min(self.features * self.symbols);
            let first_row = self.row_halves.extend(sheet, half) * self.rows.size();
            for (row, values) in self.rows.values().zip(values.chunks(self.features).skip(first_row)) {
                let features = start / self.symbols..end.div_ceil(self.symbols);
                for feature in features {
                    let first_entry = feature * self.symbols;
                    let wanted = start.saturating_sub(first_entry)..self.symbols.min(end - first_entry);
                    for lane in self.lanes.values() {
                        let place = half + self.lanes.at(lane) + self.rows.at(row);
                        alphabet.spell(
                            values[feature],
                            self.part(group, lane),
                            wanted.clone(),
                            |symbol, bit| {
                                let slot = place + self.window.at(first_entry + symbol);
                                self.repeats
                                    .values()
                                    .for_each(|repeat| slots[slot + self.repeats.at(repeat)] = bit);
                            },
                        );
                    }
                }
            }
        }
    }
}
