//! Routed forests through the public interface: answers, versions, retraining, limits and progress.

use std::sync::{Arc, LazyLock, Mutex};

use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::parameters::Shape;
use pdte_std::{
    Backend, Card, Client, Format, Model, Precision, Progress, Protocol, Server, Settings, Stage, Value,
};
use pdte_tests::files::ModelFile;
use pdte_tests::{file, refused};

fn with(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

fn is_routed(card: &Card) -> bool {
    card.view().description().shape.routing.is_some()
}

/// Asserts that a server gives its model's answers, and returns the keys, the query and the response.
#[track_caller]
fn check(server: &Server, model: &Model, rows: &[Value]) -> [Vec<u8>; 3] {
    let client = Client::generate(server.card().clone());
    let (keys, query) = (client.keys().unwrap(), client.encrypt(rows).unwrap());
    let response = server.evaluate(&server.load_keys(&keys).unwrap(), &query).unwrap();
    let walked = model.predict_in_the_clear(server.card(), &Settings::default(), rows).unwrap();
    assert_eq!(client.decrypt(&response).unwrap(), walked);
    [keys, query, response]
}

/// Feature 3 has 100 categories, and its card room for 119.
fn first() -> ModelFile {
    ModelFile { categories: vec![(3, 100)], ..ModelFile::new(50, 36, 30) }
}

static CARD: LazyLock<Card> =
    LazyLock::new(|| first().model().card(&with(|s| s.precision = Some(Precision::F32))).unwrap());

#[test]
fn classes_doubles_single_trees_and_batches_are_exact() {
    for (file, precision, batch) in [
        (ModelFile { outputs: 3, ..first() }, Precision::F32, 3),
        (first(), Precision::F64, 1),
        (ModelFile::new(200, 1, 1000), Precision::F32, 1),
    ] {
        let (model, numbers) = (file.model(), file.numbers(batch).into_iter());
        let rows: Vec<_> = numbers
            .map(|x| if precision == Precision::F32 { Value::from(x as f32) } else { x.into() })
            .collect();
        let settings = with(|settings| (settings.precision, settings.batch) = (Some(precision), batch));
        let server = Server::new(&model, &settings).unwrap();
        assert!(is_routed(server.card()));
        check(&server, &model, &rows);
        check(&server, &model, &rows[..file.features]);
    }
}

#[test]
fn neither_the_backend_nor_the_memory_changes_an_answer() {
    let model = first().model();
    for settings in [with(|s| s.backend = Backend::Reference), with(|s| s.memory = Some(0))] {
        check(&Server::with_card(&model, CARD.clone(), &settings).unwrap(), &model, &first().rows(1));
    }
}

#[test]
fn small_trees_and_xxcmp_stay_whole() {
    let card = |file: ModelFile, settings| file.model().card(&settings).unwrap();
    assert!(is_routed(&CARD));
    assert!(!is_routed(&card(ModelFile::new(4, 1, 5), Settings::default())));
    assert!(!is_routed(&card(ModelFile::new(300, 3, 8), with(|s| s.protocol = Some(Protocol::Xxcmp)))));
}

#[test]
fn every_message_has_the_version_of_its_card() {
    let model = first().model();
    for (format, version) in [(Format::V1, 1), (Format::V2, 2)] {
        let server = Server::new(&model, &with(|settings| settings.format = format)).unwrap();
        assert_eq!((server.card().view().format(), is_routed(server.card())), (format, version == 2));
        assert_eq!(check(&server, &model, &first().rows(1)).map(|message| message[4]), [version; 3]);
    }
}

/// The stored card was planned by the release that knew only version 1.
#[test]
fn format_1_plans_the_card_that_was_stored() {
    let model = Model::from_bytes(&file("../pdte-std/examples/tree.json")).unwrap();
    let settings = with(|settings| {
        (settings.format, settings.features, settings.protocol) =
            (Format::V1, Some(4), Some(Protocol::Lookup));
    });
    assert_eq!(model.card(&settings).unwrap().as_bytes(), file("fixtures/golden/lookup.card"));
}

#[test]
fn a_retrained_model_keeps_the_card_that_it_fits() {
    for file in [
        ModelFile { seed: 1, ..first() },
        ModelFile { seed: 2, trees: 9, leaves: 50, categories: vec![(3, 119)], ..first() },
        ModelFile { seed: 3, trees: 1, leaves: 1, ..first() },
    ] {
        let (model, settings) = (file.model(), Settings::default());
        check(&Server::with_card(&model, CARD.clone(), &settings).unwrap(), &model, &file.rows(1));
    }
}

#[test]
fn a_model_that_outgrows_its_card_is_told_which_size() {
    let serve = |model: Model| Server::with_card(&model, CARD.clone(), &Settings::default());
    let Shape { trees, width, .. } = CARD.view().description().shape;
    let pieces = format!("more pieces of trees than the {trees} that the card has room for");
    let levels = format!("more levels in a tree than the {}", width - 1);
    for (file, cause) in [
        (ModelFile { trees: 50, ..first() }, pieces.as_str()),
        (ModelFile { leaves: 60, ..first() }, &pieces),
        (ModelFile { is_chain: true, trees: 1, leaves: 33, ..first() }, &levels),
        (ModelFile { read: 7..8, ..first() }, "more comparisons of one feature than the"),
        (ModelFile { categories: vec![(3, 200)], ..first() }, "more categories of a feature than the 119"),
        (ModelFile { scale: 100.0, ..first() }, "scores is beyond the card's 2^8"),
        (ModelFile { features: 51, ..first() }, "51 features, not 50"),
        (ModelFile { categories: vec![], ..first() }, "splits a categorical feature by other than a set"),
    ] {
        refused(serve(file.model()), cause);
    }
}

#[test]
fn a_card_with_impossible_routing_is_refused() {
    let changed = |change: fn(&mut Description)| {
        let mut description = CARD.view().description().clone();
        change(&mut description);
        Card::from_bytes(&description.to_bytes()?)
    };
    refused(changed(|card| card.shape.routing.as_mut().unwrap().cells = 0), "routes no comparisons");
    refused(changed(|card| card.shape.routing.as_mut().unwrap().cells = !0), "comparisons after padding");
    refused(changed(|card| card.shape.routing.as_mut().unwrap().groves = 999), "999 groves");
    refused(changed(|card| card.categorical.columns = &[1; 3]), "columns are not those of its features");
    refused(changed(|card| card.plan.cells.as_mut().unwrap().bays = 13), "does not fit its ring");
    refused(changed(|card| card.format = Format::V1), "version 1 has no routing");
}

/// One deep tree makes every piece wide.
#[test]
fn a_model_beyond_the_limits_is_refused_by_name() {
    let mut forest: serde_json::Value = ModelFile::new(2, 3000, 2).json().parse().unwrap();
    let chain: serde_json::Value =
        ModelFile { is_chain: true, ..ModelFile::new(2, 1, 1100) }.json().parse().unwrap();
    forest["trees"][0] = chain["trees"][0].clone();
    let model = Model::from_bytes(forest.to_string().as_bytes()).unwrap();
    refused(model.card(&Settings::default()), "6291456 leaves after padding, where the limit is 4194304");
}

#[test]
fn planning_and_preparing_report_their_progress() {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let heard = reports.clone();
    let progress = Progress::new(move |stage, share| heard.lock().unwrap().push((stage, share)));
    Server::new(&first().model(), &with(|s| (s.progress, s.threads) = (progress, 1.try_into().ok())))
        .unwrap();

    let reports = reports.lock().unwrap();
    let stages: Vec<_> = reports.chunk_by(|a, b| a.0 == b.0).collect();
    assert_eq!(
        stages.iter().map(|stage| stage[0].0).collect::<Vec<_>>(),
        [Stage::Planning, Stage::Preparing]
    );
    for stage in stages {
        let shares: Vec<_> = stage.iter().map(|report| report.1).collect();
        assert!(
            shares.len() > 3 && shares.is_sorted_by(|a, b| a < b) && shares.last() == Some(&1.0),
            "{shares:?}"
        );
    }
}
