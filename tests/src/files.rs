//! Seeded forests in pdte's JSON, of any size, with rows for them.

use std::ops::Range;

use pdte_std::{Model, Value};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::json;

/// What to make a model file of. Its thresholds lie between 0 and 1.
#[derive(Clone)]
pub struct ModelFile {
    pub seed: u64,
    pub features: usize,
    /// The features that its trees read.
    pub read: Range<usize>,
    /// The categorical features, each with its count of categories.
    pub categories: Vec<(usize, u32)>,
    pub trees: usize,
    pub leaves: usize,
    /// Whether each tree is one long path. Otherwise it is balanced.
    pub is_chain: bool,
    /// The scores that its trees take turns in.
    pub outputs: usize,
    /// The largest value of a leaf.
    pub scale: f64,
}

impl ModelFile {
    /// A regressor that reads all of its features, which are numbers.
    pub fn new(features: usize, trees: usize, leaves: usize) -> Self {
        Self {
            seed: 0,
            features,
            read: 0..features,
            categories: Vec::new(),
            trees,
            leaves,
            is_chain: false,
            outputs: 1,
            scale: 1.0,
        }
    }

    pub fn json(&self) -> String {
        let rng = &mut StdRng::seed_from_u64(self.seed);
        let tree = |number| {
            let nodes: Vec<_> = (0..2 * self.leaves - 1).map(|index| self.node(index, rng)).collect();
            json!({"output": number % self.outputs, "nodes": nodes})
        };
        let trees: Vec<_> = (0..self.trees).map(tree).collect();
        let counts: Vec<_> = (0..self.features).map(|feature| self.count(feature).unwrap_or(0)).collect();
        let base = vec![0.0; self.outputs];
        json!({"format": "pdte", "version": 1, "features": self.features, "category_counts": counts,
               "base": base, "trees": trees})
        .to_string()
    }

    pub fn model(&self) -> Model {
        Model::from_bytes(self.json().as_bytes()).unwrap()
    }

    /// Rows end to end, in which one number in ten is missing.
    pub fn numbers(&self, rows: usize) -> Vec<f64> {
        let mut rng = StdRng::seed_from_u64(!self.seed);
        let number = |index| match self.count(index % self.features) {
            _ if rng.random_ratio(1, 10) => f64::NAN,
            Some(count) => rng.random_range(0..count + 2).into(),
            None => rng.random(),
        };
        (0..rows * self.features).map(number).collect()
    }

    /// The same as `f32`.
    pub fn rows(&self, rows: usize) -> Vec<Value> {
        self.numbers(rows).into_iter().map(|number| Value::from(number as f32)).collect()
    }

    fn count(&self, feature: usize) -> Option<u32> {
        self.categories.iter().find(|entry| entry.0 == feature).map(|entry| entry.1)
    }

    /// The splits come first. A balanced tree is numbered as a heap.
    fn node(&self, index: usize, rng: &mut StdRng) -> serde_json::Value {
        if index + 1 >= self.leaves {
            return json!({"value": [self.scale * rng.random_range(-1.0..1.0)]});
        }
        let (left, right) =
            if self.is_chain { (self.leaves + index, index + 1) } else { (2 * index + 1, 2 * index + 2) };
        let (feature, missing) =
            (rng.random_range(self.read.clone()), ["left", "right"][rng.random_range(0..2)]);
        let mut node = json!({"feature": feature, "missing": missing, "left": left, "right": right});
        match self.count(feature) {
            Some(count) => node["in"] = (0..count).filter(|_| rng.random()).collect(),
            None => node["threshold"] = rng.random::<f64>().into(),
        }
        node
    }
}
