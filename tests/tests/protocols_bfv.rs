//! The same cases on BFV, with the planner's parameters. Each also holds its noise to the estimate.

use backend_fhe::{Reference, Tuned};
use pdte_nostd::{Protocol, Value};
use pdte_std::{Client, Server, Settings, Threads};
use pdte_tests::encrypted::check;
use pdte_tests::models::{Form, Generator, comparisons, extremes, largest};
use pdte_tests::with_protocols;

#[test]
fn extreme_trees() {
    for (protocol, (name, case)) in with_protocols(extremes(8192)) {
        // A tree that large takes these two a minute. The clear ring runs it for them.
        if case.shape().width <= 8192 || matches!(protocol, Protocol::Lookup | Protocol::Rcc) {
            check::<Tuned<Threads>>(name, &case, protocol, None);
        }
    }
}

/// With every cell in use and thresholds at random, the noise comes closest to the estimate.
#[test]
fn full_random_trees() {
    for (protocol, (bits, nodes)) in with_protocols([(8, 255), (16, 1023), (32, 63), (64, 15)]) {
        let mut generator = Generator::integers(bits.into(), 32, bits);
        generator.values = (0..1000)
            .map(|_| Value::from(rand::Rng::random::<u64>(&mut generator.rng) & largest(bits)))
            .collect();
        let nodes = if protocol == Protocol::Xxcmp { nodes.min(63) } else { nodes };
        check::<Tuned<Threads>>(
            &format!("{nodes} nodes of {bits} bits"),
            &generator.case(&[nodes], Form::Balanced, 1),
            protocol,
            None,
        );
    }
}

#[test]
fn on_plain_fhe_rs() {
    for &protocol in Protocol::ALL {
        check::<Reference<Threads>>(
            "two trees",
            &Generator::integers(1, 3, 15).case(&[3, 2], Form::Random, 1),
            protocol,
            None,
        );
    }
}

#[test]
fn every_hamming_weight() {
    for weight in [1, 2, 3, 5, 8, 16, 32] {
        let case = Generator::integers(weight.into(), 4, 10).case(&[31], Form::Random, 1);
        check::<Tuned<Threads>>(&format!("weight {weight}"), &case, Protocol::Rcc, Some(weight));
    }
}

/// 0, the maximum, and both sides of every power of two, which is where any digit ends. Each meets
/// itself and its neighbours.
#[test]
fn operators_at_their_edges() {
    for (protocol, bits) in with_protocols([1, 13, 32, 64]) {
        let (card, _) = pdte_tests::encrypted::card(&comparisons(bits, &[0], &[0]), protocol, None);
        let stride = match pdte_nostd::Card::parse(&card).unwrap().description().plan.operator {
            pdte_nostd::internal::parameters::Operator::Xxcmp { digit_bits } => digit_bits.into(),
            _ => 1,
        };
        let powers = (0..bits).step_by(stride).flat_map(|bit| [(1 << bit) - 1, 1 << bit]);
        let edges: Vec<u64> = powers.chain([largest(bits) - 1, largest(bits)]).collect();
        check::<Tuned<Threads>>(&format!("{bits} bits"), &comparisons(bits, &edges, &edges), protocol, None);
    }
}

#[test]
fn ranges_give_one_bit() {
    let mut settings = Settings::default();
    settings.batch = 9;
    let server = Server::containing(
        32,
        &[0..=0, 1000..=70_000, 65_536..=1 << 31, 0xffff_fffe..=0xffff_ffff],
        &settings,
    )
    .unwrap();
    let client = Client::generate(server.card().clone());
    let values =
        [0u64, 1, 999, 1000, 66_000, 1 << 31, (1 << 31) + 1, 0xffff_fffd, 0xffff_ffff].map(Value::from);
    let response = server
        .evaluate(&server.load_keys(&client.keys().unwrap()).unwrap(), &client.encrypt(&values).unwrap())
        .unwrap();
    let bits: Vec<_> =
        client.decrypt(&response).unwrap().iter().flat_map(|answer| answer.integers().to_vec()).collect();
    assert_eq!(bits, [1, 0, 0, 1, 1, 1, 0, 0, 1]);
}
