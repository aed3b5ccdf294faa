//! The row reader, with names, categories, hashed text and dates, and for an integer tree of unknown width.
#![no_main]

use std::sync::LazyLock;

use pdte_std::{Columns, DateUnit, Model, Rows, Schema, Settings};

static COLUMNS: LazyLock<Vec<Columns>> = LazyLock::new(|| {
    let models: [&[u8]; 6] = [
        include_bytes!("../../tests/fixtures/bundle-pipeline/model.json"),
        include_bytes!("../../tests/fixtures/sklearn-hist-towns/model.json"),
        include_bytes!("../../tests/fixtures/onnx-opset5/model.onnx"),
        include_bytes!("../../tests/fixtures/onnx-pipeline/model.onnx"),
        include_bytes!("../../tests/fixtures/catboost-hashed/model.json"),
        include_bytes!("../../pdte-std/examples/tree.json"),
    ];
    let mut dated = Schema::default();
    dated.dates = vec![("0".into(), DateUnit::Days), ("1".into(), DateUnit::Nanoseconds)];
    let read = |model| Model::from_bytes(model).unwrap();
    let models = models.into_iter().map(read).chain(Model::with_schema(models[2], &dated));
    models.map(|model| model.columns(&Settings::default())).collect()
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
