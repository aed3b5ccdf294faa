//! The layout of the slot-encoded protocols: lookup, RCC and Folklore.
//!
//! A slot's index is a string of [`Field`]s. A rotation is cyclic within each half of the slots, and
//! leaves the fields below its step alone. The fields change meaning from stage to stage, and each
//! stage has a file that draws its own:
//!
//! ```text
//! query     │ half │        window       │    repeats    │ lanes │ rows │
//!                       │ gather, compare
//! trees     │ half │ copies │     tests      │   trees   │ lanes │ rows │
//!                       │ SumPath
//! response  │ half │     places      │ split │   trees   │   0   │ rows │
//! ```
//!
//! The rows of a batch that share ciphertexts are a *sheet*, and a query is any number of sheets.

mod field;
mod query;
mod response;
mod trees;

pub use field::Field;
pub use query::QueryLayout;
pub use response::ResponseLayout;
pub use trees::TreeLayout;

use super::Alphabet;
use crate::parameters::{Packing, Shape};

/// The layout of each stage, and the linear maps between them.
#[derive(Clone, Copy, Debug)]
pub struct SlotLayout {
    pub query: QueryLayout,
    pub trees: TreeLayout,
    pub response: ResponseLayout,
    packing: Packing,
}

/// The diagonals on which a linear map between two stages can have entries.
#[derive(Clone, Copy, Debug)]
pub struct Diagonals {
    /// The ciphertexts that the map reads.
    pub inputs: usize,
    /// The slots from one diagonal to the next.
    pub step: usize,
    /// The diagonals for each input (D), a power of two.
    pub count: usize,
    /// The baby steps (B), which divide D.
    pub babies: usize,
}

/// The size of a field, from the logarithm in a card.
fn size(log: u8) -> Option<usize> {
    (log < 14).then(|| 1 << log)
}

impl SlotLayout {
    pub fn new(shape: &Shape, degree: usize, alphabet: &Alphabet, packing: Packing) -> Option<Self> {
        let query = QueryLayout::new(shape, degree, alphabet, &packing)?;
        let trees = TreeLayout::new(shape, degree, &packing)?;
        let response = ResponseLayout::new(shape, &trees, &packing)?;
        let layout = Self { query, trees, response, packing };

        let can_spread =
            query.lanes.size() > 1 && query.groups == 1 && matches!(alphabet, Alphabet::Digits { .. });
        let fits = size(packing.gather_babies)? <= layout.gather().count
            && size(packing.sum_babies)? <= layout.sum_path().count
            && (can_spread || !packing.spread);
        fits.then_some(layout)
    }

    /// The rows of a sheet.
    pub fn sheet_rows(&self) -> usize {
        self.trees.rows.size() * self.trees.row_halves.size()
    }

    /// Whether SumPath shares its diagonals out over the lanes.
    pub fn spreads(&self) -> bool {
        self.packing.spread
    }

    /// The ciphertexts of a query and of its response.
    pub fn ciphertexts(&self, rows: usize) -> (u64, u64) {
        let sheets = rows.div_ceil(self.sheet_rows()) as u64;
        let query = self.query.groups as u64 * self.query.inputs as u64;
        let response = self.trees.blocks as u64 * self.response.outputs as u64;
        (sheets * query, sheets * response)
    }

    /// From one group of the query to one table. Each copy of a cell sees its share of the window.
    pub fn gather(&self) -> Diagonals {
        Diagonals {
            inputs: self.query.inputs,
            step: self.query.window.step(),
            count: self.query.window.size() / self.trees.copies.size(),
            babies: 1 << self.packing.gather_babies,
        }
    }

    /// From a block's tests to one ciphertext of the response. Each share of an output sees its own
    /// part of the tests.
    pub fn sum_path(&self) -> Diagonals {
        Diagonals {
            inputs: self.trees.span,
            step: self.response.places.step(),
            count: self.trees.tests.size() / (self.response.split.size() * self.response.spread.size()),
            babies: 1 << self.packing.sum_babies,
        }
    }

    /// The test whose bit SumPath finds in a slot of an input. Where it spreads, each lane starts
    /// its own part of the tests further on.
    pub fn test_at(&self, input: usize, slot: usize) -> usize {
        let (tests, spread) = (self.trees.tests, self.response.spread);
        let ahead = spread.of(slot) * (tests.size() / spread.size());
        tests.extend(input, slot + tests.at(ahead))
    }
}
