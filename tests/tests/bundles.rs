//! Bundles: what their cards say of unlisted categories, how rows obey that, and broken files.

use pdte_std::{Card, Columns, Model, Precision, Remedy, Rows, Settings, Unlisted};
use pdte_tests::fixtures::{self, edited, model_file};
use pdte_tests::{refused, version_1};
use serde_json::json;

const PIPELINE: &str = "bundle-pipeline";

/// The code that is sent for the third feature, and the notes.
fn read(card: &Card, kind: &str, grade: &str) -> Result<(Option<u64>, usize), pdte_std::Error> {
    let rows =
        Rows::from_bytes(format!("a,b,kind,grade\n1,2,{kind},{grade}\n").as_bytes(), &Columns::from(card))?;
    Ok((rows.values()[2].code_vartime(), rows.notes().len()))
}

#[test]
fn rows_follow_the_cards_rule_for_unlisted_categories() {
    let card = fixtures::model(PIPELINE).card(&Settings::default()).unwrap();
    let rules = [Unlisted::Missing, Unlisted::Missing, Unlisted::Other, Unlisted::RefusedWithMissing];
    assert_eq!([0, 1, 2, 3].map(|feature| card.view().unlisted(feature)), rules);
    assert_eq!(Vec::from_iter(card.view().categories(3)), ["A", "B"]);

    let after_the_last = pdte_std::Value::from(card.view().categories(2).count() as f64).code_vartime();
    assert_eq!(read(&card, "Paris", "A").unwrap(), (after_the_last, 0));
    assert_eq!(read(&card, "", "A").unwrap(), (None, 0));
    refused(read(&card, "Oslo", "C"), "line 2, column 4 (grade): \"C\" is not a category");
    refused(read(&card, "Oslo", "NA"), "is missing, and the model has no category for that");
}

#[test]
fn version_1_has_no_rule_for_them() {
    let card = version_1("pipeline");
    assert_eq!(read(&card, "Paris", "A").unwrap_err().remedy(), Some(Remedy::TakeUnknown));
    let rows = Rows::from_bytes(b"a,b,kind,grade\n1,2,Oslo,A", &Columns::from(&card)).unwrap();
    assert!(
        fixtures::model(PIPELINE).predict_in_the_clear(&card, &Settings::default(), rows.values()).is_ok()
    );
}

#[test]
fn the_precision_follows_from_the_steps() {
    let precision = |inputs: &str, steps| {
        let tree = json!({"format": "pdte", "version": 1, "features": 1, "inputs": inputs, "base": [0],
                          "trees": [{"nodes": [{"value": [1]}]}]});
        let bundle = json!({"format": "pdte-bundle", "version": 1, "model": tree.to_string(),
                            "pipeline": {"features": [{}], "inputs": [{"feature": 0, "steps": steps}]}});
        Model::from_bytes(bundle.to_string().as_bytes()).unwrap().precision(&Settings::default())
    };
    assert_eq!(precision("f32", json!([["replace", null, 3]])), Precision::F32);
    assert_eq!(precision("f64", json!([["replace", null, 3]])), Precision::F64);
    assert_eq!(precision("f32", json!([["replace", -1, 3]])), Precision::F64);
    assert_eq!(precision("f32", json!([["add", 1], ["f32"]])), Precision::F64);
    assert_eq!(precision("f64", json!([["f32"], ["add", 1]])), Precision::F32);
}

#[test]
fn a_broken_bundle_is_refused_with_its_cause() {
    for (from, to, cause) in [
        ("\"version\":1", "\"version\":2", "version 2 of pdte's bundles"),
        ("\"pipeline\"", "\"pipe\"", "unknown key \"pipe\""),
        ("\"categories\":{}", "\"category\":{}", "the schema cannot be used"),
        ("[\"multiply\",", "[\"power\",", "the step \"power\""),
        ("[\"clip\",0.0,", "[\"clip\",", "the step \"clip\" with 1 operands"),
        ("[\"clip\",0.0,1.0]", &["[\"f32\"]"; 70].join(","), "too many steps"),
        ("{\"feature\":0,", "{\"feature\":4,", "not one of the pipeline's features"),
        ("\"inputs\":[", "\"inputs\":[{\"feature\":0},", "makes 12 inputs, and its model has 11"),
        ("[\"look up\",[\"Baku\"]", "[\"look up\",[\"Rome\"]", "input 4: it looks for \"Rome\""),
        ("[\"look up\",[\"Baku\"]", "[\"look up\",[]", "1 values for 0 keys"),
        ("[\"Baku\",\"Bern\"", "[\"Baku\",\"Baku\"", "have \"Baku\" twice"),
        ("\"other\"", "\"other\",\"pooled\":[99]", "\"pooled\" is not a list of its codes"),
        ("\"other\"", "\"some\"", "\"some\" for \"unlisted\""),
        ("[\"a\",\"b\",", "[\"a\",", "another number of names"),
    ] {
        refused(Model::from_bytes(&edited(PIPELINE, from, to)), cause);
    }
    refused(
        Model::from_bytes(&edited("bundle-hashed", "[\"replace\",null,", "[\"clip\",0,")),
        "both as a model's category and as a number",
    );
    let inner = String::from_utf8(model_file(PIPELINE)).unwrap();
    let nested = json!({"format": "pdte-bundle", "version": 1, "model": inner}).to_string();
    refused(Model::from_bytes(nested.as_bytes()), "a bundle inside a bundle");
}
