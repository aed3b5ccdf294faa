//! Decision trees over integer codes, and their plain walk.

use alloc::vec;
use alloc::vec::Vec;

use crate::encoding::largest;
use crate::error::at_most;
use crate::parameters::{Combinations, Reveal, Room, Shape, Wiring, round_up};
use crate::{Error, Precision, Value};

/// Which values a node sends right. Any split is one of these: a threshold is one cut, and a set
/// of categories is two for each run.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Route {
    /// Whether the least code goes right.
    pub least_right: bool,
    /// In rising order, the codes above which the direction changes.
    pub cuts: Vec<u64>,
    /// Whether a missing value goes right.
    pub missing_right: bool,
}

impl Route {
    /// Left where x ≤ `threshold`, and where x is missing.
    pub fn above(threshold: u64) -> Self {
        Self { least_right: false, cuts: vec![threshold], missing_right: false }
    }

    fn goes_right(&self, value: Value) -> bool {
        match value.code_vartime() {
            Some(code) => self.least_right ^ (self.cuts.partition_point(|&cut| cut < code) % 2 == 1),
            None => self.missing_right,
        }
    }
}

/// A node of a [`Tree`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    /// A decision.
    Split {
        /// The feature that it reads.
        feature: usize,
        /// Where each value goes.
        route: Route,
        /// The index of the right child. The left child is the next node.
        right: usize,
    },
    /// The values that a leaf adds to the totals.
    Leaf(Vec<u64>),
}

/// A tree, with its nodes in preorder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree(pub Vec<Node>);

impl Tree {
    /// The index and the depth of each leaf, from left to right.
    pub(super) fn leaves(&self) -> impl Iterator<Item = (usize, usize)> {
        // The depths of the nodes whose parents have come, with the next one's on top.
        let mut pending = vec![0];
        self.0.iter().enumerate().filter_map(move |(index, node)| match (node, pending.pop()?) {
            (Node::Leaf(_), depth) => Some((index, depth)),
            (Node::Split { .. }, depth) => {
                pending.extend([depth + 1; 2]);
                None
            }
        })
    }

    fn walk(&self, row: &[Value]) -> &[u64] {
        let mut index = 0;
        loop {
            match &self.0[index] {
                Node::Split { feature, route, right } if route.goes_right(row[*feature]) => index = *right,
                Node::Split { .. } => index += 1,
                Node::Leaf(values) => return values,
            }
        }
    }
}

/// Trees whose leaves add up, as [`Reveal::Totals`] describes.
#[derive(Clone, Debug)]
pub struct Forest {
    /// The values in a row, and their combinations.
    pub features: usize,
    /// The bytes of those [`Combinations`].
    pub combinations: Vec<u8>,
    /// Their type.
    pub precision: Precision,
    /// The trees. Tree i belongs to group i modulo `groups`.
    pub trees: Vec<Tree>,
    /// How many sets of totals there are.
    pub groups: usize,
    /// The values in each leaf.
    pub per_leaf: usize,
    /// The 16-bit pieces of a value.
    pub chunks: u8,
}

impl Forest {
    /// The values in a row.
    pub fn row_length(&self) -> usize {
        self.features - Combinations(&self.combinations).count()
    }

    /// The totals for a row, by walking each tree in the clear.
    pub fn walk(&self, row: &[Value]) -> Vec<u64> {
        let value = |feature| Combinations(&self.combinations).value(row, feature, self.precision);
        let row = Vec::from_iter((0..self.features).map(value));
        let mut totals = vec![0u64; self.groups * self.per_leaf];
        for (index, tree) in self.trees.iter().enumerate() {
            let group = &mut totals[index % self.groups * self.per_leaf..];
            for (total, &value) in group.iter_mut().zip(tree.walk(&row)) {
                *total = total.wrapping_add(value) & largest(16 * u32::from(self.chunks));
            }
        }
        totals
    }

    /// The widths that it can be cut to: from the least that holds its longest path, to the least that cuts nothing,
    /// both with some room.
    pub fn widths(&self, room: Room) -> impl Iterator<Item = usize> {
        let depth = self.trees.iter().flat_map(Tree::leaves).map(|(_, depth)| depth).max().unwrap_or(0);
        let leaves = self.trees.iter().map(|tree| tree.0.len().div_ceil(2)).max().unwrap_or(1);
        let [least, most] =
            [room.grown(depth) + 1, room.grown(leaves)].map(|count| count.next_power_of_two().ilog2());
        (least..=most.max(least)).map(|log| 1 << log)
    }

    /// The padded shape, for trees of at most `width` leaves and tests. The count of each group's
    /// trees keeps three significant bits.
    pub fn shape(&self, width: usize) -> Result<Shape, Error> {
        at_most("features", self.features as u64, u32::MAX.into())?;
        at_most("classes or outputs", (self.groups * self.per_leaf) as u64, 256)?;
        if self.trees.is_empty() || self.groups == 0 {
            return Err(Error::InvalidModel("it has no trees"));
        }
        let rounds = round_up(self.trees.len().div_ceil(self.groups));
        let (groups, per_leaf) = (self.groups as u16, self.per_leaf as u16);
        Ok(Shape {
            features: self.features as u32,
            precision: self.precision,
            trees: (rounds * self.groups) as u32,
            width: width.next_power_of_two() as u32,
            reveal: Reveal::Totals { groups, per_leaf, chunks: self.chunks },
            batch: 1,
            wiring: Wiring::Direct,
        })
    }
}
