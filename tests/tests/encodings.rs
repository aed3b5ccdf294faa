//! Each message has exactly one encoding.

use pdte_nostd::internal::card::Description;
use pdte_std::{Card, Secret};
use pdte_tests::example::{Exchange, GOOD};
use pdte_tests::specification::{forged, sealed};
use pdte_tests::{file, refused};

/// A card with its body changed, and its length and its checksum made right.
fn reframed(card: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut body = card[10..card.len() - 16].to_vec();
    change(&mut body);
    sealed(&[&card[..6], &(body.len() as u32).to_le_bytes(), &body].concat())
}

/// Any byte under 128 may end a varint, which can be padded.
#[test]
fn no_padded_number_is_read_in_any_version() {
    let stored = ["lookup", "2-lookup", "2-routed"].map(|name| file(&format!("fixtures/golden/{name}.card")));
    for card in stored.iter().map(Vec::as_slice).chain([GOOD.server.card().as_bytes()]) {
        let (original, mut padded) = (Card::from_bytes(card).unwrap(), 0);
        for place in (0..card.len() - 26).filter(|place| card[10 + place] < 128) {
            let pad = |body: &mut Vec<u8>| drop(body.splice(place..=place, [body[place] | 128, 0]));
            match Card::from_bytes(&reframed(card, pad)) {
                Ok(other) => assert_ne!(other.view().description(), original.view().description()),
                Err(error) => padded += usize::from(error.to_string().contains("padded")),
            }
        }
        assert!(padded > 10, "{padded}");
    }
}

#[test]
fn every_card_that_is_read_is_written_the_same() {
    let (card, mut read) = (GOOD.server.card().as_bytes(), 0);
    for (place, byte) in
        (0..card.len() - 26).flat_map(|place| [0, 1, 2, 3, 0x1e, 0x1f, 0x80].map(|byte| (place, byte)))
    {
        let bytes = reframed(card, |body| body[place] = byte);
        if let Ok(other) = Card::from_bytes(&bytes) {
            assert_eq!(other.view().description().to_bytes().unwrap(), bytes);
            read += 1;
        }
    }
    assert!(read > 50, "{read}");
}

#[test]
fn lists_have_one_spelling() {
    let changes: [fn(&mut Description); 4] = [
        |card| card.keys.swap(0, 1),
        |card| card.keys[1] = card.keys[0],
        |card| card.names.features = "a\x1fb\x1fc\x1fd",
        |card| card.names.categories = "\x1e\x1e\x1e\x1e",
    ];
    for change in changes {
        let mut description = GOOD.server.card().view().description().clone();
        change(&mut description);
        refused(description.to_bytes(), "cannot hold its choices");
    }
    let with_set = |number| {
        reframed(GOOD.server.card().as_bytes(), |body| {
            drop(body.splice(body.len() - 4..body.len() - 3, [1, number]))
        })
    };
    refused(Card::from_bytes(&with_set(2)), "lists keys beside those that it shares");
    refused(Card::from_bytes(&with_set(200)), "set 200, which this release does not know");
}

#[test]
fn no_field_of_a_message_is_spare() {
    let Exchange { server, client, keys, query, response, .. } = &*GOOD;
    refused(server.load_keys(&forged(&client.keys().unwrap(), 38, &[1])), "malformed");
    refused(server.evaluate(keys, &forged(query, 62, &[2])), "neither 0 nor 1");
    refused(client.decrypt(&forged(response, 62, &[2])), "neither 0 nor 1");
    refused(server.evaluate(keys, &forged(query, 4, &[2])), "another card");
    refused(Secret::from_message(&forged(&*client.secret().to_message(), 4, &[2])), "version");
}
