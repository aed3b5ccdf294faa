//! The public sizes of a model.

use serde::{Deserialize, Serialize};

use super::Wiring;
use crate::error::at_most;
use crate::{Error, Precision};

/// What a response opens to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reveal {
    /// Sums over the trees, modulo 2^(16·`chunks`). The trees take turns in `groups` (a boosted
    /// model's classes), and each leaf adds to its group's `per_leaf` totals.
    Totals {
        /// How many sets of totals there are.
        groups: u16,
        /// The values in each leaf.
        per_leaf: u16,
        /// The 16-bit pieces of a value.
        chunks: u8,
    },
    /// One bit for each "tree", which is then a sum of its tests.
    Bits {
        /// Whether a test may be a range with two ends.
        two_sided: bool,
    },
}

/// The sizes of a forest that is cut into pieces, and whose comparisons are routed to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Routing {
    /// The [columns](super::Categorical) that the features take.
    pub columns: u32,
    /// Whether any feature is categorical.
    pub has_categories: bool,
    /// The equal runs of pieces, each with comparisons of its own.
    pub groves: u32,
    /// The comparisons that a grove has room for in each column.
    pub comparators: u32,
}

impl Routing {
    /// The most comparators of all the columns in all the groves.
    pub const MOST_COMPARATORS: u64 = 1 << 26;

    fn check(&self, shape: &Shape) -> Result<(), Error> {
        at_most("pieces of trees", shape.trees.into(), 1 << 18)?;
        at_most("columns of features and categories", self.columns.into(), 1 << 15)?;
        at_most("groves", self.groves.into(), shape.trees.into())?;
        let comparators =
            u64::from(self.groves) * u64::from(self.columns) * u64::from(self.comparators.min(1 << 30));
        at_most("comparisons after padding", comparators, Self::MOST_COMPARATORS)?;
        if comparators == 0 || matches!(shape.reveal, Reveal::Bits { .. }) {
            return Err(Error::InvalidCard("it routes no comparisons, or has no trees to route them to"));
        }
        Ok(())
    }
}

/// The least count from `count` on that has at most three significant bits.
pub fn round_up(count: usize) -> usize {
    count.next_multiple_of(1 << count.max(1).ilog2().saturating_sub(2))
}

/// All that the circuit depends on. Models of one shape cannot be told apart by their responses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The values in a row, and the [combinations](super::Combinations) of those.
    pub features: u32,
    /// Their type.
    pub precision: Precision,
    /// The trees, or the pieces of a routed forest, padded.
    pub trees: u32,
    /// A power of two that no tree's leaves or tests exceed.
    pub width: u32,
    /// What the client learns.
    pub reveal: Reveal,
    /// The most rows in one query.
    pub batch: u32,
    /// Whether the trees are whole, or cut into pieces.
    pub wiring: Wiring<Routing>,
}

impl Shape {
    /// Refuses a shape beyond the limits, which also keep every index under 2^31.
    pub fn check(&self) -> Result<(), Error> {
        if !(1..=64).contains(&self.precision.bits()) {
            return Err(Error::Bits(self.precision.bits()));
        }
        at_most("features", self.features.into(), 10_000)?;
        match self.wiring {
            Wiring::Routed(routing) => routing.check(self)?,
            Wiring::Direct => at_most("trees", self.trees.into(), 1 << 14)?,
        }
        at_most("leaves or comparisons in one tree", self.width.into(), 1 << 17)?;
        at_most("leaves after padding", u64::from(self.trees) * u64::from(self.width), 1 << 22)?;
        at_most("rows in a query", self.batch.into(), 1 << 16)?;
        if let Reveal::Totals { groups, per_leaf, chunks } = self.reveal {
            at_most("classes or outputs", u64::from(groups) * u64::from(per_leaf), 256)?;
            if groups == 0 || per_leaf == 0 || !(1..=4).contains(&chunks) {
                return Err(Error::InvalidCard("its leaves hold no value, or one wider than 64 bits"));
            }
        }
        if self.features == 0 || self.trees == 0 || self.batch == 0 || !self.width.is_power_of_two() {
            return Err(Error::InvalidCard("a size is zero, or the trees' width is no power of two"));
        }
        let outputs = u64::from(self.batch) * u64::from(self.trees) * self.tree_outputs() as u64;
        at_most("values in a response", outputs, 1 << 30)
    }

    /// The columns that the features take.
    pub fn columns(&self) -> usize {
        self.wiring.routed().map_or(self.features, |routing| routing.columns) as usize
    }

    /// Whether any feature is sent as a category.
    pub fn has_categories(&self) -> bool {
        self.wiring.routed().is_some_and(|routing| routing.has_categories)
    }

    /// The totals of one row.
    pub fn totals(&self) -> usize {
        match self.reveal {
            Reveal::Totals { groups, per_leaf, .. } => usize::from(groups) * usize::from(per_leaf),
            Reveal::Bits { .. } => self.trees as usize,
        }
    }

    /// The trees that add to one total.
    pub fn trees_in_group(&self) -> usize {
        match self.reveal {
            Reveal::Totals { groups, .. } => (self.trees as usize).div_ceil(groups.into()),
            Reveal::Bits { .. } => 1,
        }
    }

    /// The 16-bit pieces of a leaf's value.
    pub fn chunks(&self) -> u8 {
        match self.reveal {
            Reveal::Totals { chunks, .. } => chunks,
            Reveal::Bits { .. } => 0,
        }
    }

    /// The plaintext values sent for each leaf: its blinded path sum, then its values' chunks.
    pub fn planes(&self) -> usize {
        match self.reveal {
            Reveal::Totals { per_leaf, chunks, .. } => 1 + usize::from(per_leaf) * usize::from(chunks),
            Reveal::Bits { .. } => 1,
        }
    }

    /// The leaves sent for each tree.
    pub fn leaves(&self) -> usize {
        match self.reveal {
            Reveal::Totals { .. } => self.width as usize,
            Reveal::Bits { .. } => 1,
        }
    }

    /// The plaintext values sent for each tree and row.
    pub fn tree_outputs(&self) -> usize {
        self.leaves() * self.planes()
    }
}
