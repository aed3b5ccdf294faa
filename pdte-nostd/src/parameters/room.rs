//! Room in a card for a model that grows.

use super::{Reveal, Shape, round_up};

/// How many times as large a model may become. By default it has only the room that rounding leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Room(f64);

impl Default for Room {
    fn default() -> Self {
        Self(1.0)
    }
}

impl Room {
    /// The largest factor.
    pub const MOST: f64 = 100.0;

    /// That of a factor from 1 to [`Self::MOST`].
    pub fn new(factor: f64) -> Option<Self> {
        (1.0..=Self::MOST).contains(&factor).then_some(Self(factor))
    }

    /// The factor.
    pub fn factor(self) -> f64 {
        self.0
    }

    /// What a count may grow to.
    pub fn grown(self, count: usize) -> usize {
        // The nearest double to 1.1 is a little more, which is not to make 10 into 12.
        libm::ceil(count as f64 * self.0 * (1.0 - 1e-12)) as usize
    }

    /// The bits of what a number may grow to, up to 64.
    pub fn grown_bits(self, number: u64) -> u32 {
        let grown = number.max((number as f64 * self.0) as u64);
        if self == Self::default() { number } else { grown }.max(1).ilog2() + 1
    }

    /// A shape with room for more than this many trees or pieces, and than this many leaves or tests in each. A list
    /// of thresholds has an output for each, so it cannot grow.
    pub(crate) fn around(self, shape: Shape, trees: usize, width: Option<usize>) -> Shape {
        let limited = |count: usize| count.try_into().unwrap_or(u32::MAX);
        let width = width.map_or(shape.width, |width| limited(self.grown(width).next_power_of_two()));
        match shape.reveal {
            Reveal::Totals { groups, .. } => {
                let groups = usize::from(groups);
                Shape {
                    trees: limited(groups * round_up(self.grown(trees.div_ceil(groups)))),
                    width,
                    ..shape
                }
            }
            Reveal::Bits { two_sided: true } => Shape { width, ..shape },
            Reveal::Bits { two_sided: false } => shape,
        }
    }
}
