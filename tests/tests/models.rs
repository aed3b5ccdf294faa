//! The model readers, against what the libraries themselves predict, and against broken files.

use std::fs;
use std::path::PathBuf;

use pdte_std::{Card, Client, Model, Precision, Prediction, Protocol, Rows, Server, Settings, Value};
use pdte_tests::{file, path, refused};
use serde_json::{Value as Json, json};

/// The fixtures, or those that `make.py` has just written to the folder in `PDTE_FIXTURES`.
fn fixtures() -> PathBuf {
    std::env::var_os("PDTE_FIXTURES").map_or(path("fixtures"), PathBuf::from)
}

fn model_file(case: &str) -> Vec<u8> {
    let read = |extension| fs::read(fixtures().join(case).join("model").with_extension(extension)).ok();
    ["json", "ubj", "txt", "onnx"].into_iter().find_map(read).unwrap()
}

/// Splits a line of CSV in which only whole cells are quoted.
fn cells(line: &str) -> Vec<String> {
    let parts = line
        .split('"')
        .enumerate()
        .map(|(i, part)| if i % 2 == 0 { part.replace(',', "\t") } else { part.into() });
    parts.collect::<String>().split('\t').map(String::from).collect()
}

fn check(case: &str, model: &[u8], rows: &[u8], expected: &[u8], encrypted: bool) -> Card {
    let expected: Vec<_> = str::from_utf8(expected).unwrap().lines().map(cells).collect();
    let (model, mut settings) = (Model::from_bytes(model).unwrap(), Settings::default());
    settings.precision = case.ends_with("-f64").then_some(Precision::F64);
    settings.probabilities = expected[0].iter().any(|name| name.starts_with("p_"));
    let rows = Rows::from_bytes(rows, &model.columns(&settings)).unwrap();
    let (predictions, card) = if encrypted {
        settings.batch = rows.count();
        let server = Server::new(&model, &settings).unwrap();
        let client = Client::generate(server.card().clone());
        let keys = server.load_keys(&client.keys().unwrap()).unwrap();
        let response = server.evaluate(&keys, &client.encrypt(rows.values()).unwrap()).unwrap();
        (client.decrypt(&response).unwrap(), server.card().clone())
    } else {
        settings.protocol = Some(Protocol::Folklore);
        let card = model.card(&settings).unwrap();
        (model.predict_in_the_clear(&card, &settings, rows.values()).unwrap(), card)
    };
    assert_eq!(predictions.len() + 1, expected.len(), "{case}");
    for (found, expected) in predictions.iter().zip(&expected[1..]) {
        let numbers = if found.label().is_some() { found.probabilities() } else { found.values() };
        let (label, expected_numbers) = expected.split_at(found.label().is_some().into());
        let close = |(found, expected): (&f64, &String)| {
            (found - expected.parse::<f64>().unwrap()).abs() <= 1e-5 * found.abs().max(1.0)
        };
        let agrees =
            numbers.len() >= expected_numbers.len() && numbers.iter().zip(expected_numbers).all(close);
        assert!(
            agrees && found.label() == label.first().map(String::as_str),
            "{case}: {found:?} is not {expected:?}"
        );
    }
    card
}

fn check_fixture(case: &str, encrypted: bool) {
    let part = |name: &str| fs::read(fixtures().join(format!("{case}/{name}.csv"))).unwrap();
    check(case, &model_file(case), &part("rows"), &part("expected"), encrypted);
}

#[test]
fn every_fixture_predicts_as_its_library_does() {
    let entries = fs::read_dir(fixtures()).unwrap().map(Result::unwrap);
    let cases: Vec<_> = entries
        .filter(|entry| entry.path().join("rows.csv").exists())
        .map(|entry| entry.file_name())
        .collect();
    assert!(cases.len() >= 10);
    cases.iter().for_each(|case| check_fixture(case.to_str().unwrap(), false));
}

#[test]
fn and_under_encryption() {
    for case in [
        "sklearn-hist-f64",
        "sklearn-forest",
        "sklearn-tree-two-outputs",
        "xgboost-towns",
        "lightgbm-zero-f64",
        "onnx-opset5",
    ] {
        check_fixture(case, true);
    }
    let example = |name: &str| file(&format!("../pdte-std/examples/cancer.{name}"));
    check(
        "the README's example",
        &example("json"),
        &example("csv"),
        &file("fixtures/cancer-expected.csv"),
        true,
    );
}

