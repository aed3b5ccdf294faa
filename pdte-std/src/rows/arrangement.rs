//! Which column holds each feature.

use std::collections::{HashMap, HashSet};

use super::Columns;
use super::number::is_value;
use super::table::Record;
use super::vocabulary::{loose, spellings};
use crate::{Error, listed};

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

fn by_name(header: &Record, names: &[String], notes: &mut Vec<String>) -> Result<(Vec<usize>, usize), Error> {
    // For each degree of likeness, from the closest, the columns with each name.
    let mut alike: [HashMap<String, Vec<usize>>; 5] = Default::default();
    for column in 0..header.width() {
        let written = [header.exact(column), header.cell(column)].map(String::from);
        for (columns, name) in alike.iter_mut().zip(written.into_iter().chain(spellings(header.cell(column))))
        {
            columns.entry(name).or_default().push(column);
        }
    }
    let (mut columns, mut taken, mut absent) = (Vec::new(), HashSet::new(), Vec::new());
    for name in names {
        let loose = loose(name);
        let keys = [name, name.trim(), &loose, &loose, &loose];
        match alike
            .iter()
            .zip(keys)
            .find_map(|(columns, key)| columns.get(key))
            .map_or(&[][..], Vec::as_slice)
        {
            &[column] if taken.insert(column) => columns.push(column),
            [] | [_] => absent.push(format!("{name:?}")),
            [first, second, ..] => {
                let (line, first, second) = (header.line, first + 1, second + 1);
                return Err(Error::Rows(format!(
                    "line {line}, columns {first} and {second}: both are named {name:?}"
                )));
            }
        }
    }
    if !absent.is_empty() {
        let hint =
            if columns.is_empty() { ". Without a header, columns are read in the model's order" } else { "" };
        return Err(Error::Rows(format!(
            "line {}: the header has no column for {}{hint}",
            header.line,
            listed(absent)
        )));
    }
    let width = header.used_width().max(columns.iter().max().map_or(0, |last| last + 1));
    if columns.len() < width {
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
