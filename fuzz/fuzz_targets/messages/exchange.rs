//! Good messages on a ring so small that each is read in microseconds. The readers are the same code
//! at every degree.

use pdte_nostd::backend::{KeySpec, PLAIN_MODULUS, PRIMES, Residues, Sequential};
use pdte_nostd::internal::card::{Binding, Decoding, Description, Names, Presentation, Seeding, Uncounted};
use pdte_nostd::internal::circuit::{Circuit, Kept, Machine, Request};
use pdte_nostd::internal::clear::{Clear, Element};
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::model::{Forest, Node, Program, Route, Tree};
use pdte_nostd::internal::parameters::{Categorical, Plan, Shape};
use pdte_nostd::internal::planner::candidates;
use pdte_nostd::internal::progress::NOBODY;
use pdte_nostd::internal::server::write_response;
use pdte_nostd::internal::wire::Stamp;
use pdte_nostd::{
    Card, Client, Format, Header, Kind, Precision, Protocol, Secret, Value, Workspace, workspace_words,
};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::SeedableRng;

pub const DEGREE: usize = 16;
/// A workspace for any version.
pub const WORDS: usize = workspace_words(DEGREE) + DEGREE;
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
    let forest = Forest {
        combinations: Vec::new(),
        features: 1,
        precision: Precision::Bits(2),
        trees,
        groups: 1,
        per_leaf: 1,
        chunks: 1,
    };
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
    let card = Card::parse_insecure(card(format, protocol, &program).leak()).unwrap();
    let (secret, values) = (Secret::from_bytes([1; 32]), [Value::from(2u64); ROWS]);
    let (mut words, mut chunk, mut keys, mut query) = ([0; WORDS], [0; 64], vec![], vec![]);
    let (client, workspace) = (Client::new(&card, &secret), &mut Workspace::new(&mut words, &mut chunk));
    client.write_keys(workspace, &mut keys).unwrap();
    client.encrypt(&values, &mut ChaCha20Rng::from_seed([2; 32]), workspace, &mut query).unwrap();

    let header = Header::parse(&query, Kind::Query).unwrap();
    let response =
        write_response(&card, (header, Stamp::of(&query).unwrap()), outputs(&card, program, &values));
    Exchange { card, secret, messages: [keys, query, response] }
}

fn card(format: Format, protocol: Protocol, program: &Program) -> Vec<u8> {
    let shape = Shape { batch: ROWS as u32, ..program.shape() };
    let is_in_format = |plan: &Plan| {
        format != Format::V1 || plan.packing().is_none_or(|packing| packing.packed == 0 && !packing.is_paired)
    };
    let plans = candidates(&shape, DEGREE, protocol, Default::default())
        .into_iter()
        .filter(|(plan, _)| is_in_format(plan));
    let (mut plan, _) = plans.min_by_key(|(_, layout)| layout.query_ciphertexts(ROWS)).unwrap();
    plan.primes.stages_mut().for_each(|primes| *primes = 2);
    let description = Description {
        format: Format::V3,
        shape,
        plan,
        keys: [KeySpec { element: 3, primes: 2, special: 1 }].into(),
        binding: Binding::CardHash,
        seeding: Seeding::ByPayload,
        uncounted: Uncounted { subring: false, first_power: false },
        decoding: Decoding::Integers,
        chain: Default::default(),
        names: Names::default(),
        presentation: Some(Presentation::default()),
        categorical: Categorical::default(),
        combinations: Default::default(),
    };
    in_format(description.to_bytes().unwrap(), format)
}

/// Nothing writes the stored versions. Their bodies are that of a direct card of the next, but for its last bytes.
fn in_format(mut card: Vec<u8>, format: Format) -> Vec<u8> {
    let added_since = [7 + 6, 6, 0][format as usize - 1];
    card.truncate(card.len() - added_since);
    card[4] = format as u8;
    pdte_fuzz::measure_record(&mut card);
    pdte_fuzz::reseal(&mut card);
    card
}

/// The response, computed in the clear, and with a c₁ of zero.
fn outputs(card: &Card, program: Program, values: &[Value]) -> Vec<Residues> {
    let (Description { shape, plan, .. }, ring) = (card.description(), Clear::new(DEGREE));
    let layout = Layout::new(shape, plan).unwrap();
    let scale = |m: u32| (u64::from(m) * u64::from(PRIMES[0]) / u64::from(PLAIN_MODULUS)) as u32;
    let request = Request {
        rows: ROWS,
        query: &|index| ring.with_coefficients(2, layout.plaintext(index, Default::default(), values)),
        seed: &[3; 32],
        output: &|output: Element, _| Residues {
            c0: vec![output.coefficients().into_iter().map(scale).collect()],
            c1: vec![vec![0; DEGREE]],
        },
        listener: NOBODY,
    };
    let circuit = Circuit::new(layout, plan, program.placed(card).unwrap());
    circuit.evaluate(&Machine::evaluating(&ring, plan, &[], &Sequential), &Kept::default(), &request).unwrap()
}
