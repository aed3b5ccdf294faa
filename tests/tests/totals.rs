//! The fixed point of the totals: what it is wide enough for, ties, and stored cards.

use pdte_nostd::internal::card::Description;
use pdte_std::{Card, Client, Error, Model, Prediction, Protocol, Server, Settings, Value};
use pdte_tests::refused;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Value as Json, json};

/// Trees that give their first leaf for the row 0, and their second for 1.
fn stumps(leaves: impl IntoIterator<Item = [Json; 2]>, more: Json) -> Json {
    let stump = |[left, right]: [Json; 2]| json!({"nodes": [{"feature": 0, "threshold": 0, "left": 1, "right": 2}, {"value": left}, {"value": right}]});
    let trees = Vec::from_iter(leaves.into_iter().map(stump));
    let base = vec![0; trees[0]["nodes"][1]["value"].as_array().unwrap().len()];
    let mut model = json!({"format": "pdte", "version": 1, "features": 1, "base": base, "trees": trees});
    model.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    model
}

fn read(model: &Json) -> Model {
    Model::from_bytes(model.to_string().as_bytes()).unwrap()
}

/// Ten trees that add up to `usual` or to `outlier`.
fn forest(usual: f64, outlier: f64, more: Json) -> Model {
    read(&stumps(vec![[json!([usual / 10.0]), json!([outlier / 10.0])]; 10], more))
}

fn card(model: &Model) -> Result<Card, Error> {
    let mut settings = Settings::default();
    settings.protocol = Some(Protocol::Folklore);
    model.card(&settings)
}

fn walk(model: &Model, card: &Card, row: f64) -> Result<Prediction, Error> {
    Ok(model.predict_in_the_clear(card, &Settings::default(), &[row.into()])?.remove(0))
}

#[test]
fn a_tiny_value_is_kept_where_most_leaves_are_outliers() {
    let split = |threshold: u8, left: u8| json!({"feature": 0, "threshold": threshold, "left": left, "right": left + 1});
    let nodes = json!([split(0, 1), {"value": [-4.45e-10]}, split(1, 3), {"value": [40]}, {"value": [82]}]);
    let model = read(
        &json!({"format": "pdte", "version": 1, "features": 1, "base": [0], "trees": [{"nodes": nodes}]}),
    );
    let found = walk(&model, &card(&model).unwrap(), 0.0).unwrap().values()[0];
    assert!((found / -4.45e-10 - 1.0).abs() < 1e-5, "{found}");
}

#[test]
fn beside_a_huge_leaf_a_value_is_right_or_refused() {
    for usual in [24.87, 2.487e-9, 2.487e7] {
        let mut served = 0;
        for power in 0..40 {
            let outlier = usual * 10f64.powi(power);
            let model = forest(usual, outlier, json!({}));
            let Ok(card) = card(&model) else {
                refused(card(&model), &format!("has a leaf of {:.3e}", outlier / 10.0));
                continue;
            };
            served += 1;
            for (row, expected) in [(0.0, usual), (1.0, outlier)] {
                let found = walk(&model, &card, row).unwrap().values()[0];
                assert!((found / expected - 1.0).abs() < 1e-5, "{found} is not {expected}");
            }
        }
        assert!((10..16).contains(&served), "{usual}: {served}");
    }
}

#[test]
fn totals_are_widened_only_where_a_model_needs_it() {
    let chunks = |model| card(&model).unwrap().view().description().shape.chunks();
    assert_eq!(chunks(forest(0.3, 3e4, json!({}))), 3);
    let model = forest(3e-5, 3e4, json!({}));
    assert_eq!(chunks(model.clone()), 4);

    let server = Server::new(&model, &Settings::default()).unwrap();
    let client = Client::generate(server.card().clone());
    let keys = server.load_keys(&client.keys().unwrap()).unwrap();
    let response = server.evaluate(&keys, &client.encrypt(&[Value::from(0f64)]).unwrap()).unwrap();
    assert!((client.decrypt(&response).unwrap()[0].values()[0] / 3e-5 - 1.0).abs() < 1e-8);
}

#[test]
fn a_class_needs_absolute_precision_and_a_cancelled_base_is_seen() {
    let logistic = json!({"link": "logistic", "labels": [0, 1]});
    assert!(card(&forest(0.3, 1e9, logistic.clone())).is_ok());
    refused(card(&forest(1e9, 1e15, logistic)), "tree 9 has a leaf of 1.000e14");
    assert!(card(&forest(1e9, 1e15, json!({}))).is_ok());
    let cancelled = stumps([[json!([24.87 - 5e12]), json!([1e15])]], json!({"base": [5e12]}));
    refused(card(&read(&cancelled)), "has a leaf of 1.000e15");
}