/// Their rows are `f32`, so both precisions have to agree with the library.
#[test]
fn routed_forests_with_categories_predict_as_their_libraries_do() {
    for case in ["lightgbm-routed", "xgboost-routed"] {
        let part = |name: &str| file(&format!("fixtures/{case}/{name}.csv"));
        for name in [case.into(), format!("{case}-f64")] {
            let card = check(&name, &model_file(case), &part("rows"), &part("expected"), true);
            assert!(card.view().description().shape.has_categories(), "{name}");
        }
    }
}

fn predict(model: &Model, settings: &Settings, row: &[Value]) -> Prediction {
    model.predict_in_the_clear(&model.card(settings).unwrap(), settings, row).unwrap().remove(0)
}

#[test]
fn a_single_tree_reveals_only_its_label_unless_asked() {
    let (model, mut settings) =
        (Model::from_bytes(&model_file("sklearn-tree")).unwrap(), Settings::default());
    let row = [6.3f32, 3.3, 6.0, 2.5].map(Value::from);
    let plain = predict(&model, &settings, &row);
    assert_eq!((plain.label(), plain.probabilities()), (Some("virginica"), &[][..]));
    assert_eq!(model.card(&settings).unwrap().view().totals(), 1);
    settings.probabilities = true;
    assert_eq!(predict(&model, &settings, &row).probabilities(), [0.0, 0.0, 1.0]);
}

#[test]
fn early_stopping_is_honoured_unless_asked() {
    let (model, mut settings) =
        (Model::from_bytes(&model_file("xgboost-1.7-stopped")).unwrap(), Settings::default());
    assert!(model.best_trees() < model.trees());
    let best = predict(&model, &settings, &[Value::from(0f32); 4]);
    settings.all_trees = true;
    assert_ne!(best, predict(&model, &settings, &[Value::from(0f32); 4]));
}

fn own(trees: Vec<Json>, features: usize) -> Vec<u8> {
    json!({"format": "pdte", "version": 1, "features": features, "base": [0], "trees": trees})
        .to_string()
        .into()
}

/// Node 2i sends x ≤ i to a leaf worth i.
fn chain(depth: usize, feature: usize) -> Json {
    let level = |i: usize| {
        [
            json!({"feature": feature, "threshold": i, "left": 2 * i + 1, "right": 2 * i + 2}),
            json!({"value": [i]}),
        ]
    };
    json!({"nodes": (0..depth).flat_map(level).chain([json!({"value": [-1]})]).collect::<Vec<_>>()})
}

#[test]
fn a_trained_model_takes_integers_too() {
    let nodes = json!([{"feature": 0, "threshold": -0.5, "left": 1, "right": 2}, {"value": [1]},
        {"feature": 0, "threshold": 2.5, "left": 3, "right": 4}, {"value": [2]},
        {"feature": 0, "threshold": 1e9, "left": 5, "right": 1}, {"value": [3]}]);
    let (model, mut settings) =
        (Model::from_bytes(&own(vec![json!({"nodes": nodes})], 1)).unwrap(), Settings::default());
    settings.precision = Some(Precision::Bits(4));
    assert_eq!(
        [0u64, 2, 3, 15].map(|x| predict(&model, &settings, &[x.into()]).values()[0]),
        [2.0, 2.0, 3.0, 3.0]
    );
}

