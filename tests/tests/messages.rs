//! Bad messages, bad rows and short buffers each give an error that names the cause.

use embedded_io::{ErrorKind, ErrorType, Read, Write};
use pdte_nostd::backend::KeySpec;
use pdte_nostd::internal::card::{Decoding, Description, Link, Seeding};
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::noise::{Flooding, Guarantee, Jobs};
use pdte_nostd::internal::parameters::{KeyUse, Operator, Primes, QueryModulus, Traversal};
use pdte_nostd::{Error, Format, Header, Workspace, workspace_words};
use pdte_std::{Backend, Card, Client, Model, Precision, Secret, Server, Settings, Value};
use pdte_tests::encrypted::with_workspace;
use pdte_tests::example::{Exchange, GOOD, exchange, row, settings};
use pdte_tests::specification::forged;
use pdte_tests::{file, refused};

/// Damages a good message in every way, and holds its reader to each cause.
fn check_damage<T>(good: &[u8], read: impl Fn(&[u8]) -> Result<T, pdte_std::Error>) {
    assert!(read(good).is_ok());
    for length in (0..good.len().min(70)).chain([good.len() / 2, good.len() - 1]) {
        refused(read(&good[..length]), "truncated");
    }
    refused(read(&[good, &[0]].concat()), "oversized");
    refused(read(&forged(good, 0, b"X")), "not a pdte message");
    refused(read(&forged(good, 4, &[4])), "version 4, which this release cannot read");
    refused(read(&forged(good, 5, &[(good[5] + 1) % 5])), "expected a");
    for at in (0..good.len().min(70) - 1).chain([good.len() / 2, good.len() - 1]) {
        let mut flipped = good.to_vec();
        flipped[at] ^= 0x10;
        refused(
            read(&flipped),
            if at < Header::BYTES || good.len() > 10_000 && at < 63 { "" } else { "checksum" },
        );
    }
    if good.len() > 10_000 {
        refused(read(&forged(good, 1000, &[0xff; 8])), "not reduced");
        refused(read(&forged(good, 6, &[!good[6]])), "another card");
    }
}

#[test]
fn damaged_messages() {
    let Exchange { server, client, keys, query, response, .. } = &*GOOD;
    check_damage(server.card().as_bytes(), Card::from_bytes);
    check_damage(&*client.secret().to_message(), |bytes| Ok(Secret::from_message(bytes)?));
    check_damage(&client.keys().unwrap(), |bytes| server.load_keys(bytes));
    check_damage(query, |bytes| server.evaluate(keys, bytes));
    check_damage(response, |bytes| client.decrypt(bytes));
    refused(server.evaluate(keys, &forged(query, 38, &[2])), "2 rows in one message");
}

#[test]
fn messages_for_another_card_or_key() {
    let (Exchange { server, keys, response, .. }, other) = (&*GOOD, exchange(17));
    refused(server.evaluate(keys, &other.query), "another card");
    refused(server.evaluate(&other.keys, &GOOD.query), "another card");
    refused(other.client.decrypt(response), "another card");

    let stranger = Client::generate(server.card().clone());
    let theirs = stranger.encrypt(&row()).unwrap();
    refused(server.evaluate(keys, &theirs), "another key");
    refused(stranger.decrypt(response), "another key");
    // With its id forged, a response is noise to a stranger, and shows one zero once in 16,000.
    let relabelled = forged(response, 22, &theirs[22..38]);
    refused(
        stranger.decrypt(&relabelled).and(stranger.decrypt(&forged(&relabelled, 99, &[!relabelled[99]]))),
        "exactly one answer",
    );
}

#[test]
fn bad_rows() {
    let client = &GOOD.client;
    refused(client.encrypt(&[0u64, 65536, 0, 0].map(Value::from)), "above the precision of 16 bits");
    refused(client.encrypt(&row()[..3]), "3 values do not make whole rows of 4");
    refused(client.encrypt(&[]), "whole rows");
    refused(client.encrypt(&[row(), row()].concat()), "2 rows in one message");
    refused(client.encrypt(&[Value::MISSING; 4]), "missing");
    refused(client.encrypt(&[Value::from(1f32); 4]), "16-bit integers");
}

