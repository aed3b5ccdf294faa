//! What the tests share: models to try, and two ways to run one.

pub mod clear;
pub mod encrypted;
pub mod models;
mod tap;

use std::path::PathBuf;

use pdte_nostd::internal::model::Program;
use pdte_nostd::internal::parameters::Shape;
use pdte_nostd::{Protocol, Value};

/// A program, rows for it, and the totals that they have to give.
#[derive(Clone)]
pub struct Case {
    pub program: Program,
    pub values: Vec<Value>,
    pub expected: Vec<u64>,
}

impl Case {
    pub fn rows(&self) -> usize {
        self.values.len() / self.program.shape().features as usize
    }

    /// The shape that takes all the rows in one query.
    pub fn shape(&self) -> Shape {
        Shape { batch: self.rows() as u32, ..self.program.shape() }
    }
}

/// Every pair of a protocol and one of `items`.
pub fn with_protocols<T: Clone>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Protocol, T)> {
    items.into_iter().flat_map(|item| Protocol::ALL.iter().map(move |&protocol| (protocol, item.clone())))
}

/// A path under `tests/`.
pub fn path(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// The bytes of a file under `tests/`.
pub fn file(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// Asserts that a result is an error whose message holds `cause`.
#[track_caller]
pub fn refused<T, E: std::fmt::Display>(result: Result<T, E>, cause: &str) {
    let message = result.err().map(|error| error.to_string());
    assert!(
        message.as_ref().is_some_and(|message| message.contains(cause)),
        "expected {cause:?}, got {message:?}"
    );
}