/// Each class gets the same count of sevenths, in parts that round differently.
#[test]
fn an_exact_tie_goes_to_the_first_class() {
    let (rng, trees) = (&mut StdRng::seed_from_u64(0), 12);
    let first = |link: &str| {
        read(&stumps(
            vec![[json!([1, 1, 1]), json!([1, 1, 1])]; trees],
            json!({"link": link, "labels": [0, 1, 2]}),
        ))
    };
    for link in ["identity", "softmax"] {
        let card = card(&first(link)).unwrap();
        for _ in 0..200 {
            let mut shares = vec![[0u32; 3]; trees];
            for (class, count) in [20, 30, 30].into_iter().enumerate() {
                (0..count).for_each(|_| shares[rng.random_range(0..trees)][class] += 1);
            }
            let leaf = |share: &[u32; 3], lead: f64| {
                json!([
                    f64::from(share[0]) / 7.0,
                    f64::from(share[1]) / 7.0,
                    f64::from(share[2]) / 7.0 + lead
                ])
            };
            let leaves = shares.iter().map(|share| [leaf(share, 0.0), leaf(share, 1e-10)]);
            let model = read(&stumps(leaves, json!({"link": link, "labels": [0, 1, 2]})));
            assert_eq!([0.0, 1.0].map(|row| walk(&model, &card, row).unwrap().to_string()), ["1", "2"]);
        }
    }
}

#[test]
fn a_score_of_exactly_0_goes_to_the_class_that_the_file_names() {
    let rng = &mut StdRng::seed_from_u64(0);
    for (zero, expected) in [("first", "no"), ("second", "yes")] {
        let model = |leaves: &[f64]| {
            let more = json!({"link": "logistic", "labels": ["no", "yes"], "zero": zero});
            read(&stumps(leaves.iter().map(|leaf| [json!([leaf]), json!([leaf - 1e-10])]), more))
        };
        let (lone, card) = (model(&[0.0]), card(&model(&[1.0; 5])).unwrap());
        assert_eq!(walk(&lone, &self::card(&lone).unwrap(), 0.0).unwrap().to_string(), expected);
        for _ in 0..200 {
            // Multiples of 2⁻⁴⁵ add up exactly as doubles, and not in the fixed point.
            let mut leaves =
                Vec::from_iter((0..4).map(|_| rng.random_range(0..1u64 << 45) as f64 / 2f64.powi(45)));
            leaves.push(-leaves.iter().sum::<f64>());
            leaves.shuffle(rng);
            assert_eq!(
                [0.0, 1.0].map(|row| walk(&model(&leaves), &card, row).unwrap().to_string()),
                [expected, "no"]
            );
        }
    }
}

#[test]
fn a_stored_card_serves_the_scores_that_it_is_fine_and_wide_enough_for() {
    let stored = card(&forest(1e3, 3e4, json!({}))).unwrap();
    let serve = |usual, outlier| walk(&forest(usual, outlier, json!({})), &stored, 0.0);
    assert!((serve(0.3, 0.7).unwrap().values()[0] - 0.3).abs() < 1e-8);
    refused(serve(3e-7, 7e-7), "scores are too small for the card");
    refused(serve(1.0, 1e6), "beyond the card's 2^16");
    refused(serve(24.87, 1e30), "has a leaf of 1.000e29");
}

#[test]
fn a_stored_card_has_to_give_the_models_form_of_answer() {
    let classifier =
        stumps(vec![[json!([-1]), json!([1])]; 2], json!({"link": "logistic", "labels": [0, 1]}));
    let bundle = |key: &str, value: &str| {
        read(&json!({"format": "pdte-bundle", "version": 1, "model": classifier.to_string(), key: value}))
    };
    let models = [
        read(&classifier),
        bundle("predicts", "probabilities"),
        bundle("predicts", "column"),
        bundle("label_type", "text"),
    ];
    for (planned, model) in models.iter().enumerate() {
        let card = card(model).unwrap();
        for (served, model) in models.iter().enumerate() {
            match served == planned {
                true => assert_eq!(walk(model, &card, 1.0).unwrap().label(), Some("1")),
                false => refused(walk(model, &card, 1.0), "its form of answer is"),
            }
        }
    }
    let regressor = bundle("predicts", "values");
    let value = walk(&regressor, &card(&regressor).unwrap(), 1.0).unwrap().values()[0];
    assert!((value - 1.0 / (1.0 + (-2f64).exp())).abs() < 1e-9);
}

#[test]
fn a_client_refuses_a_card_with_one_label_twice() {
    let card = card(&forest(-1.0, 1.0, json!({"link": "logistic", "labels": ["a", "b"]}))).unwrap();
    let mut description: Description = card.view().description().clone();
    description.names.labels = "a\x1fa\x1f";
    refused(Card::from_bytes(&description.to_bytes().unwrap()), "the same label");
}
