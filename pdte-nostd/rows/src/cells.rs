//! Rows in memory, whose cells have types. Unlike a file's, no cell is guessed at: a category is
//! spelt exactly, and only what says so is missing.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use pdte_nostd::{Precision, Value};

use pdte_nostd::category_hash;
use pdte_nostd::internal::card::unlisted_code;

use crate::categories::Found;
use crate::codes::{Coder, Kind};
use crate::names::{Unmatched, quoted};
use crate::number::truth_word;
use crate::unknown::Place;
use crate::{Cause, Error, Remedy, RowFormat, Rows, date, number};

/// One value of a table, as its host language has it.
#[derive(Clone, Debug)]
pub enum Cell {
    /// Python's `None`, or JavaScript's `null`. It is missing, unless the model has a category without a name.
    Null,
    /// A truth value.
    Truth(bool),
    /// A whole number.
    Integer(i128),
    /// Any other number, with its host's way to write all of its digits. NaN is missing.
    Float(f64, fn(f64) -> String),
    /// A decimal or a fraction that no double equals, as the nearest.
    Rounded(f64, fn(f64) -> String),
    /// A string.
    Text(String),
    /// A date or a time in ISO 8601, or `NaT`.
    Date(String),
    /// Something of this other type.
    Other(String),
}

/// A cell that its feature cannot take.
#[derive(Debug)]
pub struct BadCell {
    /// Its row, from 0.
    pub row: usize,
    /// Its column, from 0.
    pub column: usize,
    /// That column's name.
    pub name: Option<String>,
    /// What it holds.
    pub cell: Cell,
    /// What is wrong, as the rest of a sentence about it.
    pub cause: Cause,
}

impl RowFormat {
    /// The column of each feature, in a table of this width whose columns have these names or none.
    /// A table with no rows may have no width.
    pub fn places(&self, width: Option<usize>, headings: &[String]) -> Result<Vec<usize>, Error> {
        let width = width.unwrap_or(self.least);
        // A frame numbers the columns that have no names.
        let is_numbered = headings.iter().enumerate().all(|(column, heading)| *heading == column.to_string());
        let has_names = !is_numbered || headings.iter().any(|heading| self.names.contains(heading));
        if has_names && !self.names.is_empty() {
            return self.places_by_name(headings);
        }
        if width == self.least || (width > self.least && !self.exact) {
            return Ok((0..width).collect());
        }
        let names = quoted(0..self.names.len(), &self.names);
        let which = if names.is_empty() { names } else { format!(": {names}") };
        Err(Error::Rows(
            format!("a row has {width} values, and the model needs {}{which}", self.least).into(),
        ))
    }

    /// The column of each feature by its name alone.
    pub fn places_by_name(&self, headings: &[String]) -> Result<Vec<usize>, Error> {
        let headings = headings.iter().map(|heading| [heading, heading.trim()]);
        self.match_names(headings).map_err(|unmatched| match unmatched {
            Unmatched::Twice(feature, [first, second]) => {
                let name = &self.names[feature];
                Error::Feature(
                    feature,
                    format!("columns {first} and {second} are both named {name:?}").into(),
                )
            }
            Unmatched::Absent(absent) => {
                let (first, absent) = (absent[0], quoted(absent, &self.names));
                Error::Feature(first, format!("the rows have no column for {absent}").into())
            }
        })
    }
}

impl Rows {
    /// Reads a table, which may have no rows. It is given as each feature's
    /// [place](RowFormat::places) with that column's cells, and the headings that errors should use.
    pub fn from_cells(
        table: &[(usize, Vec<Cell>)],
        headings: &[String],
        columns: &RowFormat,
    ) -> Result<Self, Error> {
        let count = table.first().map(|(_, cells)| cells.len());
        let count = count.filter(|&count| table.iter().all(|(_, cells)| cells.len() == count));
        let count = count.ok_or(Error::Rows("the columns are not of one length".into()))?;
        let kinds: Vec<_> = (0..table.len()).map(|feature| Kind::of(columns, feature)).collect();
        let at = |row: usize, feature: usize| {
            let (column, ref cells) = table[feature];
            Held { row, column, name: headings.get(column).or(columns.names.get(feature)), cell: &cells[row] }
        };

        let (mut values, mut coder) = (Vec::with_capacity(count * table.len()), Coder::new(columns));
        for row in 0..count {
            for (feature, kind) in kinds.iter().enumerate() {
                let held = at(row, feature);
                let value = match held.cell.category(kind, columns.takes_missing(feature)) {
                    Some(found) => coder.value(feature, found, &held),
                    None => held.cell.number(kind, columns.precision),
                };
                values.push(value.map_err(|cause| Error::Cell(held.bad(cause)))?);
            }
        }
        let notes = coder
            .finish()
            .map_err(|refusal| Error::Cell(at(refusal.row, refusal.feature).bad(refusal.rest)))?;
        Ok(Self { features: table.len(), values, notes: notes.collect() })
    }
}

