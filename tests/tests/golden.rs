//! Messages of the released format versions, which every later release has to read.
//!
//! The files in `fixtures/golden` never change. Keys and queries are too large to keep, so they are
//! made again from the secret, and held to their hashes. The stored queries have a generator's raw
//! output for seeds, which the client never sends, so they are made by the specification.

use pdte_nostd::internal::clear::Clear;
use pdte_std::{Card, Client, Error, Model, Protocol, Rows, Schema, Secret, Server, Settings};
use pdte_tests::clear::plaintexts;
use pdte_tests::encrypted::observed;
use pdte_tests::fixtures::{model, model_file};
use pdte_tests::specification::{Specified, ciphertexts};
use pdte_tests::{file, refused};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;
use sha2::{Digest, Sha256};

fn golden(name: &str, extension: &str) -> Vec<u8> {
    file(&format!("fixtures/golden/{name}.{extension}"))
}

/// Has a server answer the stored query, and a new one.
fn check_server(name: &str, server: &Server, rows: &str, expected: &[&str]) {
    let (card, secret) = (server.card(), Secret::from_message(&file("fixtures/golden/secret")).unwrap());
    assert_eq!(card.as_bytes(), golden(name, "card"));
    let client = Client::new(card.clone(), secret.clone());
    let answers = |response: &[u8]| {
        client.decrypt(response).unwrap().iter().map(|answer| answer.to_string()).collect::<Vec<_>>()
    };

    let (rows, mut rng) =
        (Rows::from_bytes(rows.as_bytes(), &card.into()).unwrap(), ChaCha20Rng::from_seed([1; 32]));
    let seed = |_| {
        let mut seed = [0; 32];
        rng.fill(&mut seed);
        seed
    };
    let plaintexts = plaintexts(&card.view(), rows.values());
    let specified = Specified::new(card.as_bytes(), secret.as_bytes());
    let stored = specified.query(rows.count(), &[], &plaintexts, seed);
    let keys = client.keys().unwrap();
    let hashes = format!("{:x}  keys\n{:x}  query\n", Sha256::digest(&keys), Sha256::digest(&stored));
    assert_eq!(hashes.as_bytes(), golden(name, "sha256"));
    assert_eq!(answers(&golden(name, "response")), expected);

    let values = |coefficients: Vec<u32>| match card.view().protocol() {
        Protocol::Xxcmp => coefficients,
        _ => Clear::new(coefficients.len()).with_coefficients(1, coefficients).slots(),
    };
    let opened = specified.open(&golden(name, "response"));
    assert!(opened.into_iter().map(values).eq(observed(&client, &golden(name, "response"))));

    // The client's own query is the specified one, but for its seeds.
    let query = client.encrypt(rows.values()).unwrap();
    let seeds = ciphertexts(&card.view(), &query);
    assert!(query == specified.query(rows.count(), &[], &plaintexts, |index| seeds[index].0));

    let keys = server.load_keys(&keys).unwrap();
    for query in [stored, query] {
        assert_eq!(answers(&server.evaluate(&keys, &query).unwrap()), expected);
    }
}

fn check(name: &str, model: &str, rows: &str, expected: &[&str]) {
    let (model, card) =
        (Model::from_bytes(&file(model)).unwrap(), Card::from_bytes(&golden(name, "card")).unwrap());
    check_server(name, &Server::with_card(&model, card, &Settings::default()).unwrap(), rows, expected);
}

#[test]
fn comparisons_and_ranges() {
    for prefix in ["", "2-"] {
        let (card, settings) =
            (|name: &str| Card::from_bytes(&golden(name, "card")).unwrap(), Settings::default());
        let name = format!("{prefix}containing");
        let ranges = Server::containing_with_card(&[3..=9, 100..=200], card(&name), &settings).unwrap();
        check_server(&name, &ranges, "100", &["1"]);
        let too_many = Server::containing_with_card(&[1..=1, 3..=3, 5..=5], card(&name), &settings);
        assert!(matches!(too_many, Err(Error::Outgrown(_))));

        let name = format!("{prefix}comparing");
        let thresholds = Server::comparing_with_card(&[99, 100, 4000], card(&name), &settings).unwrap();
        check_server(&name, &thresholds, "100", &["0,1,1"]);
        refused(Server::comparing_with_card(&[99, 100], card(&name), &settings), "made for another model");
        refused(Server::comparing_with_card(&[1, 2, 65536], card(&name), &settings), "above the precision");
    }
}

/// `2-coarse` was planned for the fewest bytes.
#[test]
fn an_integer_tree_under_each_protocol() {
    for name in
        ["lookup", "rcc", "xxcmp", "folklore", "2-lookup", "2-rcc", "2-xxcmp", "2-folklore", "2-coarse"]
    {
        check(name, "../pdte-std/examples/tree.json", "0,0,256,4096", &["20"]);
    }
}

/// Between them these have a routed layout with categories, a batch, responses in rings of each degree,
/// each rule for unlisted categories, hashed text and a presentation.
#[test]
fn forests_of_version_2() {
    for (name, case, rows, expected) in [
        ("2-routed", "lightgbm-routed", 1, ["0", "0"].as_slice()),
        ("2-batch", "lightgbm-routed", 2, &["0", "0"]),
        ("2-pipeline", "bundle-pipeline", 1, &["4.5654274218450155"]),
        ("2-hashed", "bundle-hashed", 1, &["2.2430909550930664"]),
    ] {
        let card = Card::from_bytes(&golden(name, "card")).unwrap();
        let server = Server::with_card(&model(case), card, &Settings::default()).unwrap();
        let table = String::from_utf8(file(&format!("fixtures/{case}/rows.csv"))).unwrap();
        let header_and_rows: String = table.split_inclusive('\n').take(1 + rows).collect();
        check_server(name, &server, &header_and_rows, &expected[..rows]);
    }
}

#[test]
fn a_forest_with_names_and_two_rows() {
    check("forest", "fixtures/sklearn-hist-towns/model.json", "2,150,0,Bern\n-2,-150,,Oslo", &["1", "0"]);
    let card = Card::from_bytes(&file("fixtures/golden/forest.card")).unwrap();
    assert!(
        card.view().feature_names().eq(["a", "b", "c", "kind"]) && card.view().categories(3).count() == 6
    );
}

/// One card has labels for a regressor, and the other no room for its model's missing value.
#[test]
fn a_schema_keeps_a_card_that_misdescribes_its_model() {
    for (name, case, schema) in [
        ("regressor-as-classifier", "xgboost-3.4-regressor", r#"{"labels": [0, 1]}"#),
        ("marker-as-number", "xgboost-1.7-marker", r#"{"missing": "NaN"}"#),
    ] {
        let serve = |schema: &str| {
            let model = Model::with_schema(&model_file(case), &Schema::from_bytes(schema.as_bytes())?)?;
            Server::with_card(&model, Card::from_bytes(&golden(name, "card"))?, &Settings::default())
        };
        refused(serve("{}"), "made for another model");
        assert_eq!(serve(schema).unwrap().card().as_bytes(), golden(name, "card"));
    }
}

/// The bytes that `docs/wire-format.md` spells out.
#[test]
fn a_secret() {
    let message = Secret::from_bytes(std::array::from_fn(|i| i as u8)).to_message();
    assert_eq!(
        (&message[..], &message[..10]),
        (&file("fixtures/golden/secret")[..], &b"PDTE\x01\x04\x20\0\0\0"[..])
    );
}
