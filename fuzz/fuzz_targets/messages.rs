//! Keys, queries and responses: good ones with the fuzzer's edits, and with or without a new checksum.
#![no_main]

use std::sync::LazyLock;

use pdte_nostd::internal::wire::{Keys, Query};
use pdte_nostd::{Header, Kind};
use pdte_std::{Card, Client, Secret, Value};

macro_rules! golden {
    ($name:literal) => {
        include_bytes!(concat!("../../tests/fixtures/golden/", $name))
    };
}

/// Clients, each with a response to it, a query and its keys.
static GOOD: LazyLock<[(Client, [Vec<u8>; 3]); 2]> = LazyLock::new(|| {
    let pairs: [(&[u8], &[u8]); 2] = [
        (golden!("lookup.card"), golden!("lookup.response")),
        (golden!("xxcmp.card"), golden!("xxcmp.response")),
    ];
    pairs.map(|(card, response)| {
        let client =
            Client::new(Card::from_bytes(card).unwrap(), Secret::from_message(golden!("secret")).unwrap());
        let messages =
            [response.to_vec(), client.encrypt(&[Value::from(0u64); 4]).unwrap(), client.keys().unwrap()];
        (client, messages)
    })
});

type Input<'a> = (bool, u8, Option<u32>, bool, Vec<(u32, u8, &'a [u8])>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (second, which, length, reseal, edits) = input;
    let (client, messages) = &GOOD[usize::from(second)];
    // Keys are large, so they come up seldom.
    let kind = if which == u8::MAX { 2 } else { usize::from(which % 2) };
    let (card, good, mut bytes) = (client.card().view(), &messages[kind], messages[kind].clone());
    for (at, shift, new) in edits {
        bytes
            .iter_mut()
            .skip((at >> (shift % 32)) as usize % good.len())
            .zip(new)
            .for_each(|(byte, &new)| *byte = new);
    }
    bytes.resize(length.map_or(good.len(), |length| length as usize % (good.len() + 99)), 0);
    if reseal {
        pdte_fuzz::reseal(&mut bytes);
    }

    let key = Header::parse(&messages[1], Kind::Query).unwrap().key;
    let (mut words, mut chunk) = (vec![0; pdte_nostd::workspace_words(card.degree())], [0; 61]);
    let streaming = pdte_nostd::Client::new(&card, client.secret());
    let streamed = streaming
        .decrypt(&mut pdte_nostd::Workspace::new(&mut words, &mut chunk), &mut &bytes[..], &mut [0])
        .is_ok();
    let accepted = [
        streamed && bytes.len() == good.len(),
        Query::parse(&card, key, &bytes).is_ok(),
        Keys::parse(&card, &bytes).is_ok(),
    ];
    assert!(reseal || accepted == [0, 1, 2].map(|other| other == kind && bytes == *good));
});
