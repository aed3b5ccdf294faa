//! A server over HTTP.

use std::sync::{Mutex, PoisonError};

use pdte_std::http::{self, RouterOptions, Stop, token_from_environment};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::of_message;
use crate::server::Server;
use crate::settings::{Keyword, each_keyword};

#[pyclass(frozen, module = "pdte._native")]
pub struct Listener {
    /// Until it runs.
    waiting: Mutex<Option<http::Listener>>,
    stop: Stop,
    #[pyo3(get)]
    url: String,
}

fn options(keywords: &Bound<PyDict>) -> PyResult<RouterOptions> {
    let mut options = RouterOptions::default();
    options.token = token_from_environment();
    each_keyword(keywords, |keyword| {
        match keyword.name {
            "allow_origin" => {
                let one = keyword.text().map(|origin| vec![origin]);
                let origins = one.or_else(|_| keyword.value.extract());
                options.allow_origins =
                    origins.map_err(|_| keyword.refuse("expected a URL, or a list of them"))?;
            }
            "key_dir" => options.key_dir = Some(keyword.value.extract()?),
            "key_disk" => options.key_disk = keyword.megabytes()?,
            "key_memory" => options.key_memory = keyword.megabytes()?,
            "key_store" => options.key_store = Some(keyword.text()?),
            "log_requests" => options.log_requests = keyword.truth()?,
            "public" => options.public = keyword.truth()?,
            "queue" => options.queue = keyword.count(0..=u16::MAX.into())? as u16,
            "read_timeout" => options.read_timeout = keyword.seconds()?,
            "token" => options.token = Some(keyword.text()?),
            "upload_space" => options.upload_space = keyword.megabytes()?,
            "work_memory" => options.work_memory = keyword.megabytes()?,
            _ => return Err(keyword.unknown()),
        }
        Ok(())
    })?;
    Ok(options)
}

#[pymethods]
impl Listener {
    #[new]
    fn new(py: Python, server: &Server, listen: Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<Self> {
        let (server, listen, options) =
            (&server.0, Keyword { name: "listen", value: listen }, options(keywords)?);
        let address = listen
            .text()?
            .parse()
            .map_err(|_| listen.refuse("expected an address such as 127.0.0.1:8080"))?;
        let listener =
            py.detach(|| http::Listener::bind(address, server.card(), &options, || Ok(server.clone())));
        let listener = listener.map_err(of_message)?;
        Ok(Self { stop: listener.stop(), url: listener.url(), waiting: Mutex::new(Some(listener)) })
    }

    /// Answers until it is stopped.
    fn run(&self, py: Python) -> PyResult<()> {
        let listener = self.waiting.lock().unwrap_or_else(PoisonError::into_inner).take();
        py.detach(|| listener.map_or(Ok(()), |listener| listener.run(|| {}))).map_err(of_message)
    }

    fn stop(&self) {
        self.stop.ask();
    }
}
