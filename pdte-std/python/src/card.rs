//! What a card holds.

use pyo3::prelude::*;

use crate::columns::Columns;
use crate::error::of_message;
use crate::outputs::Outputs;

#[pyclass(frozen, extends = Outputs, module = "pdte._native")]
pub struct Card(pub pdte_std::Card);

#[pymethods]
impl Card {
    #[new]
    fn new(card: &[u8]) -> PyResult<PyClassInitializer<Self>> {
        let card = pdte_std::Card::from_bytes(card).map_err(of_message)?;
        Ok(PyClassInitializer::from(Outputs((&card).into())).add_subclass(Self(card)))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    #[getter]
    fn id(&self) -> String {
        self.0.view().id().to_string()
    }

    #[getter]
    fn features(&self) -> usize {
        self.0.view().features()
    }

    #[getter]
    fn feature_names(&self) -> Vec<&str> {
        self.0.view().feature_names().collect()
    }

    fn categories(&self, feature: usize) -> Vec<&str> {
        self.0.view().categories(feature).collect()
    }

    fn columns(&self) -> Columns {
        let presentation = self.0.view().description().presentation.unwrap_or_default();
        Columns::new((&self.0).into(), presentation, None)
    }

    #[getter]
    fn batch(&self) -> usize {
        self.0.view().batch()
    }

    /// The bytes of the keys, of a full query, and of its response.
    #[getter]
    fn sizes(&self) -> (u64, u64, u64) {
        let card = self.0.view();
        (card.key_bytes(), card.query_bytes(card.batch()), card.response_bytes(card.batch()))
    }
}
