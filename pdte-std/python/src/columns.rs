//! What rows have to hold, for the checks of their types.

use pdte_nostd::internal::card::Presentation;
use pdte_std::{Habits, Model, Precision, Unlisted};
use pyo3::prelude::*;

use crate::rows;

#[pyclass(frozen, module = "pdte._native")]
pub struct Columns {
    columns: pdte_std::Columns,
    #[pyo3(get)]
    scales_at_precision: bool,
    /// Whether the trees may be LightGBM's, with nothing before them that converts the rows.
    #[pyo3(get)]
    may_be_lightgbm: bool,
    habits: Vec<Habits>,
}

impl Columns {
    /// Where the model is at hand, it tells more than its card.
    pub fn new(columns: pdte_std::Columns, presentation: Presentation, model: Option<&Model>) -> Self {
        let Presentation { scales_at_precision, rounds_integers, .. } = presentation;
        let library = model.map(Model::library);
        let habits = model.map(Model::habits).unwrap_or_default().to_vec();
        let compares_doubles =
            columns.wanted().precision == Precision::F64 && columns.wanted().hashed.is_empty();
        let may_be_lightgbm = rounds_integers
            || (compares_doubles
                && !scales_at_precision
                && library.is_none_or(|library| library == "LightGBM"));
        Self { columns, scales_at_precision, may_be_lightgbm, habits }
    }
}

#[pymethods]
impl Columns {
    #[getter]
    fn has_names(&self) -> bool {
        !self.columns.wanted().names.is_empty()
    }

    #[getter]
    fn precision(&self) -> String {
        self.columns.wanted().precision.to_string()
    }

    fn categories(&self, feature: usize) -> &[String] {
        self.columns.wanted().categories.get(feature).map_or(&[], Vec::as_slice)
    }

    fn is_text(&self, feature: usize) -> bool {
        self.columns.wanted().is_text(feature)
    }

    /// Whether the model says what becomes of a value that is none of the feature's categories.
    fn has_own_rule(&self, feature: usize) -> bool {
        self.columns.wanted().unlisted(feature) != Unlisted::Missing
    }

    /// Whether a pipeline is known to take None for a value of the feature, and not for NaN.
    fn keeps_none(&self, feature: usize) -> bool {
        self.habits.get(feature).is_some_and(|habits| habits.keeps_none)
    }

    /// The width of the feature's floats, in a pipeline that is known to answer for a mix of them.
    fn float_bits(&self, feature: usize) -> Option<u32> {
        self.habits.get(feature)?.float.map(|float| if float == Precision::F32 { 32 } else { 64 })
    }

    /// The column of each feature in a table.
    fn places(&self, table: &Bound<PyAny>) -> PyResult<Vec<usize>> {
        rows::places(table, &self.columns).map(|(places, _)| places)
    }

    fn read(&self, table: &Bound<PyAny>, unknown: Bound<PyAny>) -> PyResult<rows::Rows> {
        Ok(rows::Rows(rows::read(table, self.columns.clone(), unknown)?.into()))
    }
}
