//! From the cells of rows to values.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pdte_nostd::{Value, category_hash};

use crate::categories::Found;
use crate::codes::{Coder, Kind};
use crate::contents::Contents;
use crate::date::Date;
use crate::number::{is_whole, truth_letter, truth_word};
use crate::table::{ESCAPED, Record};
use crate::unknown::{Place, Refusal};
use crate::words::escaped;
use crate::{Cause, Error, Remedy, RowFormat, Rows, date, number};

const FLOAT: &str = "may be that text, or an integer that was written as a float, and the two have different hashes. Write the integer, or name the model's categories";
const PADDED: &str = "has a space before it, as every cell of its row does, and has another hash without that. Remove the spaces, or name the model's categories";
const DECOMPOSED: &str = "has accents in Unicode's decomposed form, which has another hash than the usual one. Save the file in the form NFC, or name the model's categories";

pub struct Reader<'a> {
    columns: &'a RowFormat,
    /// The file's decimal mark, if that is known.
    mark: Option<char>,
    kinds: Vec<Kind<'a>>,
    /// For every feature or for none.
    contents: Vec<Contents>,
    values: Vec<Value>,
    coder: Coder<'a>,
}

/// A cell of a file.
struct Written<'a> {
    record: &'a Record<'a>,
    column: usize,
    name: Option<&'a String>,
}

impl Place for Written<'_> {
    fn row(&self) -> usize {
        self.record.line
    }

    fn shown(&self) -> String {
        format!("{:?}", String::from_iter(self.record.exact(self.column).chars().take(40)))
    }

    fn about(&self, cause: &str) -> String {
        let name = self.name.map_or(String::new(), |name| format!(" ({})", escaped(name)));
        format!("line {}, column {}{name}: {} {cause}", self.record.line, self.column + 1, self.shown())
    }
}

impl<'a> Reader<'a> {
    /// A reader with room for about this many values.
    pub fn new(columns: &'a RowFormat, mark: Option<char>, contents: Vec<Contents>, room: usize) -> Self {
        let kinds = (0..columns.least).map(|feature| Kind::of(columns, feature)).collect();
        let values = Vec::with_capacity(room.min(Rows::MOST_VALUES));
        Self { columns, mark, kinds, contents, values, coder: Coder::new(columns) }
    }

    /// Appends the value in a record's column.
    pub fn read(&mut self, record: &Record, column: usize, feature: usize) -> Result<(), Error> {
        let Self { columns, mark, .. } = *self;
        if self.values.len() == Rows::MOST_VALUES {
            return Err(Error::Rows(
                format!("it has more than {} values, which is the limit", Rows::MOST_VALUES).into(),
            ));
        }
        let (exact, text) = (record.exact(column), record.cell(column));
        let cell = Written { record, column, name: columns.names.get(feature) };
        let refuse = |cause: Cause| Error::Feature(feature, Cause { text: cell.about(&cause.text), ..cause });
        let contents = self.contents.get(feature).copied().unwrap_or(Contents::Anything);
        let found = match self.kinds.get(feature).unwrap_or(&Kind::Number) {
            kind @ (Kind::Number | Kind::Date(_)) => {
                let order = if let Contents::Dates(order) = contents { Some(order) } else { None };
                let digit = truth_letter(text).filter(|_| contents == Contents::TruthLetters);
                let as_date = if let Kind::Date(unit) = kind {
                    date::value(text, *unit, order, columns.precision)
                } else {
                    None
                };
                let value =
                    as_date.unwrap_or_else(|| number::value(digit.unwrap_or(text), mark, columns.precision));
                self.values.push(value.map_err(|cause| refuse(with_hint(cause, exact, columns)))?);
                return Ok(());
            }
            Kind::Ignored => Found::Missing,
            _ if record.escaped.contains(&column) => Found::Refused(ESCAPED.into()),
            Kind::Named(categories) => categories.find(exact, mark.unwrap_or('.')),
            Kind::Hashed if exact.is_empty() && columns.takes_missing(feature) => Found::Missing,
            // A name with the space shows that the model was trained on cells with it.
            Kind::Hashed
                if exact != text
                    && record.is_padded()
                    && !cell.name.is_some_and(|name| name.starts_with(' ')) =>
            {
                Found::Refused(Remedy::GiveSchema.settles(PADDED))
            }
            Kind::Hashed => hashed(exact, text, contents, columns),
        };
        self.values.push(self.coder.value(feature, found, &cell).map_err(refuse)?);
        Ok(())
    }

    /// The rows of this many features that were read, after some earlier notes.
    pub fn finish(mut self, features: usize, mut notes: Vec<String>) -> Result<Rows, Error> {
        if self.values.is_empty() {
            return Err(Error::Rows("it has no rows of numbers".into()));
        }
        self.values.shrink_to_fit();
        let coded = self.coder.finish();
        notes.extend(coded.map_err(|Refusal { feature, start, rest, .. }| {
            Error::Feature(feature, Cause { text: start + &rest.text, ..rest })
        })?);
        Ok(Rows { features, values: self.values, notes })
    }
}

/// A cell of hashed text, exactly and trimmed. No list shows a mistake, so whatever could have been
/// written otherwise is refused. CatBoost hashes a truth value as an integer, and that by its digits.
fn hashed(exact: &str, text: &str, contents: Contents, columns: &RowFormat) -> Found {
    let is_whole_float = || text.contains(['.', 'e', 'E']) && text.parse::<f64>().is_ok_and(is_whole);
    match (contents, truth_word(text)) {
        (Contents::TruthWords, Some(digit)) => Found::Code(category_hash(digit) as usize),
        (Contents::Numbers, _) if is_whole_float() => Found::Refused(Remedy::GiveSchema.settles(FLOAT)),
        _ if columns.composed(exact) != exact => Found::Refused(Remedy::GiveSchema.settles(DECOMPOSED)),
        _ if exact == text => Found::Code(category_hash(exact) as usize),
        _ => Found::Noted(category_hash(exact) as usize, "is read with its spaces and quotes".into()),
    }
}

/// A category where a number belongs may show that the model's lists went to the wrong features.
fn with_hint(cause: String, cell: &str, columns: &RowFormat) -> Cause {
    match columns.categories.iter().flatten().any(|name| name == cell) {
        true => Remedy::GiveSchema
            .settles(cause + ", but another feature's category. If it is this one's, name it so"),
        false if Date::of(cell).is_some() && cause.ends_with("a number") => {
            Remedy::GiveSchema.settles(cause + date::UNDECLARED)
        }
        false => cause.into(),
    }
}
