//! What the model's names and categories tell of a record.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;

use hashbrown::HashSet;

use crate::RowFormat;
use crate::date::Date;
use crate::names::{Keys, LIKENESSES};
use crate::number::{is_value, truth_letter};
use crate::table::{Record, trimmed};

pub struct Vocabulary<'a> {
    pub columns: &'a RowFormat,
    names: Vec<Keys>,
    has_numbered_name: bool,
    categories: HashSet<Cow<'a, str>>,
}

fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok()
}

impl<'a> Vocabulary<'a> {
    pub fn new(columns: &'a RowFormat) -> Self {
        let categories = columns.categories.iter().flatten();
        Self {
            columns,
            names: columns.names.iter().map(|name| columns.keys_of_name(name)).collect(),
            has_numbered_name: columns.names.iter().any(|name| is_number(trimmed(name))),
            categories: categories.map(|name| columns.composed(trimmed(name))).collect(),
        }
    }

    /// Whether a cell could be some feature's value.
    pub fn is_value(&self, cell: &str) -> bool {
        self.categories.contains(&*self.columns.composed(cell)) || is_value(cell) || self.is_date(cell)
    }

    fn is_date(&self, cell: &str) -> bool {
        !self.columns.dates.is_empty() && (cell == "NaT" || Date::of(cell).is_some())
    }

    /// `t` and `f` are names as often as values, so they count only in what could be a row.
    pub fn values_in(&self, record: &Record) -> usize {
        let letters = record.filled().filter(|cell| truth_letter(cell).is_some() && !self.is_value(cell));
        let letters = Some(letters.count()).filter(|&count| count > 0 && self.could_be_row(record));
        record.filled().filter(|cell| self.is_value(cell)).count() + letters.unwrap_or(0)
    }

    /// How many of the features a record names.
    pub fn names_in(&self, record: &Record) -> usize {
        // Most cells are numbers, and are not worth spelling out.
        let could_name = |cell: &&str| !self.names.is_empty() && (self.has_numbered_name || !is_number(cell));
        let mut headings: [HashSet<String>; LIKENESSES] = Default::default();
        for cell in record.filled().filter(could_name) {
            headings.iter_mut().zip(self.columns.keys_of_heading(cell, cell)).for_each(|(keys, key)| {
                keys.insert(key);
            });
        }
        let is_named = |name: &&Keys| headings.iter().zip(*name).any(|(keys, key)| keys.contains(key));
        self.names.iter().filter(is_named).count()
    }

    /// Whether it has a cell for each feature, with a value wherever a number belongs.
    pub fn could_be_row(&self, record: &Record) -> bool {
        let RowFormat { least, exact, .. } = *self.columns;
        let is_number = |cell| is_value(cell) || truth_letter(cell).is_some() || self.is_date(cell);
        (record.width() == least || (!exact && record.width() > least))
            && (0..record.width())
                .all(|feature| self.columns.is_text(feature) || is_number(record.cell(feature)))
    }

    /// Whether it is marked as a comment, which a category may be too.
    pub fn is_comment(&self, record: &Record) -> bool {
        record.is_marked && !(record.cell(0).starts_with('#') && self.is_value(record.cell(0)))
    }

    /// Whether a record that is marked could be a row whose first text starts with that mark.
    pub fn could_be_marked_row(&self, record: &Record) -> bool {
        self.columns.is_text(0) && self.could_be_row(record)
    }
}
