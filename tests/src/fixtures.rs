//! The models in `tests/fixtures`.

use std::fs;
use std::path::PathBuf;

use pdte_std::{Model, Schema};

use crate::path;

/// The fixtures, or those that `make.py` has just written to the folder in `PDTE_FIXTURES`.
pub fn folder() -> PathBuf {
    std::env::var_os("PDTE_FIXTURES").map_or(path("fixtures"), PathBuf::from)
}

pub fn model_file(case: &str) -> Vec<u8> {
    let read = |extension| fs::read(folder().join(case).join("model").with_extension(extension)).ok();
    ["json", "ubj", "txt", "onnx", "cbm"].into_iter().find_map(read).unwrap()
}

/// A model's file with the first `from` replaced.
pub fn edited(case: &str, from: &str, to: &str) -> Vec<u8> {
    let bytes = model_file(case);
    let at = bytes
        .windows(from.len())
        .position(|window| window == from.as_bytes())
        .unwrap_or_else(|| panic!("{case} has no {from}"));
    [&bytes[..at], to.as_bytes(), &bytes[at + from.len()..]].concat()
}

/// A model, with its schema if it has one.
pub fn model(case: &str) -> Model {
    let schema =
        fs::read(folder().join(case).join("schema.json")).map(|json| Schema::from_bytes(&json).unwrap());
    Model::with_schema(&model_file(case), &schema.unwrap_or_default())
        .unwrap_or_else(|error| panic!("{case}: {error}"))
}
