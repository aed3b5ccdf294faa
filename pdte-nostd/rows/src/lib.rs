//! Rows, as people and spreadsheets save them, and as programs hold them. `docs/rows.md` has the rules.
//!
//! They need no operating system, so the command, Python and the browser all read them here. This crate is
//! no part of the stable interface: `pdte-std` and the npm package depend on an exact version of it.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod arrangement;
mod categories;
mod cause;
mod cells;
mod codes;
mod contents;
mod data;
mod date;
mod header;
mod names;
mod number;
mod row_format;
mod row_names;
mod separator;
mod source;
mod table;
pub mod text;
mod unknown;
mod values;
mod vocabulary;
pub mod words;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

pub use categories::Categories;
pub use cause::{Cause, Remedy};
pub use cells::{BadCell, Cell};
pub use number::{is_missing, is_value};
pub use row_format::{Composer, RowFormat};
use source::Source;
use vocabulary::Vocabulary;

use pdte_nostd::Value;

/// Why rows are refused.
#[derive(Debug)]
pub enum Error {
    /// A fault of a whole file or row.
    Rows(Cause),
    /// A fault in the column of the feature with this index.
    Feature(usize, Cause),
    /// A value in memory that its feature cannot take.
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

    /// Reads the [text](text::unmarked) of a CSV file. What is ambiguous is refused, with its line and
    /// column.
    pub fn from_text(text: &str, columns: &RowFormat) -> Result<Self, Error> {
        let known = &Vocabulary::new(columns);
        Source { records: separator::records(text, known), known }.rows()
    }

    /// Refuses a file by its size, before it is in memory.
    pub fn check_size(bytes: usize) -> Result<(), Error> {
        if bytes > Self::MOST_BYTES {
            let cause = format!("it has more than {} bytes, which is the limit", Self::MOST_BYTES);
            return Err(Error::Rows(cause.into()));
        }
        Ok(())
    }
}
