//! The row reader, with names, categories and hashed text, and for an integer tree of unknown width.
#![no_main]

use std::sync::LazyLock;

use pdte_std::{Columns, Model, Rows, Settings};

static COLUMNS: LazyLock<[Columns; 6]> = LazyLock::new(|| {
    let models: [&[u8]; 6] = [
        include_bytes!("../../tests/fixtures/bundle-pipeline/model.json"),
        include_bytes!("../../tests/fixtures/sklearn-hist-towns/model.json"),
        include_bytes!("../../tests/fixtures/onnx-opset5/model.onnx"),
        include_bytes!("../../tests/fixtures/onnx-pipeline/model.onnx"),
        include_bytes!("../../tests/fixtures/catboost-hashed/model.json"),
        include_bytes!("../../pdte-std/examples/tree.json"),
    ];
    models.map(|model| Model::from_bytes(model).unwrap().columns(&Settings::default()))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let each_way =
        |columns: &Columns| [columns.clone(), columns.clone().with_header(bytes.len().is_multiple_of(2))];
    for rows in COLUMNS.iter().flat_map(each_way).filter_map(|columns| Rows::from_bytes(bytes, &columns).ok())
    {
        assert!(
            rows.count() > 0 && rows.features() >= 4 && rows.values().len() == rows.count() * rows.features()
        );
    }
});
