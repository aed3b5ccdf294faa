//! Which column holds each feature.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use hashbrown::{HashMap, HashSet};

use super::number::is_value;
use super::table::Record;
use super::vocabulary::{loose, spellings};
use super::{Columns, Error};
use crate::words::listed;

pub struct Arrangement {
    /// The column of each feature.
    pub columns: Vec<usize>,
    /// The cells that every row has, not counting empty ones at the end.
    pub width: usize,
    /// The cells that the first row has, counting those.
    usual_width: usize,
    /// Whether the header is what sets the width.
    is_headers: bool,
}

impl Arrangement {
    /// `first` is the first row that is not empty.
    pub fn new(
        header: Option<&Record>,
        first: Option<&Record>,
        wanted: &Columns,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let (columns, width) = match header {
            Some(header) if !wanted.names.is_empty() => by_name(header, &wanted.names, notes)?,
            _ => by_position(header, first, wanted, notes),
        };
        let is_headers = header.is_some_and(|header| header.used_width() == width);
        Ok(Self { columns, width, usual_width: first.map_or(0, Record::width), is_headers })
    }

    /// Refuses a row of another length. Empty cells after the last column do not count, unless
    /// only this row has them: they would hide a stray separator, which shifts the values.
    pub fn check_width(&self, record: &Record) -> Result<(), Error> {
        let (line, found, width) = (record.line, record.width(), self.width);
        if found == width || (found == self.usual_width && found > width && record.used_width() <= width) {
            return Ok(());
        }
        let source = if self.is_headers { "the header has" } else { "a row needs" };
        Err(Error::Rows(format!(
            "line {line}, column {}: the row has {found} values, and {source} {width}",
            found.min(width) + 1
        )))
    }
}

/// Why some features have no column of their own.
pub enum Unmatched {
    /// Two columns have this feature's name.
    Twice(usize, [usize; 2]),
    /// No column has these features' names.
    Absent(Vec<usize>),
}

/// The first few names of some features, for a message.
pub fn quoted(features: impl IntoIterator<Item = usize>, names: &[String]) -> String {
    listed(features.into_iter().map(|feature| format!("{:?}", names[feature])))
}

/// The column of each name, among headings that are given exactly and trimmed.
pub fn match_names<'a>(
    headings: impl Iterator<Item = [&'a str; 2]>,
    names: &[String],
) -> Result<Vec<usize>, Unmatched> {
    // For each degree of likeness, from the closest, the columns with each name.
    let mut alike: [HashMap<String, Vec<usize>>; 5] = Default::default();
    for (column, [exact, trimmed]) in headings.enumerate() {
        let written = [exact, trimmed].map(String::from);
        for (columns, name) in alike.iter_mut().zip(written.into_iter().chain(spellings(trimmed))) {
            columns.entry(name).or_default().push(column);
        }
    }
    let (mut columns, mut taken, mut absent) = (Vec::new(), HashSet::new(), Vec::new());
    for (feature, name) in names.iter().enumerate() {
        let loose = loose(name);
        let keys = [name, name.trim(), &loose, &loose, &loose];
        let found = alike.iter().zip(keys).find_map(|(columns, key)| columns.get(key));
        match *found.map_or(&[][..], Vec::as_slice) {
            [column] if taken.insert(column) => columns.push(column),
            [] | [_] => absent.push(feature),
            [first, second, ..] => return Err(Unmatched::Twice(feature, [first, second])),
        }
    }
    if absent.is_empty() { Ok(columns) } else { Err(Unmatched::Absent(absent)) }
}

fn by_name(header: &Record, names: &[String], notes: &mut Vec<String>) -> Result<(Vec<usize>, usize), Error> {
    let headings = (0..header.width()).map(|column| [header.exact(column), header.cell(column)]);
    let line = header.line;
    let columns = match_names(headings, names).map_err(|unmatched| match unmatched {
        Unmatched::Twice(feature, columns) => {
            let (name, [first, second]) = (&names[feature], columns.map(|column| column + 1));
            Error::Feature(
                feature,
                format!("line {line}, columns {first} and {second}: both are named {name:?}"),
            )
        }
        Unmatched::Absent(absent) => {
            let has_none = absent.len() == names.len();
            let hint =
                if has_none { ". Without a header, columns are read in the model's order" } else { "" };
            let (first, absent) = (absent[0], quoted(absent, names));
            Error::Feature(first, format!("line {line}: the header has no column for {absent}{hint}"))
        }
    })?;
    let width = header.used_width().max(columns.iter().max().map_or(0, |last| last + 1));
    if columns.len() < width {
        let taken: HashSet<_> = columns.iter().collect();
        let extra =
            (0..width).filter(|column| !taken.contains(column)).map(|column| match header.cell(column) {
                "" => format!("column {}", column + 1),
                name => format!("{name:?}"),
            });
        notes.push(format!("ignoring columns that the model does not have: {}", listed(extra)));
    }
    Ok((columns, width))
}

fn by_position(
    header: Option<&Record>,
    first: Option<&Record>,
    wanted: &Columns,
    notes: &mut Vec<String>,
) -> (Vec<usize>, usize) {
    // pandas and R write their row numbers under an empty name.
    let is_index =
        |header: &Record| ["", "Unnamed: 0"].contains(&header.cell(0)) && header.used_width() > wanted.least;
    let skipped = usize::from(header.is_some_and(is_index));
    if skipped > 0 {
        notes.push("ignoring the first column, which has no name".into());
    }
    let has_names = header.is_some_and(|header| !header.filled().all(is_value));
    if has_names && wanted.least > 1 && !wanted.is_integers() {
        notes.push(
            "the model names no features, so the columns are read in their order. Its --schema can name them"
                .into(),
        );
    }
    let written = header.or(first).map_or(0, Record::used_width) - skipped;
    let width = skipped + if wanted.exact { wanted.least } else { written.max(wanted.least) };
    ((skipped..width).collect(), width)
}
