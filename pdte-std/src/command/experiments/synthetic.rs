//! Random inputs, the same in every run.

use anyhow::Result;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::Model;

pub struct Synthetic {
    rng: StdRng,
    bits: u8,
}

impl Synthetic {
    pub fn new(bits: u8) -> Self {
        Self { rng: StdRng::seed_from_u64(0), bits }
    }

    fn number(&mut self) -> u64 {
        self.rng.random::<u64>() >> (64 - self.bits)
    }

    pub fn numbers(&mut self, count: usize) -> Vec<u64> {
        (0..count).map(|_| self.number()).collect()
    }

    /// A balanced tree of this many decision nodes.
    pub fn tree(&mut self, nodes: usize, features: usize) -> Result<Model> {
        Ok(Model::from_bytes(self.node(nodes, features).to_string().as_bytes())?)
    }

    fn node(&mut self, nodes: usize, features: usize) -> Value {
        if nodes == 0 {
            return json!({"type": "leaf", "value": self.rng.random::<u8>()});
        }
        let [left, right] = [nodes / 2, (nodes - 1) / 2].map(|nodes| self.node(nodes, features));
        json!({"type": "split", "feature": self.rng.random_range(0..features), "threshold": self.number(), "left": left, "right": right})
    }
}
