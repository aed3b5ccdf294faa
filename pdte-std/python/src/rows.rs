//! A table of Python objects as the library's rows.

use std::sync::Arc;

use pdte_std::{Cell, Columns};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyList, PyString};

use crate::error::of_message;
use crate::settings::Keyword;

#[pyclass(frozen, module = "pdte._native")]
pub struct Rows(pub Arc<pdte_std::Rows>);

#[pymethods]
impl Rows {
    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.notes().into()
    }
}

/// The place of each wanted column in a `pdte._table.Table`, and that table's headings.
pub fn places(table: &Bound<PyAny>, wanted: &Columns) -> PyResult<(Vec<usize>, Vec<String>)> {
    let headings = table.getattr("headings")?.extract::<Vec<String>>()?;
    let width: Option<usize> = table.getattr("width")?.extract()?;
    Ok((wanted.places(width, &headings).map_err(of_message)?, headings))
}

/// Reads those columns. `unknown` is the keyword of that name.
pub fn read(table: &Bound<PyAny>, mut wanted: Columns, unknown: Bound<PyAny>) -> PyResult<pdte_std::Rows> {
    if (Keyword { name: "unknown", value: unknown }).choice([("refuse", false), ("missing", true)])? {
        wanted = wanted.with_unknown_as_missing();
    }
    let (py, (places, headings)) = (table.py(), places(table, &wanted)?);
    let mut columns = Vec::new();
    for place in places {
        py.check_signals()?;
        let column = table.call_method1("column", (place,))?.cast_into::<PyList>()?;
        columns.push((place, column.iter().map(|value| cell(&value)).collect::<PyResult<_>>()?));
    }
    py.detach(|| pdte_std::Rows::from_cells(&columns, &headings, &wanted)).map_err(of_message)
}

fn cell(value: &Bound<PyAny>) -> PyResult<Cell> {
    if let Ok(number) = value.cast::<PyFloat>() {
        return Ok(float(number.value()));
    } else if let Ok(text) = value.cast::<PyString>() {
        return Ok(text
            .to_str()
            .map_or(Cell::Other("str, with a lone surrogate".into()), |text| Cell::Text(text.into())));
    } else if let Ok(truth) = value.cast::<PyBool>() {
        return Ok(Cell::Truth(truth.is_true()));
    } else if let Ok(integer) = value.extract() {
        return Ok(Cell::Integer(integer));
    }
    // The scalars of NumPy and of pandas are known by their names, so that neither is imported.
    let kind = value.get_type().name()?;
    Ok(match kind.to_str()? {
        "NoneType" => Cell::Null,
        "NAType" => float(f64::NAN),
        "datetime64" | "NaTType" => Cell::Date(value.str()?.to_string()),
        "Timestamp" | "datetime" | "date" => Cell::Date(value.call_method0("isoformat")?.extract()?),
        "Interval" => Cell::Text(value.str()?.to_string()),
        "bool" | "bool_" => Cell::Truth(value.is_truthy()?),
        "float16" | "float32" | "longdouble" | "Decimal" | "Fraction" | "int" => {
            match value.extract::<f64>() {
                Ok(number) if number.is_nan() || value.eq(number)? => float(number),
                Ok(number) if number.is_finite() => Cell::Rounded(number, digits),
                _ => Cell::Other(format!("{kind}, beyond any double")),
            }
        }
        other => Cell::Other(other.into()),
    })
}

fn float(number: f64) -> Cell {
    Cell::Float(number, digits)
}

fn digits(number: f64) -> String {
    format!("{number:?}")
}
