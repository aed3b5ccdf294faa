//! Which of the first records is the header, and where the data starts.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use hashbrown::HashSet;

use super::number::is_value;
use super::table::Record;
use super::vocabulary::Vocabulary;

/// The records that are searched for a header.
pub const HEAD: usize = 50;

/// What a record looks like, beside the others.
#[derive(Clone, Copy, PartialEq)]
enum Look {
    /// Nothing, or a text and few cells.
    Title,
    /// Any other text.
    Words,
    /// Values, or mostly so.
    Data,
}

/// The place of the header among the first records, if there is one, and that of the first row.
pub fn find(head: &[Record], known: &Vocabulary, notes: &mut Vec<String>) -> (Option<usize>, usize) {
    if known.columns.has_header == Some(false) {
        return (None, head.iter().take_while(|record| known.is_comment(record)).count());
    }
    let widest = head.iter().map(|record| record.filled().count()).max().unwrap_or(0);
    let looks: Vec<_> = head.iter().map(|record| look(record, widest, known)).collect();
    let first_data = looks.iter().position(|&look| look == Look::Data).unwrap_or(head.len());
    let header = named(head, first_data, known).or_else(|| unnamed(head, &looks, known));

    let start = header.map_or(first_data, |header| header + 1);
    let passed = &head[..header.unwrap_or(start)];
    if let Some(title) = passed.iter().find(|record| !record.is_empty()) {
        notes.push(format!("line {} is taken for a title", title.line));
    }
    if known.columns.has_header.is_none() {
        notes.extend(match header {
            Some(at) => doubt_of_header(&head[at], known),
            None => doubt_of_none(passed, head.get(start), known),
        });
    }
    (header, start)
}

fn look(record: &Record, widest: usize, known: &Vocabulary) -> Look {
    let (values, filled) = (known.values_in(record), record.filled().count());
    let is_short_text = values < filled && !is_value(record.cell(0)) && 2 * filled <= widest;
    let is_row = is_row(record, known);
    if filled == 0 || (is_short_text && !is_row) {
        Look::Title
    } else if !known.is_comment(record) && (is_row || 2 * values >= filled) {
        Look::Data
    } else {
        Look::Words
    }
}

/// The first record with the most of the model's names. One that looks like data needs them all.
fn named(head: &[Record], first_data: usize, known: &Vocabulary) -> Option<usize> {
    let counts = head.iter().take(first_data + 1).map(|record| known.names_in(record)).enumerate();
    let enough =
        |&(at, names): &(usize, usize)| names > 0 && (at < first_data || names == known.columns.names.len());
    counts.filter(enough).rev().max_by_key(|&(_, names)| names).map(|(at, _)| at)
}

/// A header that has none of the model's names. It is the first record after the titles, if any is.
fn unnamed(head: &[Record], looks: &[Look], known: &Vocabulary) -> Option<usize> {
    let first = looks.iter().position(|&look| look != Look::Title)?;
    if looks[first] == Look::Words {
        // NumPy's may have several lines, all marked, of which the last names the columns.
        let marked = head[first..].iter().take_while(|record| known.is_comment(record)).count();
        Some(first + marked.saturating_sub(1))
    } else if known.columns.has_header == Some(true) {
        head[..first]
            .iter()
            .position(|record| record.is_empty() && known.could_be_row(record))
            .or(Some(first))
    } else {
        numbers_columns(&head[first], known).then_some(first)
    }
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

/// A note on a header that could be a row.
fn doubt_of_header(header: &Record, known: &Vocabulary) -> Option<String> {
    let has_words = known.names_in(header) > 0 && known.values_in(header) < header.width();
    let is_certain = has_words || header.is_marked || numbers_columns(header, known);
    let cause = "is taken for the header, but could be a row. --header yes or no settles it";
    (known.could_be_row(header) && !is_certain).then(|| format!("line {} {cause}", header.line))
}

/// A note on a skipped line that could be a row, or on a first row that could be a header.
fn doubt_of_none(passed: &[Record], first: Option<&Record>, known: &Vocabulary) -> Option<String> {
    let is_integers = known.columns.is_integers();
    let could_be_missing = |record: &&Record| record.is_empty() && known.could_be_row(record) && !is_integers;
    if let Some(empty) = passed.iter().find(could_be_missing) {
        let cause = "has only empty cells, and is skipped. --header no reads it as a row of missing values";
        return Some(format!("line {} {cause}", empty.line));
    }
    // A list of integers may well start with 0.
    let first = first.filter(|first| first.used_width() > 1 || !is_integers)?;
    let counts = (0..first.used_width()).all(|column| first.cell(column) == column.to_string());
    let cause =
        "counts from 0 like a header of column numbers, but is read as a row. --header yes or no settles it";
    counts.then(|| format!("line {} {cause}", first.line))
}
