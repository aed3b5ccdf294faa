//! Messages of format version 1, which every later release has to read.
//!
//! The files in `fixtures/golden` never change. Keys and queries are too large to keep, so they are
//! made again from the secret and fixed randomness, and held to their hashes.

use pdte_std::{Card, Client, Model, Rows, Secret, Server, Settings};
use pdte_tests::encrypted::with_workspace;
use pdte_tests::file;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use sha2::{Digest, Sha256};

fn check(name: &str, model: &str, rows: &str, expected: &[&str]) {
    let golden = |extension: &str| file(&format!("fixtures/golden/{name}.{extension}"));
    let (card, secret) = (
        Card::from_bytes(&golden("card")).unwrap(),
        Secret::from_message(&file("fixtures/golden/secret")).unwrap(),
    );
    let client = Client::new(card.clone(), secret.clone());
    let answers = |response: &[u8]| {
        client.decrypt(response).unwrap().iter().map(|answer| format!("{answer:.9}")).collect::<Vec<_>>()
    };

    let (view, rows, mut query) =
        (card.view(), Rows::from_bytes(rows.as_bytes(), &(&card).into()).unwrap(), Vec::new());
    let rng = &mut ChaCha20Rng::from_seed([1; 32]);
    with_workspace(|workspace| {
        pdte_nostd::Client::new(&view, &secret).encrypt(rows.values(), rng, workspace, &mut query)
    })
    .unwrap();
    let keys = client.keys().unwrap();
    let hashes = format!("{:x}  keys\n{:x}  query\n", Sha256::digest(&keys), Sha256::digest(&query));
    let server =
        Server::with_card(&Model::from_bytes(&file(model)).unwrap(), card.clone(), &Settings::default())
            .unwrap();
    let response = server.evaluate(&server.load_keys(&keys).unwrap(), &query).unwrap();

    assert_eq!(hashes.as_bytes(), golden("sha256"));
    assert_eq!(answers(&golden("response")), expected);
    assert_eq!(answers(&response), expected);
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

/// The bytes that `docs/wire-format.md` spells out.
#[test]
fn a_secret() {
    let message = Secret::from_bytes(std::array::from_fn(|i| i as u8)).to_message();
    assert_eq!(
        (&message[..], &message[..10]),
        (&file("fixtures/golden/secret")[..], &b"PDTE\x01\x04\x20\0\0\0"[..])
    );
}
