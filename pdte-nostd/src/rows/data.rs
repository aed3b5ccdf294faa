//! Which of the records after the header are rows.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Error;
use super::arrangement::Arrangement;
use super::table::{Record, Records};
use super::vocabulary::Vocabulary;

/// The records from the first row on.
pub struct Data<'a> {
    pub records: core::iter::Skip<Records<'a>>,
    pub separator: u8,
    pub has_header: bool,
    pub arrangement: Arrangement,
    pub known: &'a Vocabulary<'a>,
}

const DASHES: &str = "dashes under the header may be units or missing values. Delete them, or write NaN";
const GAP: &str = "every cell is empty, so it may be a gap or a row of missing values. Delete it, write NaN in it, or give --header";

/// What a record is.
enum Role {
    Row,
    Comment,
    /// Empty cells that cannot be a row.
    Blank,
    /// Empty cells that may be a row of missing values.
    Gap,
}

impl Data<'_> {
    /// Gives `take` each row, and returns notes on what was passed over.
    pub fn for_each_row(
        &self,
        mut take: impl FnMut(&Record) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let refuse = |line: usize, cause: &str| Err(Error::Rows(format!("line {line}, column 1: {cause}")));
        // The line of the first of each.
        let (mut row, mut comment, mut gap, mut swallowed) = (None, None, None, None);
        for record in self.records.clone() {
            let record = record?;
            match (self.role(&record), gap) {
                (Role::Blank, _) => {}
                (Role::Comment, _) => comment = comment.or(Some(record.line)),
                (Role::Gap, _) => gap = gap.or(Some(record.line)),
                (Role::Row, Some(line)) => return refuse(line, GAP),
                (Role::Row, None) if row.is_none() && self.has_header && is_dashes(&record) => {
                    return refuse(record.line, DASHES);
                }
                (Role::Row, None) => {
                    self.arrangement.check_width(&record)?;
                    take(&record)?;
                    row = row.or(Some(record.line));
                    swallowed = swallowed.or_else(|| self.holds_row(&record).then_some(record.line));
                }
            }
        }
        let notes = [
            (comment, "it and any others like it are taken for comments"),
            (
                gap,
                "ignoring the empty rows from here to the end. For missing values, write NaN or give --header",
            ),
            (swallowed, "a quoted cell holds what looks like a row. It is read as part of that cell"),
        ];
        Ok(notes.into_iter().filter_map(|(line, note)| Some(format!("line {}: {note}", line?))).collect())
    }

    fn role(&self, record: &Record) -> Role {
        let (columns, width) = (self.known.columns, self.arrangement.width);
        if self.known.is_comment(record) && (self.separator == b' ' || record.width() != width) {
            Role::Comment
        } else if !record.is_empty() {
            Role::Row
        } else if columns.is_integers() || record.width() < width {
            Role::Blank
        } else if record.width() > 1 && columns.has_header.is_none() {
            Role::Gap
        } else {
            Role::Row
        }
    }

    /// Whether a cell has a line that looks like a row, as it would between two stray quotes.
    fn holds_row(&self, record: &Record) -> bool {
        let is_row = |line: &str| {
            let inner = Records::new(line, self.separator).next().and_then(Result::ok);
            inner.is_some_and(|inner| {
                inner.width() >= record.width()
                    && 2 * self.known.values_in(&inner) >= self.arrangement.columns.len()
            })
        };
        (0..record.width()).any(|column| record.exact(column).split(['\n', '\r']).skip(1).any(is_row))
    }
}

fn is_dashes(record: &Record) -> bool {
    let is_dashes = |cell: &str| cell.chars().all(|c| "-–—".contains(c));
    record.width() > 1 && !record.is_empty() && record.filled().all(is_dashes)
}