fn changed(change: impl FnOnce(&mut Description)) -> Result<Card, pdte_std::Error> {
    let mut description = GOOD.server.card().view().description().clone();
    change(&mut description);
    description.keys.sort_unstable();
    Card::from_bytes(&description.to_bytes()?)
}

/// Gives a card so many trees that its responses fill the ring.
fn widen(card: &mut Description, trees: u32) {
    card.shape.trees = trees;
    card.keys.retain(|&key| key != KeySpec::narrowing(2));
}

/// The bytes of a card without the later versions' fields are a card of version 1, which has fewer links and lists.
#[test]
fn a_card_of_version_1_has_nothing_of_later_ones() {
    let in_version_1 = |change: fn(&mut Description)| {
        let stored = Card::from_bytes(&file("fixtures/golden/2-xxcmp.card"))?;
        let mut description = Description {
            format: Format::V3,
            seeding: Seeding::ByPayload,
            ..stored.view().description().clone()
        };
        (description.plan.key_use, description.uncounted.first_power) = (KeyUse::Combined, false);
        change(&mut description);
        let bytes = description.to_bytes()?;
        let body = &bytes[10..bytes.len() - 16 - 13];
        let framed = [b"PDTE\x01\0", &(body.len() as u32).to_le_bytes()[..], body, &[0; 16]].concat();
        Card::from_bytes(&forged(&framed, 0, &[]))
    };
    refused(
        in_version_1(|card| card.decoding = Decoding::Scores { exponent: 0, link: Link::Sorted }),
        "lacks its link",
    );
    refused(
        in_version_1(|card| card.names.categories = "\x1d\x1e\x1e\x1e\x1e"),
        "version 1 has no hashed text",
    );
    refused(in_version_1(|card| card.names.categories = "a\x1f\x1a\x1e\x1e\x1e\x1e"), "nor rules");
    let one_class = in_version_1(|card| {
        (card.decoding, card.names.labels) =
            (Decoding::Scores { exponent: 0, link: Link::Softmax }, "only\x1f");
    });
    refused(one_class, "version 1 has no scores for a single class");
}

#[test]
fn a_client_refuses_a_weak_card() {
    assert_eq!(GOOD.server.card().view().degree(), 8192);
    refused(changed(|card| card.plan.primes.query = 8), "insecure: a modulus of 240 bits at degree 8192");
    refused(changed(|card| card.keys[0] = KeySpec { element: 3, primes: 6, special: 2 }), "insecure");
    refused(
        changed(|card| {
            (card.plan.degree, card.plan.operator) = (4096, Operator::Xxcmp { digit_bits: 8 });
            card.plan.traversal = Traversal::SumPathInCoefficients;
            card.plan.primes = Primes::from_stages(&[2; 5], false).unwrap();
        }),
        "neither 8192 nor 16384",
    );
    refused(changed(|card| card.keys[0].element = 2 * 8192 + 1), "cannot exist");

    // A narrowing key is under a secret of the narrow ring, and so is held to that ring's modulus.
    let narrowing = |change: fn(&mut KeySpec)| {
        changed(|card| change(card.keys.iter_mut().find(|key| **key == KeySpec::narrowing(2)).unwrap()))
    };
    refused(narrowing(|key| key.special = 2), "insecure: a modulus of 120 bits at degree 4096");
    refused(narrowing(|key| key.element = 4), "cannot exist");
}

/// Ten thousand features of 64 bits, in digits as large as the ring.
fn greedy(card: &mut Description) {
    (card.shape.features, card.shape.precision) = (10_000, Precision::Bits(64));
    (card.plan.operator, card.plan.traversal) =
        (Operator::Xxcmp { digit_bits: 13 }, Traversal::SumPathInCoefficients);
    (card.plan.primes, card.plan.query) = (Primes::from_stages(&[2; 7], false).unwrap(), QueryModulus::Fine);
}

