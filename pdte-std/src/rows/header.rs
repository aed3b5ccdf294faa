//! Which of the first records is the header, and where the data starts.

use std::collections::HashSet;

use super::number::is_value;
use super::table::Record;
use super::vocabulary::Vocabulary;
use crate::Precision;

/// The records that are searched for a header.
pub const HEAD: usize = 50;

/// The place of the header among the first records, if there is one, and that of the first row.
pub fn find(head: &[Record], known: &Vocabulary, notes: &mut Vec<String>) -> (Option<usize>, usize) {
    let says = known.columns.has_header;
    if says == Some(false) {
        return (None, head.iter().take_while(|record| known.is_comment(record)).count());
    }
    // A line with a text in it and few cells is a title. A line of values, or mostly so, is data.
    let widest = head.iter().map(|record| record.filled().count()).max().unwrap_or(0);
    let is_title = |record: &Record| {
        let (values, filled) = (known.values_in(record), record.filled().count());
        filled == 0
            || (values < filled
                && !is_value(record.cell(0))
                && 2 * filled <= widest
                && !is_row(record, known))
    };
    let is_data = |record: &Record| {
        let values = known.values_in(record);
        let is_mostly_values = values > 0 && 2 * values >= record.filled().count();
        !is_title(record) && !known.is_comment(record) && (is_mostly_values || is_row(record, known))
    };
    let first_data = head.iter().position(is_data).unwrap_or(head.len());

    let names = |at: usize| known.names_in(&head[at]);
    let is_named = |&at: &usize| names(at) > 0 && (at < first_data || names(at) == known.columns.names.len());
    let named = (0..head.len().min(first_data + 1)).filter(is_named).rev().max_by_key(|&at| names(at));
    let first_full = head.iter().position(|record| !is_title(record));
    let is_header = |&at: &usize| says == Some(true) || at < first_data || numbers_columns(&head[at], known);
    // Told that there is a header, it takes even one of empty cells rather than a row.
    let is_blank_header =
        |record: &Record| says == Some(true) && record.is_empty() && known.could_be_row(record);
    let blank =
        head[..first_data].iter().position(is_blank_header).filter(|_| first_full == Some(first_data));
    let mut header = named.or(blank).or(first_full.filter(is_header));
    // All the lines of NumPy's header are marked.
    while let Some(at) =
        header.filter(|&at| named.is_none() && head.get(at + 1).is_some_and(|next| known.is_comment(next)))
    {
        header = Some(at + 1);
    }

    let start = header.map_or(first_data, |header| header + 1);
    let passed = &head[..header.unwrap_or(start)];
    if let Some(title) = passed.iter().find(|record| !record.is_empty()) {
        notes.push(format!("line {} is taken for a title", title.line));
    }
    if says.is_none() {
        notes.extend(doubt(header.map(|at| &head[at]), passed, head.get(start), known));
    }
    (header, start)
}

/// Whether it fits the model as a row, and has something that no header would.
fn is_row(record: &Record, known: &Vocabulary) -> bool {
    known.could_be_row(record) && (known.values_in(record) > 0 || record.filled().count() < record.width())
}

/// Whether it is pandas' header for columns without names: nothing above the index, and then their
/// numbers. That is one cell too many for a row, or a gap where integers can have none.
fn numbers_columns(record: &Record, known: &Vocabulary) -> bool {
    let numbers: HashSet<_> = record.filled().filter_map(|cell| cell.parse::<u32>().ok()).collect();
    record.cell(0).is_empty() && numbers.len() + 1 == record.width() && record.width() > known.columns.least
}

/// A note where the first lines can be read in two ways.
fn doubt(
    header: Option<&Record>,
    passed: &[Record],
    first: Option<&Record>,
    known: &Vocabulary,
) -> Option<String> {
    let is_integers = matches!(known.columns.precision, Precision::Bits(_));
    if let Some(header) = header {
        let has_words = known.names_in(header) > 0 && known.values_in(header) < header.width();
        let is_doubtful =
            known.could_be_row(header) && !has_words && !header.is_marked && !numbers_columns(header, known);
        return is_doubtful.then(|| {
            format!(
                "line {} is taken for the header, but could be a row. --header yes or no settles it",
                header.line
            )
        });
    }
    if let Some(empty) =
        passed.iter().find(|record| record.is_empty() && known.could_be_row(record) && !is_integers)
    {
        return Some(format!(
            "line {} has only empty cells, and is skipped. --header no reads it as a row of missing values",
            empty.line
        ));
    }
    let counts =
        |record: &&Record| (0..record.used_width()).all(|column| record.cell(column) == column.to_string());
    let first = first.filter(counts).filter(|first| first.used_width() > usize::from(is_integers))?;
    Some(format!(
        "line {} counts from 0 like a header of column numbers, but is read as a row. --header yes or no settles it",
        first.line
    ))
}
