//! From text to records of cells.

use crate::Error;

pub struct Record {
    pub line: usize,
    cells: csv::StringRecord,
}

impl Record {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell without the space around it, or the quotes that such space hid. Past the end, empty.
    pub fn cell(&self, column: usize) -> &str {
        let cell = self
            .cells
            .get(column)
            .unwrap_or("")
            .trim_matches(|c: char| c.is_whitespace() || "\u{200b}\u{feff}".contains(c));
        cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
    }

    /// The cells that are not empty.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column)).filter(|cell| !cell.is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.filled().next().is_none()
    }
}

/// The separator that most lines have. A tab or a semicolon wins over a comma, which may be decimal.
fn separator(text: &str) -> u8 {
    let lines: Vec<_> = text.lines().rev().filter(|line| !line.trim().is_empty()).take(50).collect();
    let unquoted = |line: &str, separator: u8| {
        line.split('"').step_by(2).any(|part| part.contains(char::from(separator)))
    };
    let count = |separator| {
        lines.iter().filter(|line| unquoted(line.trim_end_matches([' ', '\t']), separator)).count()
    };
    // A tab beside a comma or a semicolon is padding.
    let padded = lines.iter().any(|line| line.contains(",\t") || line.contains(";\t"));
    let common =
        b"\t;,|".iter().skip(padded.into()).copied().find(|&separator| 2 * count(separator) > lines.len());
    common.or(b"\t;,".iter().copied().find(|&separator| count(separator) > 0)).unwrap_or(b',')
}

/// The separator, and the records of the lines that are not blank.
pub fn records(text: &str) -> Result<(u8, Vec<Record>), Error> {
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    // Excel takes a first line such as `sep=;` as the separator.
    let (separator, skipped) = match text.as_bytes() {
        [b's', b'e', b'p', b'=', separator, b'\n', ..] => (*separator, 5),
        _ => (separator(&text), 0),
    };
    let text = &text.as_bytes()[skipped..];
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text);
    let mut records = Vec::new();
    let mut cells = csv::StringRecord::new();
    while reader.read_record(&mut cells).map_err(|error| Error::Rows(error.to_string()))? {
        // A record's position is where the one before it ended, ahead of any blank lines.
        let (start, line) =
            cells.position().map_or((0, 1), |position| (position.byte() as usize, position.line() as usize));
        let blank = text[start..].iter().take_while(|&&byte| byte == b'\n').count();
        let record = Record { line: line + blank, cells: cells.clone() };
        // A stray quote takes the later rows into its cell, up to the next quote or the end.
        let raw = &text[start..reader.position().byte() as usize];
        let is_open = raw.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        let holds_row = |cell: &str| {
            cell.lines()
                .skip(1)
                .any(|line| line.split(char::from(separator)).count() >= record.width().max(3))
        };
        if record.cells.iter().any(|cell| (is_open && cell.contains('\n')) || holds_row(cell)) {
            return Err(Error::Rows(format!("line {}: a quote is never closed on its row", record.line)));
        }
        if record.width() > 1 || !record.is_empty() || text.get(start + blank) == Some(&b'"') {
            records.push(record);
        }
    }
    Ok((separator, records))
}
