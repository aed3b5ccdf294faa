//! The client.

use std::sync::Arc;

use pdte_nostd::Kind;
use pdte_std::http::Origin;
use pdte_std::{Awaited, Error, MESSAGE_LIMIT, ProtocolError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::card::Card;
use crate::error::{RowsError, of_message};
use crate::messages::{Answer, answers, split};
use crate::rows::Rows;
use crate::secret::Secret;
use crate::settings::Keyword;
use crate::watch::watch;

#[pyclass(frozen, module = "pdte._native")]
pub struct Client {
    client: Arc<pdte_std::Client>,
}

#[pymethods]
impl Client {
    #[new]
    fn new(
        card: &Card,
        secret: &Secret,
        origin: Option<Bound<PyAny>>,
        max_message: Option<Bound<PyAny>>,
    ) -> PyResult<Self> {
        let (card, mut secret) = (&card.0, secret.0.clone());
        if let Some(origin) = origin.map(|value| Keyword { name: "origin", value }) {
            let parsed: Origin =
                origin.value.to_string().parse().map_err(|cause: String| origin.refuse(&cause))?;
            secret = parsed.bind(&secret, card);
        }
        let limit = max_message
            .map_or(Ok(MESSAGE_LIMIT), |value| Keyword { name: "max_message", value }.megabytes())?;
        let client = pdte_std::Client::new(card.clone(), secret).with_message_limit(limit);
        Ok(Self { client: Arc::new(client) })
    }

    fn keys(&self, show: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        let client = self.client.clone();
        watch(show, "making keys", move |_| client.keys())?.map_err(of_message)
    }

    /// As many queries as the rows take, end to end.
    fn encrypt(&self, rows: &Rows, show: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        let (client, rows) = (self.client.clone(), rows.0.clone());
        if rows.count() == 0 {
            return Err(RowsError::new_err("there are no rows, and a query holds at least one"));
        }
        let queries = watch(show, "encrypting", move |watch| {
            let (run, mut queries) = (client.encrypt_run(rows.values())?, Vec::new());
            let count = run.len();
            for (number, query) in run.enumerate() {
                queries.extend(query?);
                watch.report("encrypting", (number + 1) as f64 / count as f64)?;
            }
            Ok::<_, Error>(queries)
        });
        queries?.map_err(of_message)
    }

    /// The rows of the responses to some queries, or else to any one run.
    fn decrypt(
        &self,
        responses: PyBackedBytes,
        queries: Option<PyBackedBytes>,
        show: &Bound<PyAny>,
    ) -> PyResult<Vec<Answer>> {
        let client = self.client.clone();
        let rows = watch(show, "decrypting", move |watch| {
            let responses = split(&responses, client.card(), Kind::Response)?;
            let queries =
                queries.as_deref().map(|queries| split(queries, client.card(), Kind::Query)).transpose()?;
            if let Some(queries) = queries.as_ref().filter(|queries| queries.len() != responses.len()) {
                let is_short = responses.len() < queries.len();
                let missing = ProtocolError::Unfinished(responses.len() as u32);
                return Err(if is_short { missing } else { ProtocolError::Repeated }.into());
            }
            let (mut awaited, mut rows) = (Awaited::default(), Vec::new());
            for (number, response) in responses.iter().enumerate() {
                watch.report("decrypting", number as f64 / responses.len() as f64)?;
                rows.extend(answers(match &queries {
                    Some(queries) => client.decrypt_for(queries[number], response)?,
                    None => client.decrypt_next(&mut awaited, response)?,
                }));
            }
            awaited.finish()?;
            Ok::<_, Error>(rows)
        });
        rows?.map_err(of_message)
    }
}
