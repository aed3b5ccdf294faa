//! What a whole column holds. Some cells mean one thing among their like, and another among words.

use alloc::vec;
use alloc::vec::Vec;

use crate::RowFormat;
use crate::date::{Date, Order};
use crate::number::{is_missing, truth_letter, truth_word};
use crate::table::Record;

/// What all the cells of a column are, but for the missing ones.
#[derive(Clone, Copy, PartialEq)]
pub enum Contents {
    /// PostgreSQL's `t` and `f`.
    TruthLetters,
    /// `True` and `False`, in any case.
    TruthWords,
    Numbers,
    /// Dates, of which one proves this order.
    Dates(Order),
    Anything,
}

impl Contents {
    fn of_cell(cell: &str) -> Self {
        match cell {
            _ if truth_letter(cell).is_some() => Self::TruthLetters,
            _ if truth_word(cell).is_some() => Self::TruthWords,
            _ if cell.parse::<f64>().is_ok() => Self::Numbers,
            _ => Self::Anything,
        }
    }

    /// Those of each feature, whose columns are `places`. It reads only until no row could change how
    /// a cell is read, which in most files is after the first.
    pub fn of_columns<'a>(
        mut rows: impl Iterator<Item = Record<'a>>,
        places: &[usize],
        columns: &RowFormat,
    ) -> Vec<Self> {
        let mut found = vec![None; places.len()];
        let mut open = Vec::from_iter(0..places.len());
        while let Some(row) = rows.next().filter(|_| !open.is_empty()) {
            open.retain(|&feature| {
                let cell = row.cell(places[feature]);
                if columns.date_unit(feature).is_some() {
                    found[feature] = Date::of(cell)
                        .filter(|date| date.is_local)
                        .and_then(|date| date.order)
                        .map(Self::Dates);
                } else if !is_missing(cell) {
                    let own = Self::of_cell(cell);
                    let is_alike = found[feature].is_none_or(|so_far| so_far == own);
                    found[feature] = Some(if is_alike { own } else { Self::Anything });
                }
                match found[feature] {
                    None | Some(Self::TruthLetters) => true,
                    Some(Self::TruthWords | Self::Numbers) => columns.is_hashed(feature),
                    Some(Self::Dates(_) | Self::Anything) => false,
                }
            });
        }
        found.into_iter().map(|contents| contents.unwrap_or(Self::Anything)).collect()
    }
}
