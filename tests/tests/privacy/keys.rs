//! One secret under many cards. Two payloads under one uniform part and one error would differ in the clear.

use std::collections::{HashMap, HashSet};

use pdte_nostd::backend::KeyKind;
use pdte_nostd::internal::bfv::DEGREES;
use pdte_nostd::internal::parameters::SharedKeys;
use pdte_nostd::{Format, Protocol, Secret, Value};
use pdte_std::{Card, Client, Optimize, Remedy};
use pdte_tests::specification::{Specified, ciphertexts, derive, head_bytes};
use pdte_tests::{file, needs, version_1};
use sha2::{Digest, Sha256};

use super::client::encrypt_stuck;
use super::{chain, settings, sharing};

const SECRET: [u8; 32] = [1; 32];
const ORIGIN: &str = "https://example.org";

fn client(card: &Card, origin: &str) -> Client {
    Client::new(card.clone(), Secret::from_bytes(SECRET)).for_origin(origin)
}

/// Two cards for each set, cards with keys of their own in each degree, and stored ones.
fn cards() -> Vec<Card> {
    let (small, large) = (chain(9, 2, 3), chain(40, 1, 0));
    let shared =
        SharedKeys::ALL.iter().flat_map(|set| [&small, &large].map(|model| sharing(model, set.degree)));
    let own = |protocol, optimize| {
        DEGREES.map(|degree| {
            let mut settings = settings(protocol);
            (settings.degree, settings.optimize) = (Some(degree), optimize);
            small.card(&settings).unwrap()
        })
    };
    let own = [
        own(Protocol::Lookup, Optimize::Time),
        own(Protocol::Lookup, Optimize::Keys),
        own(Protocol::Xxcmp, Optimize::Time),
    ];
    let stored =
        [version_1("two-rows-lookup"), Card::from_bytes(&file("fixtures/golden/2-lookup.card")).unwrap()];
    shared.chain(own.concat()).chain(stored).collect()
}

/// The errors are recovered from the bytes that are sent. The uniform part follows from the seed alone.
#[test]
fn no_two_payloads_share_a_uniform_part_or_an_error() {
    let (mut by_seed, mut by_error, mut kinds, mut repeated) =
        (HashMap::new(), HashMap::new(), HashSet::new(), 0);
    for card in cards() {
        let (client, view) = (client(&card, ORIGIN), card.view());
        let (keys, specified) =
            (client.keys().unwrap(), Specified::new(card.as_bytes(), client.secret().as_bytes()));
        for opened in specified.open_keys(&keys) {
            assert!(opened.error.iter().all(|error| error.abs() < 32), "it is no error");
            assert!(
                view.format() != Format::V3 || opened.seed == specified.key_seed(opened.key, opened.digit)
            );
            // A ciphertext may come again only whole. An error of the larger degree might extend one of the smaller.
            let ciphertext = (opened.key, opened.digit, Sha256::digest(opened.c0));
            repeated += usize::from(by_seed.contains_key(&opened.seed));
            assert_eq!(*by_seed.entry(opened.seed).or_insert(ciphertext), ciphertext);
            assert_eq!(*by_error.entry(opened.error[..64].to_vec()).or_insert(ciphertext), ciphertext);
            let kind = opened.key.map(|key| std::mem::discriminant::<KeyKind>(&key.kind()));
            kinds.extend(view.shared_keys().map(|set| (set, kind)));
        }
    }
    // Each set has all four kinds, and its second card repeats the first's ciphertexts and no other does.
    let ciphertexts = |set: &SharedKeys| 1 + set.keys.iter().map(|key| key.rns_digits().len()).sum::<usize>();
    assert_eq!(
        (kinds.len(), repeated),
        (4 * SharedKeys::ALL.len(), SharedKeys::ALL.iter().map(ciphertexts).sum())
    );
}

/// The two cards have one key, and here they are given the very same row and the same randomness.
#[test]
fn queries_to_two_cards_share_no_seed_under_a_stuck_generator() {
    for set in SharedKeys::ALL {
        let cards = [chain(9, 2, 3), chain(40, 1, 0)].map(|model| sharing(&model, set.degree));
        let [first, second] = cards.each_ref().map(|card| client(card, ORIGIN));
        assert!(
            cards[0].as_bytes() != cards[1].as_bytes() && first.keys().unwrap() == second.keys().unwrap()
        );
        let mut seen = HashSet::new();
        for card in &cards {
            let query = encrypt_stuck(card, first.secret(), &[Value::from(7u64); 3]);
            let tag = query[42..head_bytes(&card.view()) - 5].to_vec();
            let seeds = ciphertexts(&card.view(), &query).into_iter().map(|(seed, _)| seed.to_vec());
            assert!(seeds.chain([tag]).all(|public| seen.insert(public)));
        }
    }
}

#[test]
fn shared_keys_are_made_only_for_an_origin() {
    let mut seen = HashSet::new();
    for set in SharedKeys::ALL {
        let card = sharing(&chain(9, 2, 3), set.degree);
        for origin in [ORIGIN, "https://example.com"] {
            let bound = *client(&card, origin).secret().as_bytes();
            let context = [&Sha256::digest(origin)[..], &[set.number]].concat();
            assert!(bound == derive(&SECRET, 9, &context) && seen.insert(bound));
        }
        needs(client(&card, "").keys(), "only made for a server's origin", Remedy::GiveOrigin);
        let unbound = Client::new(card, Secret::from_bytes(SECRET));
        needs(unbound.keys(), "only made for a server's origin", Remedy::GiveOrigin);
        needs(
            unbound.encrypt(&[Value::from(7u64); 3]),
            "only made for a server's origin",
            Remedy::GiveOrigin,
        );
    }
}
