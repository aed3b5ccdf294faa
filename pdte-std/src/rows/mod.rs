//! Rows, as people and spreadsheets save them. `docs/rows.md` has the rules.

mod header;
mod number;
mod table;
pub(crate) mod text;

use header::Arrangement;
use table::Record;

use crate::{Card, Error, Precision, Value};

/// What a file of rows has to hold, from [`Model::columns`](crate::Model::columns) or a card.
#[derive(Clone, Debug)]
pub struct Columns {
    /// The features, or unless `exact` the fewest.
    pub(crate) least: usize,
    pub(crate) exact: bool,
    pub(crate) precision: Precision,
    pub(crate) names: Vec<String>,
    pub(crate) categories: Vec<Vec<String>>,
}

impl Columns {
    /// This many columns, without names.
    pub fn new(features: std::num::NonZeroUsize, precision: Precision) -> Self {
        Self { least: features.get(), exact: true, precision, names: Vec::new(), categories: Vec::new() }
    }
}

impl From<&Card> for Columns {
    fn from(card: &Card) -> Self {
        let card = card.view();
        Self {
            least: card.features(),
            exact: true,
            precision: card.precision(),
            names: card.feature_names().map(String::from).collect(),
            categories: (0..card.features())
                .map(|feature| card.categories(feature).map(String::from).collect())
                .collect(),
        }
    }
}

/// One or more rows, with their features in the model's order.
#[derive(Clone, Debug)]
pub struct Rows {
    features: usize,
    values: Vec<Value>,
    notes: Vec<String>,
}

impl Rows {
    /// Reads a CSV file. What is ambiguous is refused, with its line and column.
    pub fn from_bytes(bytes: &[u8], columns: &Columns) -> Result<Self, Error> {
        if !(1..=64).contains(&columns.precision.bits()) {
            return Err(pdte_nostd::Error::Bits(columns.precision.bits()).into());
        }
        let expected: Vec<_> =
            columns.names.iter().chain(columns.categories.iter().flatten()).map(String::as_str).collect();
        let decoded = text::decode(bytes, &expected).map_err(Error::Rows)?;
        let (separator, records) = table::records(&decoded.text)?;
        let mut notes = Vec::new();
        let cells = cells(&records, columns, &mut notes)?;

        let is_numeric = |cell: &&Cell| cell.categories(columns).is_empty();
        let proven =
            cells.iter().flatten().filter(is_numeric).find_map(|cell| number::decimal_mark(cell.text()));
        // Semicolons come from locales with a decimal comma, and an integer has no decimal point.
        let has_commas = || cells.iter().flatten().filter(is_numeric).any(|cell| cell.text().contains(','));
        let points = separator != b';' && !has_commas() && !matches!(columns.precision, Precision::Bits(_));
        let mut reader = Reader {
            columns,
            mark: proven.or(points.then_some('.')),
            guessed: decoded.guessed,
            unknown: None,
        };
        let values = cells.iter().flatten().map(|cell| reader.value(cell)).collect::<Result<_, _>>()?;
        notes.extend(reader.unknown);
        Ok(Self { features: cells[0].len(), values, notes })
    }

    /// The values in a row.
    pub fn features(&self) -> usize {
        self.features
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.values.len() / self.features
    }

    /// All the rows, end to end.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// What the reader passed over, to tell the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

struct Cell<'a> {
    record: &'a Record,
    column: usize,
    feature: usize,
}

impl Cell<'_> {
    fn text(&self) -> &str {
        self.record.cell(self.column)
    }

    fn categories<'a>(&self, columns: &'a Columns) -> &'a [String] {
        columns.categories.get(self.feature).map_or(&[], Vec::as_slice)
    }
}

