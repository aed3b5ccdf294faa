//! The public face of the reader of rows in `pdte-nostd`. `docs/rows.md` has the rules.

use std::num::NonZeroUsize;

use pdte_rows as rows;

use crate::encoding::compose;
use crate::{Card, Cell, Encoding, Error, Precision, ProtocolError, Value};

/// What a file of rows has to hold, from [`Model::columns`](crate::Model::columns) or a card.
#[derive(Clone, Debug)]
pub struct Columns {
    wanted: rows::RowFormat,
    encoding: Encoding,
}

impl Columns {
    /// This many columns, without names.
    pub fn new(features: NonZeroUsize, precision: Precision) -> Self {
        Self::of(rows::RowFormat::unnamed(features.get(), precision, compose))
    }

    pub(crate) fn of(wanted: rows::RowFormat) -> Self {
        Self { wanted, encoding: Encoding::default() }
    }

    /// How many values a row has. For an integer tree whose settings leave that open, it is the least.
    pub fn features(&self) -> usize {
        self.wanted.least
    }

    /// Says whether the file has a header, which is otherwise inferred. A line of empty cells is then
    /// a row of missing values too, and no longer in doubt.
    #[must_use]
    pub fn with_header(mut self, has_header: bool) -> Self {
        self.wanted.has_header = Some(has_header);
        self
    }

    /// Says how a file without a byte-order mark is encoded.
    #[must_use]
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Has a category that the model does not know read as missing, and not refused.
    #[must_use]
    pub fn with_unknown_as_missing(mut self) -> Self {
        self.wanted.takes_unknown = true;
        self
    }

    /// What each feature holds.
    #[doc(hidden)]
    pub fn wanted(&self) -> &rows::RowFormat {
        &self.wanted
    }

    /// The column of each feature in a table in memory.
    #[doc(hidden)]
    pub fn places(&self, width: Option<usize>, headings: &[String]) -> Result<Vec<usize>, Error> {
        Ok(self.wanted.places(width, headings)?)
    }

    fn checked(&self) -> Result<&rows::RowFormat, ProtocolError> {
        match self.wanted.precision.bits() {
            1..=64 => Ok(&self.wanted),
            bits => Err(ProtocolError::Bits(bits)),
        }
    }
}

impl From<&Card> for Columns {
    fn from(card: &Card) -> Self {
        Self::of(rows::RowFormat::of_card(&card.view(), compose))
    }
}

/// One or more rows, with their features in the model's order.
#[derive(Clone, Debug)]
pub struct Rows(rows::Rows);

impl Rows {
    /// The largest file that is read.
    pub const MOST_BYTES: usize = rows::Rows::MOST_BYTES;
    /// The most values that are read from one file. Each takes 16 bytes.
    pub const MOST_VALUES: usize = rows::Rows::MOST_VALUES;

    /// Reads a CSV file. What is ambiguous is refused, with its line and column.
    pub fn from_bytes(bytes: &[u8], columns: &Columns) -> Result<Self, Error> {
        rows::Rows::check_size(bytes.len())?;
        let read = |text: &str| Ok(Self(rows::Rows::from_text(text, columns.checked()?)?));
        columns.encoding.with_text(bytes, crate::Remedy::NameRowsEncoding, Error::Rows, read)
    }

    /// Reads a table in memory, given as each feature's [place](Columns::places) and cells.
    #[doc(hidden)]
    pub fn from_cells(
        table: &[(usize, Vec<Cell>)],
        headings: &[String],
        columns: &Columns,
    ) -> Result<Self, Error> {
        Ok(Self(rows::Rows::from_cells(table, headings, columns.checked()?)?))
    }

    /// The values in a row.
    pub fn features(&self) -> usize {
        self.0.features
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.values().len() / self.features()
    }

    /// All the rows, end to end.
    pub fn values(&self) -> &[Value] {
        &self.0.values
    }

    /// The bits of the largest value, where they are integers.
    pub(crate) fn integer_bits(&self) -> u8 {
        self.values().iter().filter_map(|value| value.code_vartime()).fold(1, u64::max).ilog2() as u8 + 1
    }

    /// What the reader passed over, to tell the user.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }
}
