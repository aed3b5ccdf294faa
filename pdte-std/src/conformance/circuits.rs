//! Whole queries, through the real messages.

use pdte_nostd::internal::circuit::{Circuit, Request, seal};
use pdte_nostd::internal::model::{Placement, Program};
use pdte_nostd::internal::noise::{DEVIATIONS, Served};
use pdte_nostd::internal::progress::NOBODY;
use pdte_nostd::internal::server::{Failure, write_response};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::report::{Fault, Measurement, TOLERANCE};
use super::sealing::is_flooded;
use super::session::Session;
use crate::backend::{Backend, Plaintexts};
use crate::build::{Forest, Tree};
use crate::{Card, Model, Optimize, Precision, Prediction, Protocol, Settings, Value};

/// No coefficient's noise should pass this many of the estimate's deviations. It does so once in 2³⁸.
const MOST_DEVIATIONS: f64 = 7.0;
/// What a backend may keep of a model. The routed one's matrices take more, so some are encoded for the query.
const MEMORY: u64 = 20 << 20;

/// A card of format version 1, for a tree of 8 leaves over 30 features of 24 bits.
const STORED: &[u8] = include_bytes!("version-1.card");

const OWN: &str = "the check's own models are served";

/// Each protocol, both layouts, a batch, the shortest messages, and a stored card.
pub fn check(backend: &impl Backend) -> Result<Vec<Measurement>, Fault> {
    let with = |protocol, optimize, batch| Settings {
        protocol: Some(protocol),
        optimize,
        batch,
        ..Settings::default()
    };
    let cases = [
        ("lookup", (1, 5, 16), with(Protocol::Lookup, Optimize::Time, 1)),
        ("lookup, for the fewest bytes", (1, 3, 16), with(Protocol::Lookup, Optimize::Bytes, 1)),
        ("rcc, in a batch", (2, 3, 10), with(Protocol::Rcc, Optimize::Time, 3)),
        ("folklore, five levels deep", (1, 3, 32), with(Protocol::Folklore, Optimize::Time, 1)),
        ("xxcmp", (1, 2, 16), with(Protocol::Xxcmp, Optimize::Time, 1)),
        ("a routed forest", (40, 4, 32), with(Protocol::Lookup, Optimize::Time, 1)),
    ];
    let mut measurements = Vec::new();
    for (name, (trees, depth, bits), settings) in cases {
        let (model, precision) = (random_model(trees, depth, bits), Some(Precision::Bits(bits)));
        let card = model.card(&Settings { precision, ..settings }).expect(OWN);
        measurements.push(check_model(backend, name, &model, card)?);
    }
    let split = |feature, left, right| {
        format!(
            r#"{{"internal": {{"feature": {feature}, "threshold": 9000000, "left": {left}, "right": {right}}}}}"#
        )
    };
    let leaf = |value: u32| format!(r#"{{"leaf": {value}}}"#);
    let tree = (1..8).fold(leaf(0), |rest, feature| split(feature, leaf(feature), rest));
    let (model, card) =
        (Model::from_bytes(tree.as_bytes()).expect(OWN), Card::from_bytes(STORED).expect(OWN));
    measurements.push(check_model(backend, "a card of format version 1", &model, card)?);
    Ok(measurements)
}

/// Full trees over 30 features, with thresholds of some bits.
fn random_model(trees: usize, depth: usize, bits: u8) -> Model {
    fn tree(rng: &mut StdRng, depth: usize, bits: u8) -> Tree {
        let Some(below) = depth.checked_sub(1) else { return Tree::leaf(rng.random_range(-99..99).into()) };
        let (feature, threshold) = (rng.random_range(0..30), rng.random_range(0..1u64 << bits) as f64);
        Tree::at_most(feature, threshold, tree(rng, below, bits), tree(rng, below, bits))
    }
    let (mut forest, mut rng) = (Forest::new(30), StdRng::seed_from_u64(1));
    forest.trees = (0..trees).map(|_| tree(&mut rng, depth, bits)).collect();
    forest.model().expect(OWN)
}

fn check_model(backend: &impl Backend, name: &str, model: &Model, card: Card) -> Result<Measurement, Fault> {
    let (view, settings, mut rng) = (card.view(), Settings::default(), StdRng::seed_from_u64(2));
    let value = |_| Value::from(rng.random_range(0..1u64 << view.precision().bits()));
    let values: Vec<_> = (0..view.batch() * view.features()).map(value).collect();
    let compiled = model.compile_for(&card, &settings).expect(OWN);
    let totals: Vec<_> = values.chunks(view.features()).flat_map(|row| compiled.forest.walk(row)).collect();
    circuit(backend, name, card.clone(), compiled.placed, &values, &totals)
}

/// Holds a program to its totals for some rows, its noise to the estimate, and its response to the flood.
pub fn circuit(
    backend: &impl Backend,
    name: &str,
    card: Card,
    placed: (Program, Placement),
    values: &[Value],
    totals: &[u64],
) -> Result<Measurement, Fault> {
    let session = Session::new(backend, card)?;
    let (card, context) = (session.card(), session.context());
    let Served { layout, plan, flooding } = Served::of(&card).expect(OWN);
    let circuit = Circuit::new(layout, &plan, placed);
    let prepare = |primes, plaintexts: &dyn Plaintexts| {
        backend.prepare(context, primes, plaintexts).map_err(Failure::Backend)
    };
    let kept =
        circuit.keep((MEMORY, &|item| backend.bytes(card.degree(), item)), context.executor, NOBODY, prepare);
    let kept = kept.map_err(|failure| Fault::Failed(failure.into()))?;

    let run = session.begin()?;
    let (ring, (head, query)) = (session.machine(&run), session.encrypt(&run, values, 1));
    let request = Request {
        rows: head.0.rows as usize,
        query: &|index| query[index].clone(),
        seed: &[2; 32],
        output: &|a, seed| ([a.clone(), seal(&ring, a, layout.narrowing(), seed)], *seed),
        listener: NOBODY,
    };
    let (outputs, seeds): (Vec<_>, Vec<_>) =
        circuit.evaluate(&ring, &kept, &request).expect("nobody cancels it").into_iter().unzip();
    drop(query);
    let finished = session.finish(run, outputs.into_flattened())?;

    let (mut noise_bits, mut response) = (f64::MIN, Vec::new());
    for ([before, sealed], seed) in finished.as_chunks().0.iter().zip(&seeds) {
        let (before, opened) = (session.open(before, 1), session.open(sealed, layout.narrowing()));
        if sealed.c0.len() != 1 || opened.plaintext != before.plaintext {
            return Err(Fault::Wrong(format!("{name}, as it is sealed,")));
        } else if !is_flooded(&session, &opened, seed) {
            return Err(Fault::Unsealed(name.into()));
        }
        let most_bits = flooding.noise_bits + (TOLERANCE / DEVIATIONS).log2();
        Measurement::checked(format!("{name}, in its deviation,"), before.deviation_bits(), most_bits)?;
        noise_bits = noise_bits.max(before.largest_bits());
        response.push(sealed.clone());
    }
    let expected =
        totals.chunks(card.totals()).map(|totals| Prediction::new(card.decoder(), totals).expect(OWN));
    if session.client.decrypt(&write_response(&card, head, response)).ok() != Some(expected.collect()) {
        return Err(Fault::Wrong(name.into()));
    }
    Measurement::checked(name.into(), noise_bits, flooding.noise_bits + (MOST_DEVIATIONS / DEVIATIONS).log2())
}
