//! What the model's names and categories tell of a record.

use alloc::string::String;
use alloc::vec::Vec;

use hashbrown::HashSet;

use super::number::is_value;
use super::table::{Record, trimmed};
use super::{Columns, float};

pub struct Vocabulary<'a> {
    pub columns: &'a Columns,
    /// The features' names, [`loose`].
    names: Vec<String>,
    has_numbered_name: bool,
    categories: HashSet<&'a str>,
}

/// A name without its case, and with underscores for spaces as LightGBM saves it.
pub fn loose(name: &str) -> String {
    let words = trimmed(name).split(|c: char| c.is_whitespace() || c == '_').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

/// The loose names that a header's cell may stand for, from the closest: its own, that without the `#`
/// before NumPy's header, and that with underscores for its punctuation as skl2onnx saves it.
pub fn spellings(cell: &str) -> [String; 3] {
    let unpunctuated = cell.replace(|c: char| !c.is_alphanumeric(), "_");
    [cell, cell.trim_start_matches('#'), &unpunctuated].map(loose)
}

fn is_number(text: &str) -> bool {
    float::parse(text).is_some()
}

impl<'a> Vocabulary<'a> {
    pub fn new(columns: &'a Columns) -> Self {
        let names = columns.names.iter().map(|name| loose(name)).collect();
        Self {
            columns,
            names,
            has_numbered_name: columns.names.iter().any(|name| is_number(trimmed(name))),
            categories: columns.categories.iter().flatten().map(|name| trimmed(name)).collect(),
        }
    }

    /// Whether a cell could be some feature's value.
    pub fn is_value(&self, cell: &str) -> bool {
        self.categories.contains(cell) || is_value(cell)
    }

    pub fn values_in(&self, record: &Record) -> usize {
        record.filled().filter(|cell| self.is_value(cell)).count()
    }

    /// How many of the features a record names.
    pub fn names_in(&self, record: &Record) -> usize {
        // Most cells are numbers, and are not worth spelling out.
        let could_name = |cell: &&str| !self.names.is_empty() && (self.has_numbered_name || !is_number(cell));
        let cells: HashSet<_> = record.filled().filter(could_name).flat_map(spellings).collect();
        self.names.iter().filter(|name| cells.contains(*name)).count()
    }

    /// Whether it has a cell for each feature, with a value wherever a number belongs.
    pub fn could_be_row(&self, record: &Record) -> bool {
        let Columns { least, exact, .. } = *self.columns;
        (record.width() == least || (!exact && record.width() > least))
            && (0..record.width())
                .all(|feature| self.columns.is_text(feature) || is_value(record.cell(feature)))
    }

    pub fn is_comment(&self, record: &Record) -> bool {
        record.is_marked && !(record.cell(0).starts_with('#') && self.is_value(record.cell(0)))
    }
}
