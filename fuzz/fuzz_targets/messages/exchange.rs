//! Good messages on a ring so small that each is read in microseconds. The readers are the same code
//! at every degree.

use pdte_nostd::internal::bfv::{KeySpec, PLAIN_MODULUS, PRIMES};
use pdte_nostd::internal::card::{Decoding, Description, Names, Presentation};
use pdte_nostd::internal::circuit::Evaluator;
use pdte_nostd::internal::model::{Forest, Node, Program, Route, Tree};
use pdte_nostd::internal::parameters::{Categorical, Shape};
use pdte_nostd::internal::planner::{Preferences, candidates};
use pdte_nostd::internal::ring::Clear;
use pdte_nostd::internal::wire::{Sealed, write_response};
use pdte_nostd::{
    Card, Client, Format, Header, Kind, Precision, Protocol, Secret, Value, Workspace, workspace_words,
};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::SeedableRng;

pub const DEGREE: usize = 16;
const ROWS: usize = 2;

pub struct Exchange {
    pub card: Card<'static>,
    pub secret: Secret,
    /// The keys, a query and its response.
    pub messages: [Vec<u8>; 3],
}

/// Two stumps under each protocol, comparisons without a tree, and where the format has them, pieces.
pub fn all(format: Format) -> Vec<Exchange> {
    let split = Node::Split { feature: 0, route: Route::above(1), right: 2 };
    let trees = vec![Tree(vec![split, Node::Leaf(vec![7]), Node::Leaf(vec![9])]); 2];
    let forest =
        Forest { features: 1, precision: Precision::Bits(2), trees, groups: 1, per_leaf: 1, chunks: 1 };
    let mut programs: Vec<_> =
        Protocol::ALL.iter().map(|&protocol| (protocol, Program::forest(&forest))).collect();
    programs.push((Protocol::Lookup, Program::thresholds(2, &[0, 2])));
    if format != Format::V1 {
        programs.push((
            Protocol::Lookup,
            Program::routed(&forest, 2, Categorical::default(), Default::default()),
        ));
    }
    programs.into_iter().map(|(protocol, program)| exchange(format, protocol, program.unwrap())).collect()
}

fn exchange(format: Format, protocol: Protocol, program: Program) -> Exchange {
    let shape = Shape { batch: ROWS as u32, ..program.shape() };
    let plans =
        candidates(&shape, DEGREE, protocol, Preferences { format, ..Default::default() }).into_iter();
    let (mut plan, layout) = plans.min_by_key(|(_, layout)| layout.query_ciphertexts(ROWS)).unwrap();
    plan.primes.fill(2);
    let description = Description {
        format,
        shape,
        plan: plan.clone(),
        keys: [KeySpec { element: 3, primes: 2, special: 1 }].into(),
        decoding: Decoding::Integers,
        names: Names::default(),
        presentation: Presentation::default(),
        categorical: Categorical::default(),
    };
    let card = Card::parse_insecure(description.to_bytes().unwrap().leak()).unwrap();

    let (secret, values) = (Secret::from_bytes([1; 32]), [Value::from(2u64); ROWS]);
    let (mut words, mut chunk, mut keys, mut query) = ([0; workspace_words(DEGREE)], [0; 64], vec![], vec![]);
    let (client, workspace) = (Client::new(&card, &secret), &mut Workspace::new(&mut words, &mut chunk));
    client.write_keys(workspace, &mut keys).unwrap();
    client.encrypt(&values, &mut ChaCha20Rng::from_seed([2; 32]), workspace, &mut query).unwrap();

    // The response is computed in the clear, and sent with a c₁ of zero.
    let ring = Clear::new(DEGREE);
    let plaintext = |index| {
        let mut coefficients = vec![0; DEGREE];
        layout.add_plaintext(index, Categorical::default(), &values, 1, &mut coefficients);
        ring.with_coefficients(2, coefficients)
    };
    let evaluator = Evaluator::new(program, &card.description().shape, &plan).unwrap();
    let scale = |m: u32| (u64::from(m) * u64::from(PRIMES[0]) / u64::from(PLAIN_MODULUS)) as u32;
    let outputs = evaluator.evaluate(&ring, ROWS, plaintext, &[3; 32]).into_iter();
    let sealed = outputs.map(|output| Sealed {
        c0: output.coefficients().into_iter().map(scale).collect(),
        c1: vec![0; DEGREE],
    });
    let header = Header::parse(&query, Kind::Query).unwrap();
    let response = write_response(&card, header, &sealed.collect::<Vec<_>>());
    Exchange { card, secret, messages: [keys, query, response] }
}
