//! What a model's answers are made of.

use pdte_nostd::internal::card::Predicts;
use pyo3::prelude::*;

#[pyclass(frozen, subclass, module = "pdte._native")]
pub struct Outputs(pub pdte_std::Outputs);

#[pymethods]
impl Outputs {
    #[getter]
    fn labels(&self) -> &[String] {
        &self.0.labels
    }

    #[getter]
    fn has_text_labels(&self) -> bool {
        self.0.presentation.has_text_labels
    }

    #[getter]
    fn predicts(&self) -> &'static str {
        match self.0.presentation.predicts {
            Predicts::Label => "label",
            Predicts::Column => "column",
            Predicts::Probabilities => "probabilities",
        }
    }

    #[getter]
    fn has_probabilities(&self) -> bool {
        self.0.has_probabilities
    }

    #[getter]
    fn is_multi_label(&self) -> bool {
        self.0.is_multi_label
    }

    #[getter]
    fn has_integers(&self) -> bool {
        self.0.has_integers
    }

    #[getter]
    fn values(&self) -> usize {
        self.0.values
    }
}
