//! From categories to the values that stand for them.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};

use super::categories::{Categories, Found};
use super::{Columns, number};
use crate::{Unlisted, Value};

/// What a feature's cells hold.
pub enum Kind<'a> {
    Number,
    Named(Box<Categories<'a>>),
    Hashed,
    /// Anything: no category is listed, and all others are alike.
    Ignored,
}

impl<'a> Kind<'a> {
    pub fn of(columns: &'a Columns, feature: usize) -> Self {
        match columns.categories.get(feature).filter(|names| !names.is_empty()) {
            Some(names) => Self::Named(Box::new(Categories::new(names))),
            None if columns.is_hashed(feature) => Self::Hashed,
            None if columns.is_text(feature) => Self::Ignored,
            None => Self::Number,
        }
    }
}

pub struct Coder<'a> {
    columns: &'a Columns,
    /// Notes on the first category that the model does not know, and on the first that is in doubt.
    unknown: Option<String>,
    assumed: Option<String>,
}

impl<'a> Coder<'a> {
    pub fn new(columns: &'a Columns) -> Self {
        Self { columns, unknown: None, assumed: None }
    }

    /// The value of a cell, or what is wrong with it as the rest of a sentence about the cell. `about`
    /// makes a note of such a rest.
    pub fn value(
        &mut self,
        feature: usize,
        found: Found,
        about: impl Fn(&str) -> String,
    ) -> Result<Value, String> {
        const UNKNOWN: &str = "is not a category of the model";
        let code = match (found, self.columns.unlisted(feature)) {
            (Found::Code(code), _) => Some(code),
            (Found::Assumed(code, cause), _) => {
                self.assumed.get_or_insert_with(|| about(&cause));
                Some(code)
            }
            (Found::Missing, Unlisted::RefusedWithMissing) => {
                return Err("is missing, and the model has no category for that".into());
            }
            (Found::Missing, _) => None,
            (Found::Unknown, Unlisted::Missing) => {
                let cause = format!("{UNKNOWN}. It and any others like it are read as missing");
                self.unknown.get_or_insert_with(|| about(&cause));
                None
            }
            (Found::Unknown, Unlisted::Other) => Some(self.columns.categories[feature].len()),
            (Found::Unknown, _) => return Err(UNKNOWN.into()),
            (Found::Refused(cause), _) => return Err(cause),
        };
        number::value(&code.map_or(String::new(), |code| code.to_string()), None, self.columns.precision)
    }

    pub fn notes(self) -> impl Iterator<Item = String> {
        self.unknown.into_iter().chain(self.assumed)
    }
}
