//! A card has no name that the model's library dropped or pooled, and its answers stay the same.

use pdte_std::{Card, Columns, Model, Protocol, Rows, Server, Settings};
use pdte_tests::fixtures::{edited, model_file};
use pdte_tests::refused;
use serde_json::json;

fn card(model: &Model) -> Card {
    let mut settings = Settings::default();
    settings.protocol = Some(Protocol::Lookup);
    model.card(&settings).unwrap()
}

fn holds(card: &Card, name: &str) -> bool {
    card.as_bytes().windows(name.len()).any(|window| window == name.as_bytes())
}

fn answers(model: &Model, card: &Card, rows: &str) -> Vec<String> {
    let rows = Rows::from_bytes(rows.as_bytes(), &Columns::from(card)).unwrap();
    let predictions = model.predict_in_the_clear(card, &Settings::default(), rows.values()).unwrap();
    predictions.iter().map(|answer| format!("{answer:?}")).collect()
}

#[test]
fn lightgbms_dropped_names_stay_on_the_server() {
    // It has no bin for a code after those of the six towns.
    let model =
        Model::from_bytes(&edited("lightgbm-towns", "\"Riga\"]", "\"Riga\", \"Ada Byron\", \"Oslo \"]"))
            .unwrap();
    let (published, whole) = (card(&model), card(&model.clone().unpublished()));
    assert!(holds(&whole, "Ada Byron") && !holds(&published, "Ada Byron") && holds(&published, "Oslo "));

    let rows = |kinds: &[&str]| {
        String::from_iter(
            kinds.iter().map(|kind| format!("1,50,0,{kind}\n-2,-150,0,{kind}\n2,150,0,{kind}\n")),
        )
    };
    let plain = Model::from_bytes(&model_file("lightgbm-towns")).unwrap();
    let expected = answers(&plain, &card(&plain), &rows(&["Bern", "Oslo", "Riga", "Lima", "", "", ""]));
    assert!(expected.chunks(3).any(|answers| *answers != expected[18..]));
    for card in [published, whole] {
        let kinds = ["Bern", "Oslo", "Riga", "Lima", "Ada Byron", "Oslo ", "Never seen"];
        assert_eq!(answers(&model, &card, &rows(&kinds)), expected);
        Server::with_card(&model, card, &Settings::default()).unwrap();
    }
}

/// Its answer is 1 or 2 for the common names, 3 for the two pooled ones, 4 for a missing value, and `unknown`.
fn pipeline(names: [&str; 4], unlisted: &str, unknown: u8) -> Model {
    let level = |i: usize| {
        [
            json!({"feature": 0, "threshold": i + 1, "left": 2 * i + 1, "right": 2 * i + 2}),
            json!({"value": [i + 1]}),
        ]
    };
    let nodes = Vec::from_iter((0..4).flat_map(level).chain([json!({"value": [5]})]));
    let tree =
        json!({"format": "pdte", "version": 1, "features": 1, "base": [0], "trees": [{"nodes": nodes}]});
    let keys = json!([names[0], names[1], names[2], names[3], null]);
    let bundle = json!({"format": "pdte-bundle", "version": 1, "model": tree.to_string(), "pipeline": {
        "feature_names": ["kind"], "features": [{"categories": names, "unlisted": unlisted, "pooled": [0, 2]}],
        "inputs": [{"feature": 0, "steps": [["look up", keys, [3, 1, 3, 2, 4], unknown]]}]}});
    Model::from_bytes(bundle.to_string().as_bytes()).unwrap()
}

#[test]
fn a_pipelines_pooled_names_stay_on_the_server_whatever_it_does_with_unknown_ones() {
    let (words, numbers) = (["Ada Byron", "Acme", "Bo Lin", "Initech"], ["5550123", "10", "5550199", "20"]);
    for (names, unlisted, unknown, expected, listed) in [
        (words, "other", 3, 3, 2),
        (words, "refused", 5, 3, 2),
        (words, "other", 5, 5, 0),
        (numbers, "other", 5, 5, 0),
    ] {
        let model = pipeline(names, unlisted, unknown);
        let card = card(&model);
        assert!(!holds(&card, names[0]) && !holds(&card, names[2]));
        assert_eq!(card.view().categories(0).count(), listed);

        let rows = format!("kind\n{}\nNA\n77\n", names.join("\n"));
        let rows = Rows::from_bytes(rows.as_bytes(), &Columns::from(&card)).unwrap();
        let found = model.predict_in_the_clear(&card, &Settings::default(), rows.values()).unwrap();
        assert_eq!(
            Vec::from_iter(found.iter().map(|answer| answer.values()[0] as u8)),
            [3, 1, 3, 2, 4, expected]
        );
    }
    let colliding = pipeline(["shop 82856", "shop 19077", "Bo Lin", "Initech"], "other", 5);
    refused(colliding.card(&Settings::default()), "have one hash");
    let renamed = pipeline(["Ada Byron", "Acme", "Bo Lin", "Globex"], "other", 3);
    refused(
        Server::with_card(&renamed, card(&pipeline(words, "other", 3)), &Settings::default()),
        "was added to kind",
    );
}