/// The cell of each feature of each of one or more rows.
fn cells<'a>(
    records: &'a [Record],
    columns: &Columns,
    notes: &mut Vec<String>,
) -> Result<Vec<Vec<Cell<'a>>>, Error> {
    // Level Up's input is one row, with a value on each line.
    let is_column = records.iter().all(|record| record.width() == 1 && number::is_value(record.cell(0)));
    if is_column
        && columns.least > 1
        && (records.len() == columns.least || (!columns.exact && records.len() > columns.least))
    {
        return Ok(vec![
            records.iter().enumerate().map(|(feature, record)| Cell { record, column: 0, feature }).collect(),
        ]);
    }

    let arrangement = Arrangement::find(records, columns, notes)?;
    let filled = arrangement
        .data
        .iter()
        .rposition(|record| !record.is_empty() || record.width() == 1)
        .map_or(0, |last| last + 1);
    if let Some(first) = arrangement.data.get(filled) {
        notes.push(format!(
            "ignoring the empty rows from line {} to the end. For a row of missing values, write NaN",
            first.line
        ));
    }
    let mut rows = Vec::new();
    for record in &arrangement.data[..filled] {
        if record.is_empty()
            && (matches!(columns.precision, Precision::Bits(_)) || record.width() < arrangement.width)
        {
            continue;
        } else if record.is_empty() && record.width() > 1 {
            let cause = "every cell is empty, so it may be a gap or a row of missing values. Delete it, or write NaN in it";
            return Err(Error::Rows(format!("line {}, column 1: {cause}", record.line)));
        }
        let is_dashes =
            record.width() > 1 && record.filled().all(|cell| cell.chars().all(|c| "-–—".contains(c)));
        if is_dashes && rows.is_empty() && arrangement.header.is_some() {
            let cause = "dashes under the header may be units or missing values. Delete them, or write NaN";
            return Err(Error::Rows(format!("line {}, column 1: {cause}", record.line)));
        }
        arrangement.check_width(record)?;
        rows.push(
            arrangement
                .columns
                .iter()
                .enumerate()
                .map(|(feature, &column)| Cell { record, column, feature })
                .collect(),
        );
    }
    if rows.is_empty() { Err(Error::Rows("it has no rows of numbers".into())) } else { Ok(rows) }
}

/// A name without its case, its punctuation, or the width of full-width forms.
fn letters(name: &str) -> String {
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    name.chars().map(narrow).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

struct Reader<'a> {
    columns: &'a Columns,
    mark: Option<char>,
    /// Whether the text's encoding is a guess.
    guessed: bool,
    /// A note on the first category that the model does not know.
    unknown: Option<String>,
}

impl Reader<'_> {
    fn value(&mut self, cell: &Cell) -> Result<Value, Error> {
        let (text, categories, precision) =
            (cell.text(), cell.categories(self.columns), self.columns.precision);
        let about = |cause: &str| {
            let name =
                self.columns.names.get(cell.feature).map_or(String::new(), |name| format!(" ({name})"));
            let shown: String = text.chars().take(40).collect();
            format!("line {}, column {}{name}: {shown:?} {cause}", cell.record.line, cell.column + 1)
        };
        if categories.is_empty() {
            return number::value(text, self.mark, precision).map_err(|cause| Error::Rows(about(&cause)));
        }
        let number = number::double(text, self.mark.or(Some('.')));
        let same_number = || {
            categories.iter().position(|name| number.is_some() && number::double(name, Some('.')) == number)
        };
        let code = categories.iter().position(|name| name.trim() == text).or_else(same_number);
        if code.is_none() && !number::is_missing(text) {
            if let Some(similar) = categories.iter().find(|name| letters(name) == letters(text)) {
                return Err(Error::Rows(about(&format!(
                    "is not a category of the model, though {similar:?} is"
                ))));
            } else if self.guessed && !text.is_ascii() {
                return Err(Error::Rows(about(
                    "is not a category of the model, and its code page is unknown: save the file as UTF-8",
                )));
            }
            self.unknown.get_or_insert_with(|| {
                about("is not a category of the model. It and any others like it are read as missing")
            });
        }
        number::value(&code.map_or(String::new(), |code| code.to_string()), None, precision)
            .map_err(|cause| Error::Rows(about(&cause)))
    }
}
