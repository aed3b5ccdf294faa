//! What a card holds.

use pdte_nostd::internal::card::{Decoding, Predicts};
use pyo3::prelude::*;

use crate::columns::Columns;
use crate::error::{of_message, with_keywords};

#[pyclass(frozen, module = "pdte._native")]
pub struct Card(pub pdte_std::Card);

#[pymethods]
impl Card {
    #[new]
    fn new(card: &[u8]) -> PyResult<Self> {
        pdte_std::Card::from_bytes(card).map(Self).map_err(of_message)
    }

    fn __str__(&self) -> String {
        with_keywords(&self.0)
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

    #[getter]
    fn labels(&self) -> Vec<&str> {
        self.0.view().labels().collect()
    }

    #[getter]
    fn has_text_labels(&self) -> bool {
        self.0.view().description().presentation.has_text_labels
    }

    fn columns(&self) -> Columns {
        Columns::new((&self.0).into(), self.0.view().description().presentation.scales_at_precision, None)
    }

    #[getter]
    fn predicts(&self) -> &'static str {
        match self.0.view().description().presentation.predicts {
            Predicts::Label => "label",
            Predicts::Column => "column",
            Predicts::Probabilities => "probabilities",
        }
    }

    #[getter]
    fn has_probabilities(&self) -> bool {
        self.0.view().has_probabilities()
    }

    #[getter]
    fn is_multi_label(&self) -> bool {
        self.0.view().is_multi_label()
    }

    #[getter]
    fn has_integers(&self) -> bool {
        self.0.view().description().decoding == Decoding::Integers
    }

    #[getter]
    fn outputs(&self) -> usize {
        self.0.view().totals()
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
