//! Seeded models, and rows that sit on their thresholds.

use std::collections::BTreeSet;

use pdte_nostd::internal::encoding::{code_f32, code_f64};
use pdte_nostd::internal::model::{Forest, Node, Program, Route, Sets, Tree};
use pdte_nostd::internal::parameters::{Categorical, Coding, Combinations};
use pdte_nostd::{Precision, Value};
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, SeedableRng};

use crate::Case;

pub fn largest(bits: u8) -> u64 {
    u64::MAX >> (64 - bits)
}

/// How a tree's decision nodes are shared between its sides.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Random,
    Balanced,
    Chain,
}

pub struct Generator {
    pub rng: StdRng,
    pub features: usize,
    pub precision: Precision,
    pub per_leaf: usize,
    pub chunks: u8,
    /// What thresholds and rows are drawn from, so that they often meet.
    pub values: Vec<Value>,
    /// The most cuts in a node.
    pub cuts: usize,
}

impl Generator {
    /// For integer trees. Its values are the ends of the range, some at random, and their neighbours.
    pub fn integers(seed: u64, features: usize, bits: u8) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let centres: Vec<_> =
            (0..4).map(|_| rng.random::<u64>() << rng.random_range(0..bits)).chain([0]).collect();
        let values =
            centres.iter().flat_map(|centre| [centre.wrapping_sub(1), *centre, centre.wrapping_add(1)]);
        let values = values.map(|value| Value::from(value & largest(bits))).collect();
        Self { rng, features, precision: Precision::Bits(bits), per_leaf: 1, chunks: 1, values, cuts: 1 }
    }

    /// For `f32` forests, with missing values and nodes of several cuts.
    pub fn floats(seed: u64, features: usize) -> Self {
        let centres = [f32::NEG_INFINITY, -2.5, -0.0, 1e-40, 0.1, f32::MAX];
        let values = centres
            .iter()
            .flat_map(|centre| [centre.next_down(), *centre, centre.next_up()])
            .chain([f32::NAN; 3]);
        Self {
            precision: Precision::F32,
            chunks: 3,
            values: values.map(Value::from).collect(),
            cuts: 3,
            ..Self::integers(seed, features, 1)
        }
    }

    /// Replaces its values by this many at random, so that few nodes have the same threshold.
    pub fn scattered(mut self, count: usize) -> Self {
        let value = |_| match self.precision {
            Precision::Bits(bits) => Value::from(self.rng.random::<u64>() & largest(bits)),
            Precision::F32 => Value::from(self.rng.random::<f32>() - 0.5),
            _ => Value::from(self.rng.random::<f64>() - 0.5),
        };
        self.values = (0..count).map(value).collect();
        self
    }

    pub fn tree(&mut self, nodes: usize, form: Form) -> Tree {
        let mut tree = Vec::new();
        self.grow(&mut tree, nodes, form);
        Tree(tree)
    }

    fn grow(&mut self, tree: &mut Vec<Node>, nodes: usize, form: Form) {
        if nodes == 0 {
            return tree.push(Node::Leaf(
                (0..self.per_leaf).map(|_| self.rng.random::<u64>() & largest(16 * self.chunks)).collect(),
            ));
        }
        let left = match form {
            Form::Random => self.rng.random_range(0..nodes),
            Form::Balanced => nodes / 2,
            Form::Chain => 0,
        };
        let mut cut = || self.values.choose(&mut self.rng).unwrap().code_vartime().unwrap_or(code_f32(1.0));
        let mut cuts: Vec<_> = (0..self.cuts).map(|_| cut()).collect();
        cuts.truncate(self.rng.random_range(usize::from(self.cuts == 1)..=self.cuts));
        cuts.sort_unstable();
        let route =
            Route { least_right: self.cuts > 1 && self.rng.random(), cuts, missing_right: self.rng.random() };
        tree.push(Node::Split {
            feature: self.rng.random_range(0..self.features),
            route,
            right: tree.len() + 2 * left + 2,
        });
        self.grow(tree, left, form);
        self.grow(tree, nodes - 1 - left, form);
    }

    pub fn forest(&self, trees: Vec<Tree>, groups: usize) -> Forest {
        Forest {
            features: self.features,
            combinations: Vec::new(),
            precision: self.precision,
            trees,
            groups,
            per_leaf: self.per_leaf,
            chunks: self.chunks,
        }
    }

    /// A case of one group of trees, with these many nodes each.
    pub fn case(mut self, nodes: &[usize], form: Form, rows: usize) -> Case {
        let trees = nodes.iter().map(|&nodes| self.tree(nodes, form)).collect();
        self.case_of(&self.forest(trees, 1), rows)
    }

    pub fn case_of(&mut self, forest: &Forest, rows: usize) -> Case {
        let values = (0..rows * self.features).map(|_| *self.values.choose(&mut self.rng).unwrap()).collect();
        walked(forest, values)
    }
}