#[test]
fn a_client_refuses_a_card_that_asks_for_too_much() {
    let card = changed(greedy).unwrap();
    assert!(card.as_bytes().len() < 200);
    let (client, row) = (Client::generate(card.clone()), vec![Value::from(0u64); 10_000]);
    let cause = "a query message of 3944000079 bytes, and the client's message limit is 256000000";
    refused(client.keys(), cause);
    refused(client.encrypt(&row), cause);
    refused(client.batch(), cause);

    // The client that streams has no buffer to fill, but a link.
    let (view, mut link) = (card.view(), &mut [0u8; 100][..]);
    let streaming = pdte_nostd::Client::new(&view, client.secret());
    refused(with_workspace(|workspace| streaming.write_keys(workspace, &mut link)), cause);
    refused(
        with_workspace(|workspace| streaming.encrypt(&row, &mut rand::rng(), workspace, &mut link)),
        cause,
    );
    assert_eq!(link.len(), 100);
    assert!(client.with_message_limit(3_944_000_079).keys().is_ok());
}

#[test]
fn the_limit_holds_for_each_kind_of_message_and_cuts_a_batch() {
    let limited = |card: &Card, bytes| Client::generate(card.clone()).with_message_limit(bytes);
    let (card, keys) = (GOOD.server.card(), GOOD.server.card().view().key_bytes());
    refused(limited(card, keys - 1).keys(), "a keys message");
    assert!(limited(card, keys).encrypt(&row()).is_ok());

    let card = changed(|card| {
        widen(card, 16_384);
        card.shape.batch = 64;
    })
    .unwrap();
    let client = limited(&card, card.view().response_bytes(20));
    assert_eq!(client.batch().unwrap(), 20);
    refused(client.encrypt(&row().repeat(21)), "a response message");
    assert!(client.encrypt(&row().repeat(20)).is_ok());
}

#[test]
fn flooding_is_given_for_a_whole_response() {
    let flooding = |card: Result<Card, _>| Guarantee::of(&card.unwrap().view());
    let (one, four) =
        (flooding(changed(|_| ())).unwrap(), flooding(changed(|card| card.shape.batch = 4)).unwrap());
    assert_eq!(one.margin_bits, GOOD.server.flooding_bits());
    assert_eq!([one.distance_bits, four.distance_bits], [one.margin_bits - 13.0, one.margin_bits - 15.0]);
    assert!(flooding(changed(|card| card.plan.primes.flooding = 2)).is_none());

    // An estimate of this would take minutes, so it shows the least that a server takes.
    let huge = changed(|card| {
        greedy(card);
        widen(card, 1 << 14);
        card.shape.width = 1 << 8;
    });
    assert_eq!(flooding(huge).unwrap().margin_bits, 40.0);
}

#[test]
fn a_server_refuses_a_card_that_would_expose_its_model() {
    let serve = |card: Result<Card, _>| Server::with_card(&GOOD.model, card.unwrap(), &Settings::default());
    refused(serve(changed(|card| card.plan.primes.flooding = 2)), "no room to flood");
    // One prime fewer still decrypts rightly, and takes up to 30 bits from the margin.
    let cramped = changed(|card| {
        card.plan.primes.flooding -= 1;
        let flooding =
            Flooding::of(&Layout::new(&card.shape, &card.plan).unwrap(), &card.plan, &card.keys, Jobs::First);
        assert!((20.0..40.0).contains(&flooding.margin_bits), "{flooding:?}");
    });
    refused(serve(cramped), "no room to flood");
    refused(serve(changed(|card| card.keys.truncate(1))), "keys are not its circuit's");
    let other = Model::from_bytes(&file("fixtures/sklearn-tree/model.json")).unwrap();
    refused(
        Server::with_card(&other, GOOD.server.card().clone(), &Settings::default()),
        "made for another model",
    );
}

