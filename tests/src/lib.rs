//! What the tests share: models to try, and two ways to run one.

pub mod clear;
pub mod encrypted;
pub mod example;
pub mod files;
pub mod fixtures;
pub mod models;
pub mod specification;
pub mod statistics;

use std::path::PathBuf;

use pdte_nostd::internal::model::{Forest, Program, Sets};
use pdte_nostd::internal::parameters::{Categorical, Coding, Combinations, Routing, Shape, Wiring};
use pdte_nostd::{Protocol, Value};

/// A program, rows for it, and the totals that they have to give.
#[derive(Clone)]
pub struct Case {
    pub program: Program,
    pub values: Vec<Value>,
    pub expected: Vec<u64>,
    /// What the program was made from, unless it only compares.
    pub forest: Option<Forest>,
    /// The groves and comparators of a routed program.
    pub wiring: Wiring<Routing>,
    /// How a routed program tests sets of categories.
    pub sets: Sets,
    coding: Coding,
    columns: Vec<u8>,
}

impl Case {
    pub fn new(program: Program, values: Vec<Value>, expected: Vec<u64>) -> Self {
        let (forest, wiring, sets, coding, columns) = Default::default();
        Self { program, values, expected, forest, wiring, sets, coding, columns }
    }

    /// The same case, with these [columns](Categorical::columns) for when it is routed.
    pub fn with_categories(self, coding: Coding, columns: Vec<u8>) -> Self {
        Self { coding, columns, ..self }
    }

    /// The same forest cut to a width, in up to `groves` groves with the fewest comparators that may do.
    pub fn routed(&self, width: usize, groves: u32) -> Self {
        let program =
            Program::routed(self.forest.as_ref().unwrap(), width, self.categorical(), self.sets).unwrap();
        let groves = groves.min(program.shape().trees);
        let comparators =
            program.least_comparators(program.shape().trees.div_ceil(groves) as usize).max(1) as u32;
        let wiring = program.shape().wiring.map(|routing| Routing { groves, comparators, ..routing });
        Self { program, wiring, ..self.clone() }
    }

    /// The widths that its forest can be cut to.
    pub fn widths(&self) -> Vec<usize> {
        self.forest.as_ref().unwrap().widths(Default::default()).collect()
    }

    pub fn categorical(&self) -> Categorical<'_> {
        Categorical { coding: self.coding, columns: &self.columns, has_numbers: false }
    }

    pub fn combinations(&self) -> Combinations<'_> {
        Combinations(self.forest.as_ref().map_or(&[], |forest| &forest.combinations))
    }

    pub fn rows(&self) -> usize {
        self.values.len() / (self.program.shape().features as usize - self.combinations().count())
    }

    /// The shape that takes all the rows in one query.
    pub fn shape(&self) -> Shape {
        Shape { batch: self.rows() as u32, wiring: self.wiring, ..self.program.shape() }
    }
}

/// Every pair of a protocol and one of `items`.
pub fn with_protocols<T: Clone>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Protocol, T)> {
    items.into_iter().flat_map(|item| Protocol::ALL.iter().map(move |&protocol| (protocol, item.clone())))
}

/// The protocols that a routed layout takes.
pub const ROUTABLE: &[Protocol] = &[Protocol::Lookup, Protocol::Rcc, Protocol::Folklore];

/// A forest's case on each circuit: whole under every protocol, and routed in its narrowest pieces.
pub fn circuits(case: &Case) -> Vec<(Protocol, Case)> {
    let routed = case.routed(case.widths()[0], 1);
    with_protocols([case.clone()])
        .chain(ROUTABLE.iter().map(|&protocol| (protocol, routed.clone())))
        .collect()
}

/// A path under `tests/`.
pub fn path(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// The bytes of a file under `tests/`.
pub fn file(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// A card that the last release to plan format version 1 made, from `fixtures/version-1`.
pub fn version_1(name: &str) -> pdte_std::Card {
    pdte_std::Card::from_bytes(&file(&format!("fixtures/version-1/{name}.card"))).unwrap()
}

/// Asserts that a result is an error with a remedy, whose message holds `cause` and names no flag.
#[track_caller]
pub fn needs<T>(result: Result<T, pdte_std::Error>, cause: &str, remedy: pdte_std::Remedy) {
    let error = result.err().unwrap_or_else(|| panic!("expected {cause:?}"));
    let message = error.to_string();
    assert!(
        message.contains(cause) && !message.contains(" --") && error.remedy() == Some(remedy),
        "{error:?}"
    );
}

/// Asserts that a result is an error whose message holds `cause`.
#[track_caller]
pub fn refused<T, E: std::fmt::Display>(result: Result<T, E>, cause: &str) {
    let message = result.err().map(|error| error.to_string());
    assert!(
        message.as_ref().is_some_and(|message| message.contains(cause)),
        "expected {cause:?}, got {message:?}"
    );
}