/// A case whose feature 0 has `categories` categories, and is split only by sets of about `members`.
/// Feature 1 is a number. The rows hold members, their neighbours, fractions and what is no category.
pub fn categorical(
    seed: u64,
    (coding, precision): (Coding, Precision),
    (categories, members): (u32, usize),
    nodes: &[usize],
    rows: usize,
) -> Case {
    let numbers = match precision {
        Precision::Bits(bits) => Generator::integers(seed, 2, bits),
        _ => Generator { precision, chunks: 3, ..Generator::integers(seed, 2, 1) }.scattered(20),
    };
    let (mut generator, mut seen) = (numbers, vec![0, categories - 1, categories, categories + 500]);
    let mut trees: Vec<_> = nodes.iter().map(|&nodes| generator.tree(nodes, Form::Random)).collect();
    let rng = &mut generator.rng;
    for node in trees.iter_mut().flat_map(|tree| &mut tree.0) {
        let Node::Split { feature: 0, route, .. } = node else { continue };
        let set: BTreeSet<_> = (0..members).map(|_| rng.random_range(0..categories)).collect();
        seen.extend(set.iter().copied().choose(rng));
        let runs = set.iter().map(|&category| coding.codes(category, precision).into_inner());
        route.cuts = runs.flat_map(|(first, last)| first.checked_sub(1).into_iter().chain([last])).collect();
        route.least_right = rng.random();
    }

    let mut values = Vec::new();
    for _ in 0..rows {
        let whole = f64::from(*seen.choose(rng).unwrap());
        let offsets = [0.0, 0.0, 0.0, 0.0, 1.0, 0.5, -0.5, -1.0, -1e-9, 1e-9, 1.0 - 1e-9, f64::NAN];
        let number = whole + offsets.choose(rng).unwrap();
        values.push(match precision {
            Precision::Bits(bits) => Value::from((number as u64).min(largest(bits))),
            Precision::F32 => Value::from(number as f32),
            _ => Value::from(number),
        });
        values.push(*generator.values.choose(rng).unwrap());
    }
    let columns = vec![Categorical::columns_for(categories as usize, precision), 0];
    walked(&generator.forest(trees, 1), values).with_categories(coding, columns)
}

/// A case of oblivious trees over three doubles and two combinations of those, whose splits are sets of up to `members`
/// lone codes, or thresholds. It is parted when it is routed.
pub fn oblivious(seed: u64, depths: &[usize], members: usize, rows: usize) -> Case {
    fn grow(tree: &mut Vec<Node>, levels: &[(usize, Route)], rng: &mut StdRng) {
        let Some(((feature, route), below)) = levels.split_first() else {
            return tree.push(Node::Leaf(vec![rng.random::<u16>().into()]));
        };
        tree.push(Node::Split {
            feature: *feature,
            route: route.clone(),
            right: tree.len() + (2 << below.len()),
        });
        (0..2).for_each(|_| grow(tree, below, rng));
    }
    let rng = &mut StdRng::seed_from_u64(seed);
    let code = |rng: &mut StdRng| code_f64(rng.random_range(0..5).into());
    let combinations = Combinations::bytes_of([&[0, 1][..], &[1, 2]], 2);
    let mut trees = Vec::new();
    for &depth in depths {
        let level = |_| {
            let (feature, count) = (rng.random_range(0..5usize), rng.random_range(0..=members));
            let member = |_| {
                if feature < 3 { code(rng) } else { Combinations::hash([code(rng), code(rng)].into_iter()) }
            };
            let lone = BTreeSet::from_iter((0..count).map(member));
            let cuts = if count == 0 {
                vec![code(rng)]
            } else {
                lone.into_iter().flat_map(|code| [code - 1, code]).collect()
            };
            (feature, Route { least_right: rng.random(), cuts, missing_right: rng.random() })
        };
        let (levels, mut tree) = (Vec::from_iter((0..depth).map(level)), Vec::new());
        grow(&mut tree, &levels, rng);
        trees.push(Tree(tree));
    }
    let forest = Forest {
        features: 5,
        combinations,
        precision: Precision::F64,
        trees,
        groups: 1,
        per_leaf: 1,
        chunks: 1,
    };
    let value = |_| Value::from(*[0.0, 1.0, 2.0, 3.0, 4.0, 7.0, f64::NAN].choose(rng).unwrap());
    let mut case = walked(&forest, (0..3 * rows).map(value).collect());
    case.sets = Sets::Parted;
    case
}

/// The case whose answers are a forest's plain walk.
pub fn walked(forest: &Forest, values: Vec<Value>) -> Case {
    let expected = values.chunks(forest.row_length()).flat_map(|row| forest.walk(row)).collect();
    Case { forest: Some(forest.clone()), ..Case::new(Program::forest(forest).unwrap(), values, expected) }
}

/// Every value against every threshold.
pub fn comparisons(bits: u8, values: &[u64], thresholds: &[u64]) -> Case {
    let expected = values
        .iter()
        .flat_map(|value| thresholds.iter().map(move |threshold| u64::from(value <= threshold)))
        .collect();
    let values = values.iter().copied().map(Value::from).collect();
    Case::new(Program::thresholds(bits, thresholds).unwrap(), values, expected)
}

/// The trees that tend to break things, by name. The last has more than `slots` leaves.
pub fn extremes(slots: usize) -> Vec<(&'static str, Case)> {
    // Every row passes a long way down: node i sends x ≤ i left, to a leaf.
    let split = |i: usize| {
        [
            Node::Split { feature: 0, route: Route::above(i as u64), right: 2 * i + 2 },
            Node::Leaf(vec![i as u64]),
        ]
    };
    let chain = Tree((0..200).flat_map(split).chain([Node::Leaf(vec![65535])]).collect());
    let chain =
        walked(&Generator::integers(0, 1, 8).forest(vec![chain], 1), [199u64, 200].map(Value::from).into());
    let ends =
        Generator { values: [0u64, 1, 4094, 4095].map(Value::from).into(), ..Generator::integers(3, 3, 12) };
    vec![
        ("a lone leaf", Generator::integers(1, 2, 8).case(&[0], Form::Random, 1)),
        ("a chain 200 deep", chain),
        ("every node on one feature", Generator::integers(2, 1, 16).case(&[20], Form::Random, 2)),
        ("thresholds of 0 and the maximum", ends.case(&[15], Form::Balanced, 4)),
        ("missing values and sets", Generator::floats(5, 3).case(&[3, 0, 5], Form::Random, 2)),
        ("more leaves than slots", Generator::integers(4, 2, 4).case(&[slots], Form::Balanced, 1)),
    ]
}
