//! A model, and its predictions with both sides in this process.

use std::sync::Arc;

use pdte_std::options::{MOST_BATCH, own_client};
use pdte_std::{Error, Prediction, Schema, Server};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::card::Card;
use crate::columns::Columns;
use crate::error::of_model;
use crate::messages::{Answer, answers};
use crate::outputs::Outputs;
use crate::rows::{self, Rows};
use crate::settings::Settings;
use crate::watch::{Watch, watch};

#[pyclass(frozen, module = "pdte._native")]
pub struct Model(pub Arc<pdte_std::Model>);

#[pymethods]
impl Model {
    #[classattr]
    const MOST_BYTES: usize = pdte_std::Model::MOST_BYTES;

    #[new]
    fn new(file: PyBackedBytes, schema: Option<PyBackedBytes>, show: &Bound<PyAny>) -> PyResult<Self> {
        let model = watch(show, "reading the model", move |_| {
            let schema = schema.map(|bytes| Schema::from_bytes(&bytes)).transpose()?;
            pdte_std::Model::with_schema(&file, &schema.unwrap_or_default())
        });
        Ok(Self(Arc::new(model?.map_err(of_model)?)))
    }

    /// The same model for a caller who has both sides.
    fn unpublished(&self) -> Self {
        Self(Arc::new(pdte_std::Model::clone(&self.0).unpublished()))
    }

    #[getter]
    fn library(&self) -> &'static str {
        self.0.library()
    }

    #[getter]
    fn bound(&self) -> f64 {
        self.0.bound()
    }

    #[getter]
    fn scores(&self) -> usize {
        self.0.scores()
    }

    #[getter]
    fn steepness(&self) -> f64 {
        self.0.steepness()
    }

    #[getter]
    fn cuts(&self) -> Vec<Vec<f64>> {
        self.0.cuts()
    }

    #[getter]
    fn has_probabilities(&self) -> bool {
        self.0.has_probabilities()
    }

    fn columns(&self, settings: &Settings) -> Columns {
        Columns::new(self.0.columns(&settings.0), self.0.presentation(&settings.0), Some(&self.0))
    }

    /// What the user should know of it, at a card's precision or else the settings'.
    fn notes(&self, settings: &Settings, card: Option<&Card>) -> Vec<String> {
        let mut settings = settings.0.clone();
        settings.precision = card.map(|card| card.0.view().precision()).or(settings.precision);
        self.0.notes(&settings)
    }

    /// A table's rows, and the settings with what those settle.
    fn read(
        &self,
        table: &Bound<PyAny>,
        settings: &Settings,
        unknown: Bound<PyAny>,
    ) -> PyResult<(Rows, Settings)> {
        let mut settings = settings.0.clone();
        let rows = self.0.read_rows(&mut settings, |columns| rows::read(table, columns, unknown))?;
        Ok((Rows(Arc::new(rows)), Settings(settings)))
    }

    /// What the answers are made of, and each row's answer.
    fn predict(
        &self,
        rows: &Rows,
        settings: &Settings,
        clear: bool,
        show: &Bound<PyAny>,
    ) -> PyResult<(Outputs, Vec<Answer>)> {
        let (model, rows, settings) = (self.0.clone(), rows.0.clone(), settings.0.clone());
        let predicted = watch(show, "compiling the model", move |watch| {
            let settings = watch.over(settings);
            if !clear && rows.count() > 0 {
                return encrypted(&model, &rows, settings, watch);
            }
            let walk = model.walk(&settings)?;
            let walked = (rows.count() > 0).then(|| walk.predict(rows.values()));
            Ok((walk.outputs(), walked.transpose()?.unwrap_or_default()))
        });
        let (outputs, predictions) = predicted?.map_err(of_model)?;
        Ok((Outputs(outputs), answers(predictions).collect()))
    }
}

/// Plays a new client against a new server, through the real messages.
fn encrypted(
    model: &pdte_std::Model,
    rows: &pdte_std::Rows,
    mut settings: pdte_std::Settings,
    watch: &Watch,
) -> Result<(pdte_std::Outputs, Vec<Prediction>), Error> {
    settings.batch = rows.count().min(MOST_BATCH);
    let server = Server::new(model, &settings)?;
    watch.report("making keys", 0.0)?;
    let client = own_client(&server);
    let keys = server.load_keys(&client.keys()?)?;
    let (batches, mut predictions) =
        (rows.values().chunks(rows.features() * server.card().sharing()), Vec::new());
    for (number, values) in batches.clone().enumerate() {
        let progress = watch.part("predicting", number, batches.len());
        predictions.extend(client.decrypt(&server.evaluate_with_progress(
            &keys,
            &client.encrypt(values)?,
            &progress,
        )?)?);
    }
    Ok((server.card().into(), predictions))
}
