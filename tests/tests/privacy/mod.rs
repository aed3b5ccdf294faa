//! A test for each protection in `docs/security.md`, on whole trees and on routed pieces. The
//! statistics use fixed seeds.

mod client;
mod crafted;
mod keys;
mod leaves;
mod names;
mod sealing;
mod shape;

use pdte_nostd::internal::layout::{Layout, Output};
use pdte_nostd::internal::model::{Node, Route, Tree};
use pdte_nostd::{Precision, Protocol, Value};
use pdte_std::{Card, Model, Settings};
use pdte_tests::Case;
use pdte_tests::clear::{Run, plans};
use pdte_tests::models::{Generator, walked};

/// The layout with the fewest ciphertexts, where rows and trees share the most.
fn run(case: &Case, degree: usize, protocol: Protocol) -> Run<'_> {
    let size = |layout: &Layout| {
        layout.query_ciphertexts(case.rows()) + 8 * layout.response_ciphertexts(case.rows())
    };
    Run::new(
        case,
        plans(case, degree, protocol).into_iter().min_by_key(|(_, layout)| size(layout)).unwrap().0,
        u64::MAX,
    )
}

/// `trees` copies of one tree of three leaves, all worth `value`, and two copies of one row.
fn twins(trees: usize, value: u64, chunks: u8) -> Case {
    let split = |threshold, right| Node::Split { feature: 0, route: Route::above(threshold), right };
    let leaf = || Node::Leaf(vec![value]);
    let tree = Tree(vec![split(0, 2), leaf(), split(2, 4), leaf(), leaf()]);
    walked(
        &Generator { chunks, ..Generator::integers(0, 1, 2) }.forest(vec![tree; trees], 1),
        vec![Value::from(1u64); 2],
    )
}

/// A tree of `nodes` decisions on one feature, with thresholds from `first` up.
fn chain(nodes: usize, feature: usize, first: usize) -> Model {
    let split = |rest, i| {
        format!(
            r#"{{"internal": {{"feature": {feature}, "threshold": {}, "left": {{"leaf": {i}}}, "right": {rest}}}}}"#,
            first + i
        )
    };
    Model::from_bytes((0..nodes).fold(r#"{"leaf": 99}"#.into(), split).as_bytes()).unwrap()
}

fn settings(protocol: Protocol) -> Settings {
    let mut settings = Settings::default();
    (settings.protocol, settings.precision, settings.features) =
        (Some(protocol), Some(Precision::Bits(8)), Some(3));
    settings
}

/// The card of such a tree on a degree's shared keys.
fn sharing(model: &Model, degree: usize) -> Card {
    let mut settings = settings(Protocol::Lookup);
    (settings.shared_keys, settings.degree) = (true, Some(degree));
    model.card(&settings).unwrap()
}

/// What a client is sent for one leaf.
#[derive(Debug)]
struct Leaf {
    row: usize,
    tree: usize,
    position: usize,
    marker: u32,
    chunks: Vec<u32>,
}

fn leaves(mut outputs: Vec<(Output, u32)>) -> Vec<Leaf> {
    let place = |output: &Output| (output.row, output.tree, output.position);
    outputs.sort_by_key(|(output, _)| (place(output), output.plane));
    let leaf = |planes: &[(Output, u32)]| {
        let ((row, tree, position), marker) = (place(&planes[0].0), planes[0].1);
        Leaf { row, tree, position, marker, chunks: planes[1..].iter().map(|plane| plane.1).collect() }
    };
    outputs.chunk_by(|a, b| place(&a.0) == place(&b.0)).map(leaf).collect()
}