#[test]
fn plain_fhe_rs_answers_the_same_messages() {
    let mut settings = settings(16);
    settings.backend = Backend::Reference;
    let server = Server::new(&GOOD.model, &settings).unwrap();
    let response =
        server.evaluate(&server.load_keys(&GOOD.client.keys().unwrap()).unwrap(), &GOOD.query).unwrap();
    assert_eq!(GOOD.client.decrypt(&response).unwrap()[0].integers(), [20]);
}

/// A link that moves at most `most` bytes at a time, and notes the longest that it was asked for.
struct Trickle {
    bytes: std::collections::VecDeque<u8>,
    most: usize,
    longest: usize,
}

impl ErrorType for Trickle {
    type Error = ErrorKind;
}

impl Write for Trickle {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, ErrorKind> {
        self.longest = self.longest.max(bytes.len());
        self.bytes.extend(bytes.iter().take(self.most));
        Ok(bytes.len().min(self.most))
    }

    fn flush(&mut self) -> Result<(), ErrorKind> {
        Ok(())
    }
}

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, ErrorKind> {
        self.longest = self.longest.max(buffer.len());
        Ok(buffer
            .iter_mut()
            .take(self.most)
            .map_while(|place| self.bytes.pop_front().map(|byte| *place = byte))
            .count())
    }
}

#[test]
fn streams_of_any_chunk_size() {
    let card = GOOD.server.card().view();
    let (client, mut words) =
        (pdte_nostd::Client::new(&card, GOOD.client.secret()), vec![!0; card.workspace_words()]);
    // The last chunk is longer than the whole response.
    let longer = card.response_bytes(1) as usize + 1000;
    for (chunk, most) in [(1, 1), (7, 3), (64, 64), (longer, 1000)] {
        let (mut buffer, mut totals, mut link) =
            (vec![0; chunk], [0], Trickle { bytes: [].into(), most, longest: 0 });
        let mut workspace = Workspace::new(&mut words, &mut buffer);
        client.encrypt(&row(), &mut rand::rng(), &mut workspace, &mut link).unwrap();
        link.bytes = [&GOOD.server.evaluate(&GOOD.keys, link.bytes.make_contiguous()).unwrap()[..], b"next"]
            .concat()
            .into();
        assert_eq!(client.decrypt(&mut workspace, &mut link, &mut totals), Ok(1));
        assert!(
            totals == [20]
                && link.bytes == b"next"
                && link.longest == chunk
                && words.iter().all(|&word| word == 0)
        );
    }
}

#[test]
fn short_buffers_give_the_size_needed() {
    let card = GOOD.server.card().view();
    let (client, mut words) =
        (pdte_nostd::Client::new(&card, GOOD.client.secret()), vec![0; workspace_words(8192)]);
    let mut decrypt = |length: usize, chunk: &mut [u8], response: &[u8], totals: &mut [u64]| {
        client.decrypt(&mut Workspace::new(&mut words[..length], chunk), &mut &response[..], totals)
    };
    let (response, short) = (&GOOD.response, |buffer, needed| Err(Error::ShortBuffer { buffer, needed }));
    assert_eq!(decrypt(2559, &mut [0], response, &mut [0]), short("workspace", 2560));
    assert_eq!(decrypt(8704, &mut [], response, &mut [0]), short("chunk", 1));
    assert_eq!(decrypt(8704, &mut [0], response, &mut []), short("list of totals", 1));
    let mut totals = [0];
    assert_eq!(
        (decrypt(8704, &mut [0], &response[..response.len() - 1], &mut totals), totals),
        (Err(Error::Truncated), [0])
    );

    let mut stuck = Trickle { bytes: [].into(), most: 0, longest: 0 };
    assert_eq!(
        client.write_keys(&mut Workspace::new(&mut words, &mut [0; 9]), &mut stuck),
        Err(Error::Io(ErrorKind::WriteZero))
    );
}

#[test]
fn secrets_are_never_printed() {
    assert_eq!(format!("{:?} {:?}", GOOD.client.secret(), Value::from(5u64)), "Secret(..) Value(..)");
}
