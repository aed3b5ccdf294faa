//! Which records are data, and which column holds each feature.

use std::collections::HashMap;

use super::Columns;
use super::number::is_value;
use super::table::Record;
use crate::Error;

/// The records that are searched for a header.
const TITLES: usize = 50;

pub struct Arrangement<'a> {
    pub header: Option<&'a Record>,
    pub data: &'a [Record],
    /// The cells that every row has, not counting empty ones at the end.
    pub width: usize,
    /// The column of each feature.
    pub columns: Vec<usize>,
}

/// A name without its case, and with underscores for spaces as LightGBM saves it.
fn loose(name: &str) -> String {
    name.split(|c: char| c.is_whitespace() || c == '_')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
        .to_lowercase()
}

fn used_width(record: &Record) -> usize {
    (0..record.width()).rfind(|&column| !record.cell(column).is_empty()).map_or(0, |last| last + 1)
}

fn some_of<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.map(|name| format!("\"{name}\"")).collect();
    if names.len() > 5 {
        format!("{} and {} more", names[..5].join(", "), names.len() - 5)
    } else {
        names.join(", ")
    }
}

impl<'a> Arrangement<'a> {
    pub fn find(records: &'a [Record], wanted: &Columns, notes: &mut Vec<String>) -> Result<Self, Error> {
        let is_category = |cell: &str| wanted.categories.iter().flatten().any(|name| name == cell);
        let values =
            |record: &Record| record.filled().filter(|cell| is_value(cell) || is_category(cell)).count();
        let is_text = |record: &Record| values(record) < record.filled().count();

        // A line with a text in it and few cells is a title. A line of values, or mostly so, is data.
        let widest = records.iter().take(TITLES).map(|record| record.filled().count()).max().unwrap_or(0);
        let is_title = |record: &Record| {
            record.is_empty()
                || (is_text(record) && !is_value(record.cell(0)) && 2 * record.filled().count() <= widest)
        };
        let is_data = |record: &Record| {
            !is_title(record) && values(record) > 0 && 2 * values(record) >= record.filled().count()
        };

        let names: Vec<_> = wanted.names.iter().map(|name| loose(name)).collect();
        let matches = |record: &Record| {
            let cells: std::collections::HashSet<_> = record.filled().map(loose).collect();
            names.iter().filter(|name| cells.contains(*name)).count()
        };
        let is_named = |&at: &usize| {
            matches(&records[at]) == names.len() || (matches(&records[at]) > 0 && !is_data(&records[at]))
        };
        let first_data = records.iter().position(is_data).unwrap_or(records.len());
        let candidates =
            (0..records.len().min(TITLES).min(first_data + 1)).filter(|_| !names.is_empty()).filter(is_named);
        let named = candidates.rev().max_by_key(|&at| matches(&records[at]));
        let header = named.or_else(|| records[..first_data].iter().position(|record| !is_title(record)));

        let start = header.map_or(first_data, |header| header + 1);
        if let Some(title) = records[..header.unwrap_or(start)].iter().find(|record| !record.is_empty()) {
            notes.push(format!("line {} is taken for a title", title.line));
        }
        let (header, data) = (header.map(|at| &records[at]), &records[start..]);
        match header {
            Some(header) if !names.is_empty() => Self::by_name(header, data, wanted, notes),
            _ => Ok(Self::by_position(header, data, wanted, notes)),
        }
    }

    fn by_name(
        header: &'a Record,
        data: &'a [Record],
        wanted: &Columns,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let mut similar = HashMap::<_, Vec<_>>::new();
        (0..header.width())
            .for_each(|column| similar.entry(loose(header.cell(column))).or_default().push(column));
        let (mut columns, mut absent) = (Vec::new(), Vec::new());
        for name in &wanted.names {
            let similar = similar.get(&loose(name)).map_or(&[][..], Vec::as_slice);
            let exact: Vec<_> =
                similar.iter().copied().filter(|&column| header.cell(column) == name.trim()).collect();
            match *if exact.is_empty() { similar } else { &exact } {
                [column] if !columns.contains(&column) => columns.push(column),
                [] | [_] => absent.push(name.as_str()),
                [first, second, ..] => {
                    return Err(Error::Rows(format!(
                        "line {}, columns {} and {}: both are named \"{name}\"",
                        header.line,
                        first + 1,
                        second + 1
                    )));
                }
            }
        }
        if !absent.is_empty() {
            let hint = if columns.is_empty() {
                ". Without a header, columns are read in the model's order"
            } else {
                ""
            };
            return Err(Error::Rows(format!(
                "line {}: the header has no column for {}{hint}",
                header.line,
                some_of(absent.into_iter())
            )));
        }
        let width = used_width(header).max(columns.iter().max().map_or(0, |last| last + 1));
        if columns.len() < width {
            let extra =
                (0..width).filter(|column| !columns.contains(column)).map(|column| header.cell(column));
            notes.push(format!("ignoring columns that the model does not have: {}", some_of(extra)));
        }
        Ok(Self { header: Some(header), data, width, columns })
    }

    fn by_position(
        header: Option<&'a Record>,
        data: &'a [Record],
        wanted: &Columns,
        notes: &mut Vec<String>,
    ) -> Self {
        // pandas and R write their row numbers under an empty name.
        let first = header.or(data.iter().find(|record| !record.is_empty()));
        let is_index = |header: &Record| {
            ["", "Unnamed: 0"].contains(&header.cell(0)) && used_width(header) > wanted.least
        };
        let skipped = usize::from(header.is_some_and(is_index));
        if skipped > 0 {
            notes.push("ignoring the first column, which has no name".into());
        }
        let features = if wanted.exact {
            wanted.least
        } else {
            (first.map_or(0, used_width) - skipped).max(wanted.least)
        };
        if let (None, Some(first)) = (header, first)
            && features > 2
            && (0..features).all(|column| first.cell(column) == column.to_string())
        {
            notes.push(format!(
                "line {} counts from 0 like a header of column numbers, but is read as a row",
                first.line
            ));
        }
        Self { header, data, width: skipped + features, columns: (skipped..skipped + features).collect() }
    }

    /// Refuses a row of another length. Empty cells after the last column do not count, unless
    /// only this row has them: they would hide a stray separator, which shifts the values.
    pub fn check_width(&self, record: &Record) -> Result<(), Error> {
        let usual = self.data.iter().find(|record| !record.is_empty()).map_or(0, Record::width);
        let padded =
            record.width() == usual && record.width() > self.width && used_width(record) <= self.width;
        if record.width() == self.width || padded {
            return Ok(());
        }
        let (line, found, width) = (record.line, record.width(), self.width);
        let source = if self.header.is_some_and(|header| used_width(header) == width) {
            "the header has"
        } else {
            "a row needs"
        };
        Err(Error::Rows(format!(
            "line {line}, column {}: the row has {found} values, and {source} {width}",
            found.min(width) + 1
        )))
    }
}
