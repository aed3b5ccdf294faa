//! The bytes of a chain, as a server makes them.

use alloc::vec::Vec;

use super::{CURVE, FIRST_FUNCTION, FUNCTIONS, Function, SUM};
use crate::card::Link;

/// Makes the bytes of a chain, for [`check`](super::Chain::check) to check. Each method gives the index of the first value that it
/// appends.
#[derive(Clone, Debug)]
pub struct ChainWriter {
    bytes: Vec<u8>,
    values: usize,
}

impl ChainWriter {
    /// Starts on so many scores.
    pub fn new(scores: usize, outputs: usize) -> Self {
        let mut writer = Self { bytes: Vec::new(), values: scores };
        writer.count(outputs);
        writer
    }

    /// The values so far, scores included.
    pub fn values(&self) -> usize {
        self.values
    }

    /// A function of some consecutive values.
    pub fn apply(&mut self, function: Function, first: usize, count: usize) -> usize {
        let links = Link::ALL.iter().map(|&link| Function::Link(link)).zip(0..);
        let mut numbered = links.chain(FUNCTIONS.into_iter().zip(FIRST_FUNCTION..));
        self.bytes.extend(numbered.find(|&(known, _)| known == function).map(|(_, number)| number));
        self.count(first);
        self.count(count);
        self.appended(function.outputs(count))
    }

    /// A constant, plus values by their indices and weights.
    pub fn sum(&mut self, constant: f64, terms: &[(usize, f64)]) -> usize {
        self.bytes.push(SUM);
        self.bytes.extend(constant.to_le_bytes());
        self.count(terms.len());
        for &(index, weight) in terms {
            self.count(index);
            self.bytes.extend(weight.to_le_bytes());
        }
        self.appended(1)
    }

    /// A curve of at most 65,535 knots.
    pub fn curve(&mut self, value: usize, knots: &[(f64, f64)]) -> usize {
        self.bytes.push(CURVE);
        self.count(value);
        self.count(knots.len());
        self.bytes.extend(knots.iter().flat_map(|&(x, y)| [x, y]).flat_map(f64::to_le_bytes));
        self.appended(1)
    }

    /// The chain's bytes.
    pub fn finish(self) -> Vec<u8> {
        self.bytes
    }

    fn count(&mut self, count: usize) {
        self.bytes.extend(u16::try_from(count).unwrap_or(u16::MAX).to_le_bytes());
    }

    fn appended(&mut self, count: usize) -> usize {
        self.values += count;
        self.values - count
    }
}
