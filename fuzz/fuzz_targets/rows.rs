//! The row reader, with names and categories, and for an integer tree of unknown width.
#![no_main]

use std::sync::LazyLock;

use pdte_std::{Columns, Model, Rows, Settings};

static COLUMNS: LazyLock<[Columns; 3]> = LazyLock::new(|| {
    let models: [&[u8]; 3] = [
        include_bytes!("../../tests/fixtures/sklearn-hist-towns/model.json"),
        include_bytes!("../../tests/fixtures/onnx-opset5/model.onnx"),
        include_bytes!("../../pdte-std/examples/tree.json"),
    ];
    models.map(|model| Model::from_bytes(model).unwrap().columns(&Settings::default()))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for rows in COLUMNS.iter().filter_map(|columns| Rows::from_bytes(bytes, columns).ok()) {
        assert!(
            rows.count() > 0 && rows.features() >= 4 && rows.values().len() == rows.count() * rows.features()
        );
    }
});
