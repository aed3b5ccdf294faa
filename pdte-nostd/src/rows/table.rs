//! From text to records of cells, one at a time and without copying.
//!
//! This is RFC 4180 with any line ending. Unlike general CSV readers it refuses a stray quote, which
//! would silently take the next rows into one cell.

use alloc::borrow::Cow;
use alloc::format;
use alloc::vec::Vec;

use super::Error;

const MOST_CELLS: usize = 100_000;
const LINE_ENDS: [&str; 4] = ["\r\r\n", "\r\n", "\n", "\r"];

pub struct Record<'a> {
    pub line: usize,
    /// Whether it starts with "# ", as NumPy's headers and footers do.
    pub is_marked: bool,
    cells: Vec<Cow<'a, str>>,
}

/// A cell without the space around it, or the quotes that such space hid.
pub fn trimmed(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}

impl Record<'_> {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// The width without the empty cells at the end.
    pub fn used_width(&self) -> usize {
        (0..self.width()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// A cell just as it was written. Past the end, empty.
    pub fn exact(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// A cell, [`trimmed`].
    pub fn cell(&self, column: usize) -> &str {
        trimmed(self.exact(column))
    }

    /// The cells that are not empty.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| trimmed(cell)).filter(|cell| !cell.is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.filled().next().is_none()
    }
}

/// The records of the lines that are not blank. Nothing follows an error.
#[derive(Clone)]
pub struct Records<'a> {
    rest: &'a str,
    line: usize,
    /// An ASCII character. A space stands for any run of spaces.
    pub separator: u8,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: u8) -> Self {
        Self { rest: text, line: 1, separator }
    }

    /// The records after a first line such as `sep=;`, by which Excel is told the separator.
    pub fn declared(text: &'a str) -> Option<Self> {
        let (separator, rest) = text.strip_prefix("sep=")?.split_at_checked(1)?;
        rest.starts_with(['\n', '\r']).then(|| Self::new(rest, separator.as_bytes()[0]))
    }

    /// A bound on the cells in the records that are left, if none has more than `width`.
    pub fn most_cells(&self, width: usize) -> usize {
        let ends = |end: u8| self.rest.bytes().filter(|&byte| byte == end).count();
        let lines = ends(b'\n').max(ends(b'\r')) + 1;
        lines.saturating_mul(width).min(self.rest.len() + 1)
    }

    fn record(&mut self) -> Result<Record<'a>, Error> {
        let mut record =
            Record { line: self.line, is_marked: self.rest.starts_with("# "), cells: Vec::new() };
        let mut separator = self.separator;
        if separator == b' ' && record.is_marked {
            // NumPy writes a header as it was given, whatever parts the numbers.
            self.rest = &self.rest[1..];
            let has_commas = self.rest.split(['\n', '\r']).next().is_some_and(|line| line.contains(','));
            separator = if has_commas { b',' } else { b' ' };
        }
        let refuse = |cause: &str| Error::Rows(format!("line {}: {cause}", record.line));
        loop {
            if separator == b' ' {
                self.rest = self.rest.trim_start_matches(' ');
            }
            if record.cells.len() == MOST_CELLS {
                return Err(refuse(&format!("it has more than {MOST_CELLS} cells, which is the limit")));
            }
            record
                .cells
                .push(self.cell(separator).ok_or_else(|| refuse("a quote is never closed on its row"))?);
            match self.rest.strip_prefix(char::from(separator)) {
                Some(rest) => self.rest = rest,
                None => break,
            }
        }
        if separator == b' ' && record.width() > 1 {
            record.cells.pop_if(|last| last.is_empty());
        }
        self.rest = LINE_ENDS.iter().find_map(|end| self.rest.strip_prefix(end)).unwrap_or("");
        self.line += 1;
        Ok(record)
    }

    fn cell(&mut self, separator: u8) -> Option<Cow<'a, str>> {
        let Some(inside) = self.rest.strip_prefix('"') else { return Some(self.plain(separator).into()) };
        let mut end = inside.find('"')?;
        while inside[end + 1..].starts_with('"') {
            end += 2 + inside[end + 2..].find('"')?;
        }
        let quoted = &inside[..end];
        self.rest = &inside[end + 1..];
        let after = self.plain(separator).trim_end();
        let breaks = quoted.matches('\n').count().max(quoted.matches('\r').count());
        self.line += breaks;
        match after {
            "" if !quoted.contains('"') => Some(quoted.into()),
            // What looked like the closing quote opens a cell of a later row.
            _ if breaks > 0 && !after.is_empty() => None,
            _ => Some((quoted.replace("\"\"", "\"") + after).into()),
        }
    }

    /// The text up to the next separator or the end of the line.
    fn plain(&mut self, separator: u8) -> &'a str {
        let end = self.rest.bytes().position(|byte| [separator, b'\n', b'\r'].contains(&byte));
        let (cell, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        cell
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            // pandas writes a lone missing value as "", so that its line is not blank.
            let is_quoted = self.rest.starts_with('"');
            match self.record() {
                Ok(record) if record.width() == 1 && record.is_empty() && !is_quoted => {}
                found => return Some(found.inspect_err(|_| self.rest = "")),
            }
        }
        None
    }
}