/// A cell of a table.
struct Held<'a> {
    row: usize,
    column: usize,
    name: Option<&'a String>,
    cell: &'a Cell,
}

impl Held<'_> {
    fn bad(&self, cause: Cause) -> BadCell {
        BadCell {
            row: self.row,
            column: self.column,
            name: self.name.cloned(),
            cell: self.cell.clone(),
            cause,
        }
    }
}

impl Place for Held<'_> {
    fn row(&self) -> usize {
        self.row
    }

    fn shown(&self) -> String {
        self.cell.to_string()
    }

    fn about(&self, cause: &str) -> String {
        self.bad(cause.into()).to_string()
    }
}

impl Cell {
    fn is_missing(&self) -> bool {
        matches!(self, Self::Null) || matches!(self, Self::Float(number, _) if number.is_nan())
    }

    /// It goes by way of its digits, so that a number gets one value and one refusal, in a file or not.
    fn number(&self, kind: &Kind, precision: Precision) -> Result<Value, Cause> {
        if let (Kind::Date(unit), Self::Date(text) | Self::Text(text)) = (kind, self)
            && let Some(value) = date::value(text.trim(), *unit, None, precision)
        {
            return Ok(value?);
        }
        let digits = match self {
            _ if self.is_missing() => String::new(),
            Self::Date(_) => {
                return Err(Remedy::GiveSchema.settles(format!("is not a number{}", date::UNDECLARED)));
            }
            Self::Text(text) if text.trim().parse::<f64>().is_ok() => text.trim().into(),
            Self::Text(_) | Self::Other(_) => return Err("is not a number".into()),
            _ => self.to_string(),
        };
        Ok(number::value(&digits, Some('.'), precision)?)
    }

    /// What it is among a feature's categories, unless the feature is a number.
    fn category(&self, kind: &Kind, takes_missing: bool) -> Option<Found> {
        let hashed = |text: &str| Found::Code(category_hash(text) as usize);
        Some(match (kind, self) {
            (Kind::Number | Kind::Date(_), _) => return None,
            (Kind::Ignored, _) => Found::Missing,
            (Kind::Named(categories), Self::Null) => categories.named("").unwrap_or(Found::Missing),
            (Kind::Named(_), _) if self.is_missing() => Found::Missing,
            (Kind::Named(_), Self::Date(_) | Self::Other(_)) => {
                Found::Refused("is neither text nor a number".into())
            }
            (Kind::Named(_), Self::Rounded(..)) => Found::Refused(
                "is a decimal that no float equals, so it is no category. Give it as a float".into(),
            ),
            (Kind::Named(categories), Self::Text(text)) => categories
                .named(text)
                .or_else(|| categories.same_interval(text))
                .unwrap_or_else(|| Found::Unknown(unlisted_code(text))),
            (Kind::Named(categories), _) => {
                let digits = self.to_string();
                categories
                    .named(&digits)
                    .or_else(|| categories.named(truth_word(&digits)?))
                    .or_else(|| categories.equal_to(&digits, '.'))
                    .unwrap_or_else(|| Found::unknown(&digits, '.'))
            }
            // CatBoost hashes an integer's digits, and takes a truth value for an integer.
            (Kind::Hashed, Self::Text(text)) => hashed(text),
            (Kind::Hashed, Self::Integer(integer)) => hashed(&integer.to_string()),
            (Kind::Hashed, Self::Truth(truth)) => hashed(&u8::from(*truth).to_string()),
            (Kind::Hashed, _) if self.is_missing() && takes_missing => Found::Missing,
            (Kind::Hashed, _) => {
                Found::Refused("is neither text nor an integer, as a category of CatBoost's is".into())
            }
        })
    }
}

impl fmt::Display for BadCell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { row, column, name, cell, cause: Cause { text: cause, .. } } = self;
        match name {
            Some(name) => write!(f, "row {row}, column {name:?}: {cell} {cause}"),
            None => write!(f, "row {row}, column {column}: {cell} {cause}"),
        }
    }
}

/// As Python writes it, and long text in part.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("None"),
            Self::Truth(truth) => f.write_str(if *truth { "True" } else { "False" }),
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Float(number, write) | Self::Rounded(number, write) => f.write_str(&write(*number)),
            Self::Text(text) => write!(f, "{:?}", text.chars().take(40).collect::<String>()),
            Self::Date(text) => f.write_str(text),
            Self::Other(kind) => write!(f, "a value of the type {kind}"),
        }
    }
}
