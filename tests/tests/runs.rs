//! A response belongs to one query, and a table's responses to their order.

use std::sync::LazyLock;

use pdte_nostd::{Awaited, Error};
use pdte_std::{Prediction, Value};
use pdte_tests::encrypted::with_workspace;
use pdte_tests::example::{Exchange, GOOD, row};
use pdte_tests::specification::forged;

const ROWS: [[u64; 4]; 3] = [[30000, 7, 255, 0], [0, 0, 256, 4096], [0, 0, 256, 4096]];

/// The queries for those rows, and their responses.
static RUN: LazyLock<[Vec<Vec<u8>>; 2]> = LazyLock::new(|| {
    let values = Vec::from_iter(ROWS.concat().into_iter().map(Value::from));
    let queries = Vec::from_iter(GOOD.client.encrypt_run(&values).unwrap().map(Result::unwrap));
    let responses = queries.iter().map(|query| answer(query)).collect();
    [queries, responses]
});

fn answer(query: &[u8]) -> Vec<u8> {
    GOOD.server.evaluate(&GOOD.keys, query).unwrap()
}

fn leaves(outcome: Result<Vec<Prediction>, pdte_std::Error>) -> Result<Vec<i64>, Error> {
    match outcome {
        Ok(rows) => Ok(rows.iter().map(|row| row.integers()[0]).collect()),
        Err(pdte_std::Error::Protocol(error)) => Err(error),
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn a_run_opens_only_whole_and_in_order() {
    // The fourth is of another run.
    let responses = Vec::from_iter(RUN[1].iter().chain([&GOOD.response]));
    let open = |order: &[usize]| leaves(GOOD.client.decrypt_run(order.iter().map(|&place| responses[place])));
    assert_eq!(open(&[0, 1, 2]), Ok(vec![10, 20, 20]));
    for (order, error) in [
        ([1, 0, 2].as_slice(), Error::OutOfOrder { due: 0, found: 1 }),
        (&[0, 2], Error::OutOfOrder { due: 1, found: 2 }),
        (&[0, 0, 1, 2], Error::OutOfOrder { due: 1, found: 0 }),
        (&[], Error::Truncated),
        (&[0, 1], Error::Unfinished(2)),
        (&[0, 1, 2, 2], Error::Repeated),
        (&[0, 3, 2], Error::Stale),
        (&[0, 1, 2, 3], Error::SecondRun),
    ] {
        assert_eq!(open(order), Err(error));
    }
    assert_eq!(leaves(GOOD.client.decrypt(responses[0])), Err(Error::Unfinished(1)));
}

/// Three of these queries hold the same row.
#[test]
fn a_query_takes_no_response_but_its_own() {
    let Exchange { client, query, response, .. } = &*GOOD;
    let [queries, responses] = [(&RUN[0], query), (&RUN[1], response)]
        .map(|(run, lone)| [&run[..], std::slice::from_ref(lone)].concat());
    for (asked, query) in queries.iter().enumerate() {
        for (answered, response) in responses.iter().enumerate() {
            assert_eq!(client.decrypt_for(query, response).is_ok(), asked == answered);
        }
    }
    assert_eq!(leaves(client.decrypt_for(query, &forged(response, 42, &[!response[42]]))), Err(Error::Stale));
}

#[test]
fn a_device_passes_over_a_late_reply_even_after_a_reset() {
    let (card, mut query) = (GOOD.server.card().view(), Vec::new());
    let client = pdte_nostd::Client::new(&card, GOOD.client.secret());
    with_workspace(|workspace| client.encrypt(&row(), &mut rand::rng(), workspace, &mut query)).unwrap();
    let restarted = pdte_nostd::Client::new(&card, GOOD.client.secret());
    restarted.set_awaited(Awaited::from_bytes(&client.awaited().to_bytes()).unwrap());

    let own = answer(&query);
    let arrivals = [&RUN[1][0][..], &GOOD.response, &own, &own].concat();
    for client in [client, restarted] {
        let mut link = &arrivals[..];
        let mut next = || {
            let mut totals = [1];
            (with_workspace(|workspace| client.decrypt(workspace, &mut link, &mut totals)), totals)
        };
        assert_eq!([next(), next()], [(Err(Error::Stale), [0]); 2]);
        assert_eq!(client.awaited().finish(), Err(Error::Unfinished(0)));
        assert_eq!([next(), next()], [(Ok(1), [20]), (Err(Error::Repeated), [0])]);
        assert!(link.is_empty() && client.awaited().finish().is_ok());
    }
}
