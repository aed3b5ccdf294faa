//! Rows, as people and spreadsheets save them, and as programs hold them. `docs/rows.md` has the rules.
//!
//! They need no operating system, so the command, Python and the browser all read them here.

mod arrangement;
mod categories;
mod cells;
mod codes;
mod columns;
mod data;
mod float;
mod header;
mod number;
mod separator;
mod source;
mod table;
pub mod text;
mod values;
mod vocabulary;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

pub use categories::hash;
pub use cells::{BadCell, Cell};
pub use columns::Columns;
pub use number::is_value;
use source::Source;
use vocabulary::Vocabulary;

use crate::Value;

/// Why rows are refused.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A fault of a whole file or row.
    #[error("{0}")]
    Rows(String),
    /// A fault in the column of the feature with this index.
    #[error("{1}")]
    Feature(usize, String),
    /// A value in memory that its feature cannot take.
    #[error("{0}")]
    Cell(BadCell),
}

/// Rows, with their features in the model's order.
#[derive(Clone, Debug)]
pub struct Rows {
    /// The values in a row.
    pub features: usize,
    /// All the rows, end to end.
    pub values: Vec<Value>,
    /// What the reader passed over, to tell the user.
    pub notes: Vec<String>,
}

impl Rows {
    /// The largest file that is read.
    pub const MOST_BYTES: usize = 250_000_000;
    /// The most values that are read from one file.
    pub const MOST_VALUES: usize = 50_000_000;

    /// Reads a CSV file. What is ambiguous is refused, with its line and column.
    pub fn from_bytes(bytes: &[u8], columns: &Columns, decoder: text::Decoder) -> Result<Self, Error> {
        Self::check_size(bytes.len())?;
        let expected: Vec<_> =
            columns.names.iter().chain(columns.categories.iter().flatten()).map(String::as_str).collect();
        let decoded = text::decode(bytes, &expected, decoder).map_err(Error::Rows)?;
        let known = &Vocabulary::new(columns);
        Source { records: separator::records(decoded.text(), known), known, guessed: decoded.guessed }.rows()
    }

    /// Refuses a file by its size, before it is in memory.
    pub fn check_size(bytes: usize) -> Result<(), Error> {
        if bytes > Self::MOST_BYTES {
            let cause = format!("it has more than {} bytes, which is the limit", Self::MOST_BYTES);
            return Err(Error::Rows(cause));
        }
        Ok(())
    }
}