fn nested(depth: usize) -> Vec<u8> {
    let open = r#"{"internal": {"feature": 0, "threshold": 1, "left": {"leaf": 0}, "right": "#;
    format!(r#"{}{{"leaf": -7}}{}"#, open.repeat(depth), "}}".repeat(depth)).into()
}

#[test]
fn the_stated_limits_hold_and_are_enforced() {
    let mut settings = Settings::default();
    settings.protocol = Some(Protocol::Lookup);
    let large = Model::from_bytes(&own((0..1000).map(|tree| chain(60, tree)).collect(), 1000)).unwrap();
    assert_eq!(predict(&large, &settings, &[Value::from(2.5f32); 1000]).values(), [3000.0]);
    settings.features = Some(1);
    assert_eq!(
        predict(&Model::from_bytes(&nested(2000)).unwrap(), &settings, &[2u64.into()]).integers(),
        [-7]
    );

    refused(Model::from_bytes(&nested(2001)), "deeper than the limit of 2000");
    refused(Model::from_bytes(&nested(100_000)), "limit of 2000 levels");
    refused(Model::from_bytes(&own(vec![chain(0, 0); 10_001], 1)), "more than 10000 trees");
    refused(Model::from_bytes(&own(vec![chain(1, 0)], 10_001)), "more than 10000 features");
    // Each node's two children are the next node: 2^40 paths in a few lines.
    let doubling = (0..40)
        .map(|i| json!({"feature": 0, "threshold": 0, "left": i + 1, "right": i + 1}))
        .chain([json!({"value": [0]})]);
    refused(
        Model::from_bytes(&own(vec![json!({"nodes": doubling.collect::<Vec<_>>()})], 1)),
        "more than 1000000 nodes",
    );
}

fn edited(case: &str, from: &str, to: &str) -> Vec<u8> {
    let bytes = model_file(case);
    let at = bytes
        .windows(from.len())
        .position(|window| window == from.as_bytes())
        .unwrap_or_else(|| panic!("{case} has no {from}"));
    [&bytes[..at], to.as_bytes(), &bytes[at + from.len()..]].concat()
}

#[test]
fn what_is_unsupported_or_broken_is_named() {
    for (case, from, to, cause) in [
        ("xgboost-cox", "\"gbtree\"", "\"gblinear\"", "the booster \"gblinear\""),
        ("xgboost-cox", "survival:cox", "reg:novel", "the objective \"reg:novel\""),
        (
            "xgboost-cox",
            "\"size_leaf_vector\":\"1\"",
            "\"size_leaf_vector\":\"3\"",
            "base_weights has no entry",
        ),
        ("xgboost-cox", "\"left_children\":[1,", "\"left_children\":[0,", "cycle"),
        (
            "xgboost-cox",
            "\"left_children\":[1,",
            "\"left_children\":[99,",
            "tree 0: split_conditions has no entry 99",
        ),
        ("xgboost-cox", "\"tree_info\":[0", "\"tree_info\":[1", "the leaves of tree 0 do not match"),
        ("lightgbm-lambda", "is_linear=0", "is_linear=1", "linear leaves"),
        ("lightgbm-lambda", "leaf_value=", "leaf_value=x", "\"leaf_value\" holds"),
        ("lightgbm-lambda", "max_feature_idx=3", "max_feature_idx=1", "but there are only 2"),
        ("lightgbm-towns", "pandas_categorical:[", "pandas_categorical:[[1],", "pandas_categorical"),
        ("onnx-equality-chain", "BRANCH_GT", "BRANCH_XX", "the node mode BRANCH_XX"),
        ("onnx-equality-chain", "TreeEnsembleRegressor", "SomeOtherKindOfModels", "SomeOtherKindOfModels"),
        ("sklearn-tree", "\"missing\"", "\"misisng\"", "the unknown key \"misisng\""),
        ("sklearn-tree", "\"version\":1", "\"version\":2", "version 2"),
    ] {
        refused(Model::from_bytes(&edited(case, from, to)), cause);
    }
    for (bytes, cause) in [
        (&b""[..], "empty"),
        (b"\x80\x04\x95", "pickle"),
        (b"{\"a\": 1}", "none of the known formats"),
        (br#"{"internal": {"op": "geq"}}"#, "the operator \"geq\""),
        (br#"{"type": "split", "threshold": 1.5}"#, "\"threshold\" is not an integer"),
        (
            br#"{"type": "split", "threshold": 1, "feature": 0, "left": {"type": "leaf", "value": 1}}"#,
            "\"right\" is missing",
        ),
    ] {
        refused(Model::from_bytes(bytes), cause);
    }
}

#[test]
fn a_file_cut_short_is_refused() {
    for case in ["xgboost-towns", "xgboost-cox", "lightgbm-towns", "onnx-opset5", "sklearn-tree"] {
        let bytes = model_file(case);
        // An ONNX file ends in its list of operator sets, which is not needed.
        for length in (0..bytes.len() - if case.starts_with("onnx") { 30 } else { 2 }).step_by(7) {
            // LightGBM's own command line ends its files here.
            let is_whole = bytes[..length].trim_ascii_end().ends_with(b"end of parameters");
            assert!(is_whole || Model::from_bytes(&bytes[..length]).is_err(), "{case} at {length}");
        }
    }
}

#[test]
fn text_models_survive_an_editor() {
    for case in ["xgboost-cox", "lightgbm-towns"] {
        let text = String::from_utf8(model_file(case)).unwrap().replace('\n', "\r\n").replacen(
            "\"base_weights\":[",
            "\"base_weights\":[NaN,",
            1,
        );
        let wide: Vec<_> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        check(
            case,
            &wide,
            &file(&format!("fixtures/{case}/rows.csv")),
            &file(&format!("fixtures/{case}/expected.csv")),
            false,
        );
    }
}

#[test]
fn no_break_spaces_are_not_taken_for_a_cut() {
    let text = String::from_utf8(model_file("lightgbm-codes")).unwrap().replace(' ', "\u{a0}");
    refused(Model::from_bytes(text.as_bytes()), "no-break spaces");
}
