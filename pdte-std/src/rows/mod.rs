//! Rows, as people and spreadsheets save them. `docs/rows.md` has the rules.

mod arrangement;
mod categories;
mod cells;
mod codes;
mod data;
mod header;
mod number;
mod separator;
mod source;
mod table;
pub(crate) mod text;
mod values;
mod vocabulary;

pub(crate) use categories::hash;
pub use cells::Cell;
pub(crate) use number::is_value;
use source::Source;
use vocabulary::Vocabulary;

use crate::{Card, Error, Precision, Unlisted, Value};

/// What a file of rows has to hold, from [`Model::columns`](crate::Model::columns) or a card.
#[derive(Clone, Debug)]
pub struct Columns {
    /// The features, or unless `exact` the fewest.
    pub(crate) least: usize,
    pub(crate) exact: bool,
    pub(crate) precision: Precision,
    pub(crate) names: Vec<String>,
    pub(crate) categories: Vec<Vec<String>>,
    /// The features that are hashed text, in rising order.
    pub(crate) hashed: Vec<usize>,
    /// For every feature or for none, its rule for what is none of its categories.
    pub(crate) unlisted: Vec<Unlisted>,
    pub(crate) has_header: Option<bool>,
}

impl Columns {
    /// This many columns, without names.
    pub fn new(features: std::num::NonZeroUsize, precision: Precision) -> Self {
        Self::unnamed(features.get(), precision)
    }

    /// Says whether the file has a header, which is otherwise inferred. A line of empty cells is then
    /// a row of missing values too, and no longer taken for a gap.
    #[must_use]
    pub fn with_header(self, has_header: bool) -> Self {
        Self { has_header: Some(has_header), ..self }
    }

    pub(crate) fn unnamed(features: usize, precision: Precision) -> Self {
        let (names, categories, hashed, unlisted, has_header) = Default::default();
        Self { least: features, exact: true, precision, names, categories, hashed, unlisted, has_header }
    }

    fn is_integers(&self) -> bool {
        matches!(self.precision, Precision::Bits(_))
    }

    /// Whether a feature's cells hold text.
    fn is_text(&self, feature: usize) -> bool {
        self.categories.get(feature).is_some_and(|names| !names.is_empty())
            || self.is_hashed(feature)
            || self.unlisted(feature) != Unlisted::Missing
    }

    fn is_hashed(&self, feature: usize) -> bool {
        self.hashed.binary_search(&feature).is_ok()
    }

    fn unlisted(&self, feature: usize) -> Unlisted {
        self.unlisted.get(feature).copied().unwrap_or_default()
    }

    fn check_precision(&self) -> Result<(), Error> {
        match self.precision.bits() {
            1..=64 => Ok(()),
            bits => Err(pdte_nostd::Error::Bits(bits).into()),
        }
    }
}

impl From<&Card> for Columns {
    fn from(card: &Card) -> Self {
        let card = card.view();
        Self {
            names: card.feature_names().map(String::from).collect(),
            categories: (0..card.features())
                .map(|feature| card.categories(feature).map(String::from).collect())
                .collect(),
            hashed: (0..card.features()).filter(|&feature| card.is_hashed(feature)).collect(),
            unlisted: (0..card.features()).map(|feature| card.unlisted(feature)).collect(),
            ..Self::unnamed(card.features(), card.precision())
        }
    }
}

/// One or more rows, with their features in the model's order.
#[derive(Clone, Debug)]
pub struct Rows {
    features: usize,
    values: Vec<Value>,
    notes: Vec<String>,
}

impl Rows {
    /// The largest file that is read.
    pub const MOST_BYTES: usize = 250_000_000;
    /// The most values that are read from one file. Each takes 16 bytes.
    pub const MOST_VALUES: usize = 50_000_000;

    /// Reads a CSV file. What is ambiguous is refused, with its line and column.
    pub fn from_bytes(bytes: &[u8], columns: &Columns) -> Result<Self, Error> {
        columns.check_precision()?;
        if bytes.len() > Self::MOST_BYTES {
            return Err(Error::Rows(format!(
                "it has more than {} bytes, which is the limit",
                Self::MOST_BYTES
            )));
        }
        let expected: Vec<_> =
            columns.names.iter().chain(columns.categories.iter().flatten()).map(String::as_str).collect();
        let decoded = text::decode(bytes, &expected).map_err(Error::Rows)?;
        let known = &Vocabulary::new(columns);
        Source { records: separator::records(decoded.text(), known), known, guessed: decoded.guessed }.rows()
    }

    /// The values in a row.
    pub fn features(&self) -> usize {
        self.features
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.values.len() / self.features
    }

    /// All the rows, end to end.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// The bits of the largest value, where they are integers.
    pub(crate) fn integer_bits(&self) -> u8 {
        self.values.iter().filter_map(|value| value.code_vartime()).fold(1, u64::max).ilog2() as u8 + 1
    }

    /// What the reader passed over, to tell the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
