//! The schema reader, and each reader that is given a schema.
#![no_main]

use pdte_fuzz::walk;
use pdte_std::{Model, Schema};

const MODELS: [&[u8]; 4] = [
    include_bytes!("../../tests/fixtures/xgboost-3.2-accented/model.json"),
    include_bytes!("../../tests/fixtures/lightgbm-grades/model.txt"),
    include_bytes!("../../tests/fixtures/catboost-hashed/model.json"),
    include_bytes!("../../tests/fixtures/onnx-pipeline/model.onnx"),
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(schema) = Schema::from_bytes(bytes) else { return };
    for model in MODELS.iter().filter_map(|model| Model::with_schema(model, &schema).ok()) {
        walk(&model);
    }
});
