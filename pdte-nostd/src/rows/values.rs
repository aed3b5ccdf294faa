//! From the cells of rows to values.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::categories::{Found, hash};
use super::codes::{Coder, Kind};
use super::table::Record;
use super::{Columns, Error, Rows, number};
use crate::Value;

pub struct Reader<'a> {
    columns: &'a Columns,
    /// The file's decimal mark, if that is known.
    mark: Option<char>,
    /// Whether the text's encoding is a guess.
    guessed: bool,
    kinds: Vec<Kind<'a>>,
    values: Vec<Value>,
    coder: Coder<'a>,
}

impl<'a> Reader<'a> {
    /// A reader with room for about this many values.
    pub fn new(columns: &'a Columns, mark: Option<char>, guessed: bool, room: usize) -> Self {
        let kinds = (0..columns.categories.len()).map(|feature| Kind::of(columns, feature)).collect();
        let values = Vec::with_capacity(room.min(Rows::MOST_VALUES));
        Self { columns, mark, guessed, kinds, values, coder: Coder::new(columns) }
    }

    /// Appends the value in a record's column.
    pub fn read(&mut self, record: &Record, column: usize, feature: usize) -> Result<(), Error> {
        let Self { columns, mark, guessed, .. } = *self;
        if self.values.len() == Rows::MOST_VALUES {
            return Err(Error::Rows(format!(
                "it has more than {} values, which is the limit",
                Rows::MOST_VALUES
            )));
        }
        let (exact, text) = (record.exact(column), record.cell(column));
        let about = |cause: &str| {
            let name = columns.names.get(feature).map_or(String::new(), |name| format!(" ({name})"));
            let shown: String = exact.chars().take(40).collect();
            format!("line {}, column {}{name}: {shown:?} {cause}", record.line, column + 1)
        };
        let refuse = |cause: String| Error::Feature(feature, about(&cause));
        let found = match self.kinds.get(feature).unwrap_or(&Kind::Number) {
            Kind::Number => {
                let value = number::value(text, mark, columns.precision);
                self.values.push(value.map_err(|cause| refuse(cause + hint(exact, columns)))?);
                return Ok(());
            }
            Kind::Named(categories) => categories.find(exact, mark.unwrap_or('.')),
            Kind::Ignored => Found::Missing,
            Kind::Hashed if exact.is_empty() && columns.takes_missing(feature) => Found::Missing,
            Kind::Hashed if guessed && !text.is_ascii() => Found::Unknown,
            Kind::Hashed if exact == text => Found::Code(hash(exact) as usize),
            Kind::Hashed => Found::Assumed(hash(exact) as usize, "is read with its spaces and quotes".into()),
        };
        if matches!(found, Found::Unknown) && guessed && !text.is_ascii() {
            return Err(refuse(
                "is in an unknown code page, and not a category that the model names: save the file as UTF-8"
                    .into(),
            ));
        }
        self.values.push(self.coder.value(feature, found, about).map_err(refuse)?);
        Ok(())
    }

    /// The rows of this many features that were read, after some earlier notes.
    pub fn finish(mut self, features: usize, mut notes: Vec<String>) -> Result<Rows, Error> {
        if self.values.is_empty() {
            return Err(Error::Rows("it has no rows of numbers".into()));
        }
        self.values.shrink_to_fit();
        notes.extend(self.coder.notes());
        Ok(Rows { features, values: self.values, notes })
    }
}

/// A category where a number belongs may show that the model's lists went to the wrong features.
fn hint(cell: &str, columns: &Columns) -> &'static str {
    match columns.categories.iter().flatten().any(|name| name == cell) {
        true => ", but another feature's category. If it is this one's, the model needs --schema",
        false => "",
    }
}
