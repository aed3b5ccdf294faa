//! The public face of the reader of rows in `pdte-nostd`. `docs/rows.md` has the rules.

use std::num::NonZeroUsize;

use encoding_rs::Encoding;
use pdte_nostd::internal::rows::{self, text};

use crate::{Card, Cell, Error, Precision, ProtocolError, Value};

/// What a file of rows has to hold, from [`Model::columns`](crate::Model::columns) or a card.
#[derive(Clone, Debug)]
pub struct Columns(pub(crate) rows::Columns);

impl Columns {
    /// This many columns, without names.
    pub fn new(features: NonZeroUsize, precision: Precision) -> Self {
        Self(rows::Columns::unnamed(features.get(), precision))
    }

    /// Says whether the file has a header, which is otherwise inferred. A line of empty cells is then
    /// a row of missing values too, and no longer taken for a gap.
    #[must_use]
    pub fn with_header(self, has_header: bool) -> Self {
        Self(rows::Columns { has_header: Some(has_header), ..self.0 })
    }

    /// The column of each feature in a table in memory.
    #[doc(hidden)]
    pub fn places(&self, width: Option<usize>, headings: &[String]) -> Result<Vec<usize>, Error> {
        Ok(self.0.places(width, headings)?)
    }

    fn checked(&self) -> Result<&rows::Columns, ProtocolError> {
        match self.0.precision.bits() {
            1..=64 => Ok(&self.0),
            bits => Err(ProtocolError::Bits(bits)),
        }
    }
}

impl From<&Card> for Columns {
    fn from(card: &Card) -> Self {
        Self((&card.view()).into())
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
        Ok(Self(rows::Rows::from_bytes(bytes, columns.checked()?, decode)?))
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

/// The text of a model or a schema, whose encoding is found as that of rows is.
pub(crate) fn text_of(bytes: &[u8]) -> Result<text::Decoded<'_>, String> {
    text::decode(bytes, &[], decode)
}

fn decode(label: &str, bytes: &[u8]) -> Option<String> {
    let encoding = Encoding::for_label(label.as_bytes())?;
    encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from)
}
