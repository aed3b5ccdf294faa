//! A table of Python objects as the library's rows.

use std::sync::Arc;

use pdte_std::{Cell, Columns};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyList, PyString};

use crate::error::of_message;

#[pyclass(frozen, module = "pdte._native")]
pub struct Rows(pub Arc<pdte_std::Rows>);

#[pymethods]
impl Rows {
    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.notes().into()
    }
}

/// Reads those columns of a `pdte._table.Table` that are wanted.
pub fn read(table: &Bound<PyAny>, wanted: &Columns) -> PyResult<pdte_std::Rows> {
    let (py, headings) = (table.py(), table.getattr("headings")?.extract::<Vec<String>>()?);
    let width: Option<usize> = table.getattr("width")?.extract()?;
    let mut columns = Vec::new();
    for place in wanted.places(width, &headings).map_err(of_message)? {
        py.check_signals()?;
        let column = table.call_method1("column", (place,))?.cast_into::<PyList>()?;
        columns.push((place, column.iter().map(|value| cell(&value)).collect::<PyResult<_>>()?));
    }
    py.detach(|| pdte_std::Rows::from_cells(&columns, &headings, wanted)).map_err(of_message)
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
        "NAType" | "NaTType" => float(f64::NAN),
        "bool" | "bool_" => Cell::Truth(value.is_truthy()?),
        "float16" | "float32" | "longdouble" | "Decimal" | "Fraction" | "int" => {
            value.extract().map_or(Cell::Other(format!("{kind}, beyond any double")), float)
        }
        other => Cell::Other(other.into()),
    })
}

fn float(number: f64) -> Cell {
    Cell::Float(number, |number| format!("{number:?}"))
}
