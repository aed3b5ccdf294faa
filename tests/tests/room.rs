//! Cards that leave a model room to grow.

use pdte_std::{Client, Error, Model, Remedy, Server, Settings};
use pdte_tests::files::ModelFile;
use pdte_tests::{needs, refused};
use serde_json::json;

fn with_room(room: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.room, settings.memory) = (room, Some(0));
    settings
}

/// The grown model has other thresholds, and more trees, more leaves in each, or larger scores.
#[test]
fn a_card_holds_a_model_that_has_grown_by_less_than_its_room() {
    let (direct, routed) = (ModelFile::new(4, 8, 8), ModelFile::new(30, 64, 32));
    for (first, grown) in [
        (&direct, ModelFile { trees: 11, ..direct.clone() }),
        (&direct, ModelFile { leaves: 11, ..direct.clone() }),
        (&ModelFile { scale: 30.0, ..direct.clone() }, ModelFile { scale: 44.0, ..direct.clone() }),
        (&routed, ModelFile { seed: 1, trees: 88, ..routed.clone() }),
        (&routed, ModelFile { seed: 2, leaves: 44, ..routed.clone() }),
    ] {
        let (model, settings) = (grown.model(), with_room(1.0));
        let serve =
            |room| Server::with_card(&model, first.model().card(&with_room(room)).unwrap(), &settings);
        assert!(matches!(serve(1.0), Err(Error::Outgrown(_))), "{} × {}", grown.trees, grown.leaves);
        let server = serve(1.5).unwrap();
        let (client, row) = (Client::generate(server.card().clone()), grown.rows(1));
        let keys = server.load_keys(&client.keys().unwrap()).unwrap();
        let answer =
            client.decrypt(&server.evaluate(&keys, &client.encrypt(&row).unwrap()).unwrap()).unwrap();
        assert_eq!(answer, model.predict_in_the_clear(server.card(), &settings, &row).unwrap());
    }
}

#[test]
fn a_category_that_was_added_is_named() {
    let model = |towns: &[&str]| {
        let nodes = json!([{"feature": 0, "in": [1], "missing": "left", "left": 1, "right": 2}, {"value": [1.0]}, {"value": [2.0]}]);
        let file = json!({"format": "pdte", "version": 1, "features": 1, "feature_names": ["town"], "categories": [towns],
                          "base": [0.0], "trees": [{"output": 0, "nodes": nodes}]});
        Model::from_bytes(file.to_string().as_bytes()).unwrap()
    };
    let card = model(&["Bern", "Oslo"]).card(&with_room(1.5)).unwrap();
    let served = Server::with_card(&model(&["Bern", "Lima", "Oslo"]), card, &Settings::default());
    needs(served, "the category \"Lima\" was added to town", Remedy::PlanNewCard);
}

#[test]
fn room_is_a_factor_from_one() {
    for room in [0.5, 101.0, f64::NAN] {
        refused(ModelFile::new(1, 1, 2).model().card(&with_room(room)), "a factor from 1 to 100");
    }
}
