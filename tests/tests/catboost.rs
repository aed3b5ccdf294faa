//! CatBoost's statistics and forms of file, beyond what the fixtures' own answers show.

use pdte_std::{Card, Columns, Model, Precision, Rows, Schema, Settings};
use pdte_tests::fixtures::{self, model_file};
use pdte_tests::{file, refused};
use serde_json::{Value as Json, json};

const COMBINED: &str = "catboost-combinations-json";

fn json_of(case: &str) -> Json {
    serde_json::from_slice(&model_file(case)).unwrap()
}

fn read(file: &Json, schema: Json) -> Result<Model, pdte_std::Error> {
    Model::with_schema(file.to_string().as_bytes(), &Schema::from_bytes(schema.to_string().as_bytes())?)
}

fn answers(model: &Model, card: &Card, rows: &[u8]) -> Result<Vec<String>, pdte_std::Error> {
    let rows = Rows::from_bytes(rows, &Columns::from(card).with_unknown_as_missing())?;
    let predictions = model.predict_in_the_clear(card, &Settings::default(), rows.values())?;
    Ok(predictions.iter().map(|prediction| format!("{:.9?}", prediction.values())).collect())
}

fn card(model: &Model) -> Card {
    model.card(&Settings::default()).unwrap()
}

/// Changes every number under a key.
fn change_all(value: &mut Json, key: &str, change: fn(f64) -> f64) {
    match value {
        Json::Array(items) => items.iter_mut().for_each(|item| change_all(item, key, change)),
        Json::Object(members) => {
            members.values_mut().for_each(|member| change_all(member, key, change));
            members
                .get_mut(key)
                .into_iter()
                .for_each(|number| *number = change(number.as_f64().unwrap()).into());
        }
        _ => {}
    }
}

#[test]
fn a_card_names_the_combined_features_and_nothing_inside_them() {
    let mut saved = json_of(COMBINED);
    let (model, rows) = (fixtures::model(COMBINED), file(&format!("fixtures/{COMBINED}/rows.csv")));
    let own = card(&model);
    assert!(own.to_string().contains("these features together") && own.to_string().contains("b with c"));
    assert_eq!((own.view().features(), own.view().categories(1).count()), (4, 0));

    // The conditions of its statistics move with the other splits.
    assert!(saved["features_info"]["ctrs"].to_string().contains("float_feature_index"));
    change_all(&mut saved, "border", |border| border + 0.25);
    let moved = read(&saved, json!({})).unwrap();
    assert_eq!(card(&moved), own);
    assert_ne!(answers(&moved, &own, &rows).unwrap(), answers(&model, &own, &rows).unwrap());

    let mut settings = Settings::default();
    settings.precision = Some(Precision::F32);
    refused(model.card(&settings), "need f64");
}

#[test]
fn a_schema_names_the_categories_in_combinations_too() {
    let towns = ["Oslo", "Bern", "Riga", "Lima", "Kyiv", "Baku", "Köln"];
    let (saved, rows) = (json_of(COMBINED), file(&format!("fixtures/{COMBINED}/rows.csv")));
    let lists = json!({"b": ["s", "r", "q", "p"], "c": ["red", "green", "blue"], "kind": towns});
    let [named, hashed] =
        [json!({"categories": lists}), json!({})].map(|schema| read(&saved, schema).unwrap());
    assert!(card(&named).view().categories(3).eq(towns));
    assert_eq!(
        answers(&named, &card(&named), &rows).unwrap(),
        answers(&hashed, &card(&hashed), &rows).unwrap()
    );
    refused(read(&saved, json!({"categories": {"b": ["p", "q"]}})), "that it does not list");
}

#[test]
fn a_stored_card_serves_models_with_no_other_combinations() {
    let (mut saved, rows) = (json_of(COMBINED), file(&format!("fixtures/{COMBINED}/rows.csv")));
    let whole = read(&saved, json!({})).unwrap();
    saved["oblivious_trees"].as_array_mut().unwrap().truncate(1);
    let first = read(&saved, json!({})).unwrap();
    assert_eq!(
        answers(&first, &card(&whole), &rows).unwrap(),
        answers(&first, &card(&first), &rows).unwrap()
    );
    refused(answers(&whole, &card(&first), &rows), "which the card's clients do not");
}

/// Under release 616bdf4 a card had only the classes that training saw, which is what such a file gives without the others.
#[test]
fn a_card_without_the_unseen_classes_is_still_served() {
    let mut saved = json_of("catboost-unseen");
    let model = read(&saved, json!({})).unwrap();
    let seen = ["low", "mid, or so", "high"];
    saved["model_info"]["class_params"] = json!({"class_names": seen, "class_to_label": [0, 1, 2]});
    let stored = card(&read(&saved, json!({})).unwrap());
    assert!(stored.view().labels().eq(seen) && card(&model).view().labels().count() == 4);
    assert!(answers(&model, &stored, &file("fixtures/catboost-unseen/rows.csv")).is_ok());
    assert_eq!(card(&read(&json_of("catboost-unseen"), json!({"labels": seen})).unwrap()), stored);
}

#[test]
fn dropped_features_without_names_keep_their_places() {
    let mut saved = json_of("catboost-dropped");
    let named = read(&saved, json!({})).unwrap();
    assert!(card(&named).view().feature_names().eq(["b", "kind"]));
    assert!(named.notes(&Settings::default()).concat().contains("no loss function"));
    let expected = answers(&named, &card(&named), b"b,kind\n50,4\n-70,1").unwrap();
    assert_ne!(expected[0], expected[1]);

    let features = saved["features_info"]["float_features"].as_array_mut().unwrap();
    features.iter_mut().for_each(|feature| feature["feature_id"] = "".into());
    let unnamed = read(&saved, json!({})).unwrap();
    assert_eq!(answers(&unnamed, &card(&unnamed), b"9,50,9,4\n9,-70,any,1").unwrap(), expected);
    let wider = read(&saved, json!({"feature_names": ["a", "b", "c", "kind", "last"]})).unwrap();
    assert_eq!(answers(&wider, &card(&wider), b"9,50,9,4,9\n9,-70,9,1,9").unwrap(), expected);
    assert!(card(&read(&saved, json!({"labels": ["no", "yes"]})).unwrap()).view().has_probabilities());
}
