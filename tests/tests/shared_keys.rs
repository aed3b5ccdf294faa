//! Cards with shared keys, and with the least of their own.

use pdte_nostd::internal::parameters::SharedKeys;
use pdte_nostd::internal::planner::{Optimize, Preferences};
use pdte_nostd::{Precision, Protocol};
use pdte_std::backend::{Reference, Tuned};
use pdte_std::{Client, Model, Server, Settings, Value};
use pdte_tests::encrypted::{card, check, only};
use pdte_tests::example::{GOOD, row, settings};
use pdte_tests::files::ModelFile;
use pdte_tests::models::{Form, Generator};
use pdte_tests::refused;

fn shared(mut settings: Settings) -> Settings {
    settings.shared_keys = true;
    settings
}

#[test]
fn one_upload_serves_a_tree_and_forests_of_either_float() {
    let (small, large) =
        (ModelFile::new(3, 2, 4), ModelFile { categories: vec![(1, 9)], ..ModelFile::new(20, 40, 31) });
    let mut doubles = Settings::default();
    doubles.precision = Some(Precision::F64);
    let mut singles = Settings::default();
    singles.precision = Some(Precision::F32);
    let served: [(&Model, Settings, Vec<Value>); 4] = [
        (&GOOD.model, settings(16), row().into()),
        (&GOOD.model, settings(64), row().into()),
        (&small.model(), doubles, small.rows(1)),
        (&large.model(), singles, large.rows(1)),
    ];
    let (secret, mut keys, mut queries) = (GOOD.client.secret(), None, Vec::<Vec<u8>>::new());
    for (model, settings, row) in served {
        let server = Server::new(model, &shared(settings.clone())).unwrap();
        let client = Client::new(server.card().clone(), secret.clone()).for_origin("https://example.org");
        let keys = keys.get_or_insert_with(|| server.load_keys(&client.keys().unwrap()).unwrap());
        let query = client.encrypt(&row).unwrap();
        let answer = client.decrypt_for(&query, &server.evaluate(keys, &query).unwrap()).unwrap();
        assert_eq!(answer, model.predict_in_the_clear(server.card(), &settings, &row).unwrap());
        assert!(server.card().view().key_bytes() <= 16_000_000);
        queries.iter().for_each(|earlier| refused(server.evaluate(keys, earlier), "another card"));
        refused(GOOD.server.evaluate(keys, &GOOD.query), "another card");
        queries.push(query);
    }
}

#[test]
fn noise_stays_under_the_estimate_where_rotations_take_many_uses() {
    let tree = Generator::integers(1, 30, 11).scattered(1000).case(&[63], Form::Balanced, 1);
    let forest = Generator::floats(2, 20).scattered(5000).case(&[15; 40], Form::Balanced, 1).routed(16, 1);
    let lookup = only(Protocol::Lookup);
    for (name, case) in [("a tree", &tree), ("a routed forest", &forest)] {
        let least = Preferences { optimize: Optimize::Keys, ..lookup };
        let [few, many] = [least, lookup].map(|preferences| card(case, preferences).view().key_bytes());
        assert!(3 * few < 2 * many, "{name}: {few} of {many}");
        check(&Tuned::default(), name, case, least);
        check(&Tuned::default(), name, case, Preferences { shares_keys: true, ..lookup });
    }
    for set in SharedKeys::ALL {
        check(
            &Reference::default(),
            "a tree",
            &tree,
            Preferences { shares_keys: true, degree: Some(set.degree), ..lookup },
        );
    }
}

#[test]
fn settings_that_cannot_share_are_named() {
    let mut settings = shared(settings(16));
    settings.degree = Some(4096);
    refused(GOOD.model.card(&settings), "8192 or 16384");
    (settings.degree, settings.optimize) = (None, Optimize::Keys);
    refused(GOOD.model.card(&settings), "a fixed set");
}
