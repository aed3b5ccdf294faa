//! From categories to the values that stand for them.

use alloc::boxed::Box;
use alloc::string::{String, ToString};

use pdte_nostd::{DateUnit, Unlisted, Value};

use crate::categories::{Categories, Found};
use crate::unknown::{Place, Refusal, Unknown};
use crate::{Cause, RowFormat, number};

/// What a feature's cells hold.
pub enum Kind<'a> {
    Number,
    /// A date, or a number of these.
    Date(DateUnit),
    Named(Box<Categories<'a>>),
    Hashed,
    /// Anything: no category is listed, and all others are alike.
    Ignored,
}

impl<'a> Kind<'a> {
    pub fn of(columns: &'a RowFormat, feature: usize) -> Self {
        match columns.categories.get(feature).filter(|names| !names.is_empty()) {
            Some(names) => Self::Named(Box::new(Categories::new(names, columns.compose))),
            None if columns.is_hashed(feature) => Self::Hashed,
            None if columns.is_text(feature) => Self::Ignored,
            None => columns.date_unit(feature).map_or(Self::Number, Self::Date),
        }
    }
}

pub struct Coder<'a> {
    columns: &'a RowFormat,
    unknown: Unknown<'a>,
    /// A note on the first cell that is not written as its category is.
    respelt: Option<String>,
}

impl<'a> Coder<'a> {
    pub fn new(columns: &'a RowFormat) -> Self {
        Self { columns, unknown: Unknown::new(columns), respelt: None }
    }

    /// The value of a cell, or what is wrong with it as the rest of a sentence about the cell. An
    /// unknown category is refused only at the [end](Self::finish), with all the others.
    pub fn value(&mut self, feature: usize, found: Found, cell: &impl Place) -> Result<Value, Cause> {
        let names = &self.columns.categories[feature];
        if let Found::Noted(_, cause) = &found {
            self.respelt.get_or_insert_with(|| cell.about(cause));
        }
        let code = match (found, self.columns.unlisted(feature)) {
            (Found::Code(code) | Found::Noted(code, _), _) => {
                if names.get(code).is_some_and(|name| !name.is_empty()) {
                    self.unknown.add_known(feature);
                }
                Some(code)
            }
            (Found::Missing, Unlisted::RefusedWithMissing) => {
                return Err("is missing, and the model has no category for that".into());
            }
            (Found::Missing, _) => None,
            (Found::Unknown(code), Unlisted::Hashed) => {
                self.unknown.add(feature, cell);
                Some(code as usize)
            }
            (Found::Unknown(_), rule @ (Unlisted::Missing | Unlisted::Other)) => {
                self.unknown.add(feature, cell);
                (rule == Unlisted::Other).then_some(names.len())
            }
            (Found::Unknown(_), _) => {
                return Err("is not a category of the model, which takes no other".into());
            }
            (Found::Refused(cause), _) => return Err(cause),
        };
        Ok(number::value(&code.map_or(String::new(), |code| code.to_string()), None, self.columns.precision)?)
    }

    /// Its notes.
    pub fn finish(self) -> Result<impl Iterator<Item = String>, Refusal> {
        Ok(self.unknown.finish()?.into_iter().chain(self.respelt))
    }
}
