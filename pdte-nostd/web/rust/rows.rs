//! JavaScript's values and a page's files, given to the reader of rows.

use pdte_nostd::Card;
use pdte_rows::{BadCell, Cause, Cell, Error, Remedy, RowFormat, Rows, text};
use wasm_bindgen::prelude::*;

use crate::fault::Fault;
use crate::js::{self, array, object};

const MAX_SAFE_INTEGER: f64 = ((1u64 << f64::MANTISSA_DIGITS) - 1) as f64;

#[wasm_bindgen(raw_module = "./text.js")]
extern "C" {
    fn decode(encoding: &str, bytes: &[u8]) -> Option<String>;
    fn compose(text: &str) -> String;
}

#[wasm_bindgen]
extern "C" {
    /// `PlainRow` in `src/rows.ts`.
    pub type PlainRow;
    #[wasm_bindgen(method, getter)]
    fn names(row: &PlainRow) -> Option<Vec<String>>;
    #[wasm_bindgen(method, getter)]
    fn cells(row: &PlainRow) -> Vec<JsValue>;

    /// What stands there for a value that is no cell.
    type Foreign;
    #[wasm_bindgen(method, getter)]
    fn kind(foreign: &Foreign) -> String;
    #[wasm_bindgen(method, getter)]
    fn date(foreign: &Foreign) -> Option<String>;
}

#[wasm_bindgen(js_name = checkFileSize)]
pub fn check_file_size(bytes: f64) -> Result<(), Fault> {
    Ok(Rows::check_size(bytes as usize)?)
}

pub fn columns(card: &Card) -> RowFormat {
    RowFormat::of_card(card, compose)
}

pub fn of_csv(columns: &RowFormat, bytes: &[u8], encoding: &str) -> Result<JsValue, Fault> {
    text::refuse_binary(bytes).map_err(Error::Rows)?;
    let decoded = decode(encoding, bytes);
    let text = decoded.as_deref().and_then(text::unmarked);
    let text = text.ok_or_else(|| Error::Rows(text::not_in(encoding)))?;
    Ok(read(&Rows::from_text(text, columns)?))
}

pub fn of_cells(columns: &RowFormat, rows: &[PlainRow]) -> Result<JsValue, Fault> {
    let mut table = Vec::from_iter((0..columns.least).map(|feature| (feature, Vec::new())));
    for (index, row) in rows.iter().enumerate() {
        let values = row.cells();
        let places =
            places(row.names(), values.len(), columns).map_err(|error| Fault::from(error).in_row(index))?;
        for ((feature, cells), place) in table.iter_mut().zip(places) {
            cells.push(cell(&values[place], columns, *feature));
        }
    }
    Ok(read(&Rows::from_cells(&table, &[], columns)?))
}

/// As `Rows` in `src/rows.ts`.
fn read(rows: &Rows) -> JsValue {
    let codes = Vec::from_iter(rows.values.iter().map(|value| value.code_vartime().unwrap_or(0)));
    let notes = rows.notes.iter().map(String::as_str);
    object(&[("codes", codes.into()), ("notes", array(notes))])
}

/// The place of each feature among a row's cells.
fn places(names: Option<Vec<String>>, width: usize, columns: &RowFormat) -> Result<Vec<usize>, Error> {
    match names {
        // Unlike a table's columns, an object's keys come in no order that anyone means.
        Some(_) if columns.names.is_empty() => {
            Err(Error::Rows("the model names no features, so a row is an array".into()))
        }
        Some(names) => columns.places_by_name(&names),
        None => columns.places(Some(width), &[]),
    }
}

fn cell(value: &JsValue, columns: &RowFormat, feature: usize) -> Cell {
    let is_category =
        |name: &String| columns.categories.get(feature).is_some_and(|names| names.contains(name));
    if let Some(number) = value.as_f64() {
        match number.fract() == 0.0 {
            true if number.abs() <= MAX_SAFE_INTEGER => Cell::Integer((number as i64).into()),
            // Its exponent makes the reader ask for all of its digits, which only a bigint has kept.
            true if columns.is_integers() => Cell::Float(number, js::with_exponent),
            _ => Cell::Float(number, js::digits),
        }
    } else if let Some(text) = value.as_string() {
        Cell::Text(text)
    } else if let Some(truth) = value.as_bool() {
        // The reader spells a truth value as Python does.
        Some(truth.to_string()).filter(is_category).map_or(Cell::Truth(truth), Cell::Text)
    } else if value.is_null() {
        Cell::Null
    } else if value.is_bigint() {
        value.clone().try_into().map_or(Cell::Other("bigint, beyond 128 bits".into()), Cell::Integer)
    } else {
        let foreign = value.unchecked_ref::<Foreign>();
        foreign.date().map_or_else(|| Cell::Other(foreign.kind()), Cell::Date)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Rows(cause) => Self::of_rows(worded(cause)),
            Error::Feature(feature, cause) => Self::of_rows(worded(cause)).in_feature(feature),
            Error::Cell(BadCell { row, column, name, cell, cause }) => {
                let name = name.map_or(column.to_string(), |name| format!("{name:?}"));
                let cell = match cell {
                    Cell::Null => "null".into(),
                    Cell::Truth(truth) => truth.to_string(),
                    other => other.to_string(),
                };
                Self::of_rows(format!("feature {name}: {cell} {}", worded(cause)))
                    .in_feature(column)
                    .in_row(row)
            }
        }
    }
}

/// A cause, and its remedy in words that fit both the package's options and the page's fields.
fn worded(Cause { text, remedy }: Cause) -> String {
    let remedy = match remedy {
        Some(Remedy::SayHeader) => "The header option settles it",
        Some(Remedy::TakeUnknown) => "For that, set the option for unknown categories to \"missing\"",
        Some(Remedy::GiveSchema) => "The model's owner can do that in its schema",
        Some(Remedy::NameEncoding) => {
            "The encoding option names its encoding, such as windows-1252 or utf-16le"
        }
        None => return text,
    };
    format!("{text}. {remedy}")
}
