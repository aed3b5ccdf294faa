//! Which of the records after the header are rows.

use super::arrangement::Arrangement;
use super::table::{Record, Records};
use super::vocabulary::Vocabulary;
use crate::{Error, Precision};

/// The records from the first row on.
pub struct Data<'a> {
    pub records: std::iter::Skip<Records<'a>>,
    pub separator: u8,
    pub has_header: bool,
    pub arrangement: Arrangement,
    pub known: &'a Vocabulary<'a>,
}

impl Data<'_> {
    /// Gives `take` each row, and returns notes on what was passed over.
    pub fn for_each_row(
        &self,
        mut take: impl FnMut(&Record) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let refuse = |line: usize, cause: &str| Err(Error::Rows(format!("line {line}, column 1: {cause}")));
        let (columns, width) = (self.known.columns, self.arrangement.width);
        let is_integers = matches!(columns.precision, Precision::Bits(_));
        // The line of the first comment, of the empty rows since the last full one, and of the first
        // of those that could be a row of missing values.
        let (mut comment, mut gap, mut doubtful_gap) = (None, None, None);
        let (mut is_first, mut swallowed) = (true, None);

        for record in self.records.clone() {
            let record = record?;
            let is_dashes = || record.filled().all(|cell| cell.chars().all(|c| "-–—".contains(c)));
            if record.is_empty() {
                let could_be_row = !is_integers && record.width() >= width;
                if !could_be_row || (record.width() > 1 && columns.has_header.is_none()) {
                    gap = gap.or((record.width() > 1).then_some(record.line));
                    doubtful_gap = doubtful_gap.or(could_be_row.then_some(record.line));
                    continue;
                }
            } else if self.known.is_comment(&record)
                && (record.width() != width
                    || self.known.values_in(&record) == 0 && !self.known.could_be_row(&record))
            {
                comment.get_or_insert(record.line);
                continue;
            } else if is_first && self.has_header && record.width() > 1 && is_dashes() {
                return refuse(
                    record.line,
                    "dashes under the header may be units or missing values. Delete them, or write NaN",
                );
            }
            if let Some(line) = doubtful_gap {
                return refuse(
                    line,
                    "every cell is empty, so it may be a gap or a row of missing values. Delete it, write NaN in it, or give --header",
                );
            }
            self.arrangement.check_width(&record)?;
            take(&record)?;
            swallowed = swallowed.or_else(|| self.holds_row(&record).then_some(record.line));
            (is_first, gap) = (false, None);
        }
        let notes = [
            comment.map(|line| format!("line {line} and any others like it are taken for comments")),
            gap.map(|line| format!("ignoring the empty rows from line {line} to the end. For a row of missing values, write NaN or give --header")),
            swallowed.map(|line| format!("line {line}: a quoted cell holds what looks like a row. It is read as part of that cell")),
        ];
        Ok(notes.into_iter().flatten().collect())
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
