//! Messages of format version 1, which every later release has to read.
//!
//! The files in `fixtures/golden` never change. Keys and queries are too large to keep, so they are
//! made again from the secret, and held to their hashes. The stored queries have a generator's raw
//! output for seeds, which the client never sends, so they are made by the specification.

use pdte_std::{Card, Client, Format, Model, Protocol, Rows, Schema, Secret, Server, Settings};
use pdte_tests::clear::plaintexts;
use pdte_tests::fixtures::model_file;
use pdte_tests::specification::Specified;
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
    let stored = Specified::new(card.as_bytes(), secret.as_bytes()).query(rows.count(), &plaintexts, seed);
    let keys = client.keys().unwrap();
    let hashes = format!("{:x}  keys\n{:x}  query\n", Sha256::digest(&keys), Sha256::digest(&stored));
    assert_eq!(hashes.as_bytes(), golden(name, "sha256"));
    assert_eq!(answers(&golden(name, "response")), expected);

    let keys = server.load_keys(&keys).unwrap();
    for query in [stored, client.encrypt(rows.values()).unwrap()] {
        assert_eq!(answers(&server.evaluate(&keys, &query).unwrap()), expected);
    }
}

fn check(name: &str, model: &str, rows: &str, expected: &[&str]) {
    let (model, card) =
        (Model::from_bytes(&file(model)).unwrap(), Card::from_bytes(&golden(name, "card")).unwrap());
    check_server(name, &Server::with_card(&model, card, &Settings::default()).unwrap(), rows, expected);
}

/// These servers take no card, so they have to plan the stored one again.
#[test]
fn comparisons_and_ranges() {
    let mut settings = Settings::default();
    settings.format = Format::V1;
    let ranges = Server::containing(8, &[3..=9, 100..=200], &settings).unwrap();
    check_server("containing", &ranges, "100", &["1"]);
    settings.protocol = Some(Protocol::Xxcmp);
    check_server(
        "comparing",
        &Server::comparing(16, &[99, 100, 4000], &settings).unwrap(),
        "100",
        &["0,1,1"],
    );
}

#[test]
fn an_integer_tree_under_each_protocol() {
    for protocol in ["lookup", "rcc", "xxcmp", "folklore"] {
        check(protocol, "../pdte-std/examples/tree.json", "0,0,256,4096", &["20"]);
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
