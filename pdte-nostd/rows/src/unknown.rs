//! The values of rows that are none of their feature's categories.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::words::listed;
use crate::{Cause, Remedy, RowFormat};

/// The distinct values of a column that a message names.
const NAMED: usize = 5;

/// A cell, for a message.
pub trait Place {
    /// Its row in a table, or its line in a file.
    fn row(&self) -> usize;
    /// What it holds.
    fn shown(&self) -> String;
    /// Where it is and what it holds, and then the rest of a sentence about it.
    fn about(&self, cause: &str) -> String;
}

/// One column's unknown values.
#[derive(Clone)]
struct Met {
    first_row: usize,
    /// The start of a sentence about the first.
    first: String,
    /// The distinct ones, up to one more than are named.
    values: Vec<String>,
    cells: usize,
}

/// Why rows are refused, as a sentence about the first unknown cell of one feature.
pub struct Refusal {
    pub feature: usize,
    pub row: usize,
    pub start: String,
    pub rest: Cause,
}

pub struct Unknown<'a> {
    columns: &'a RowFormat,
    /// For each feature, its unknown values if it has any.
    met: Vec<Option<Met>>,
    /// For each feature, whether any cell was one of its categories.
    has_known: Vec<bool>,
}

impl<'a> Unknown<'a> {
    pub fn new(columns: &'a RowFormat) -> Self {
        let features = columns.categories.len();
        Self { columns, met: alloc::vec![None; features], has_known: alloc::vec![false; features] }
    }

    pub fn add_known(&mut self, feature: usize) {
        self.has_known[feature] = true;
    }

    pub fn add(&mut self, feature: usize, cell: &impl Place) {
        let first = || Met { first_row: cell.row(), first: cell.about(""), values: Vec::new(), cells: 0 };
        let met = self.met[feature].get_or_insert_with(first);
        met.cells += 1;
        if met.values.len() <= NAMED {
            let value = Some(cell.shown()).filter(|value| !met.values.contains(value));
            met.values.extend(value);
        }
    }

    /// Refuses them, or with the user's leave gives a note. A model's own rule for them stands, unless it
    /// would have to serve a whole column: that is spelt in another way than the model's.
    pub fn finish(self) -> Result<Option<String>, Refusal> {
        let has_rule = |feature| self.columns.unlisted(feature).takes_others();
        let is_fault = |&(feature, met): &(usize, &Met)| {
            !has_rule(feature) || (!self.has_known[feature] && met.cells > 1)
        };
        let met = self.met.iter().enumerate().filter_map(|(feature, met)| Some((feature, met.as_ref()?)));
        let faults: Vec<_> = met.filter(is_fault).collect();
        let Some((&(feature, met), others)) = faults.split_first() else { return Ok(None) };

        let mut rest = self.cause(feature, met);
        for &(feature, met) in others {
            rest += &format!(". At {}{}", met.first, self.cause(feature, met));
        }
        let reading = match faults.iter().any(|&(feature, _)| has_rule(feature)) {
            true => "by the model's own rule, or else as missing",
            false => "as missing",
        };
        if self.columns.takes_unknown {
            return Ok(Some(format!("{}{rest}. They are read {reading}", met.first)));
        }
        rest += &format!(". Spell them as the model does, or have them read {reading}");
        Err(Refusal {
            feature,
            row: met.first_row,
            start: met.first.clone(),
            rest: Remedy::TakeUnknown.settles(rest),
        })
    }

    fn cause(&self, feature: usize, met: &Met) -> String {
        let named = met.values[1..met.values.len().min(NAMED)].join(", ");
        let others = match met.values.len() {
            1 => String::new(),
            2 => format!(", nor is {named}"),
            3..=NAMED => format!(", nor are {named}"),
            _ => format!(", nor are {named} and others"),
        };
        let known = listed(self.columns.categories[feature].iter().map(|name| format!("{name:?}")));
        format!("is not a category of the model{others} (it has {known})")
    }
}
