//! A model as SumPath sees it: a list of tests, and a linear map from their bits to path sums.
//!
//! A leaf's path sum counts the nodes above it at which the row turns away from it, so it is zero
//! at the result alone. Number the leaves from left to right. A node that goes right adds one to
//! the run of leaves on its left, and one that goes left adds one to the run on its right.

use alloc::vec;
use alloc::vec::Vec;

use super::forest::{Forest, Node, Route, Tree};
use crate::Error;
use crate::bfv::PLAIN_MODULUS;
use crate::encoding::largest;
use crate::error::at_most;
use crate::parameters::{Precision, Reveal, Shape};

/// A condition on a feature. A missing value meets none, which is how each node gets its own
/// direction for missing values at no cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predicate {
    /// x > t.
    Above(u64),
    /// x < t.
    Below(u64),
    /// low ≤ x ≤ high, under RCC alone.
    Within(u64, u64),
}

/// One comparison, and its column of the linear map.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    pub feature: usize,
    pub predicate: Predicate,
    /// The test's bit adds `sign` to the leaves from the first of these up to the second, and takes
    /// it from those from the second up to the third.
    pub leaves: [u32; 3],
    pub sign: i32,
}

impl Test {
    /// What fills a tree up to its width.
    pub const PADDING: Self = Self { feature: 0, predicate: Predicate::Below(0), leaves: [0; 3], sign: 1 };

    /// The entry of the linear map for a leaf.
    #[inline]
    pub fn weight(&self, leaf: u32) -> i32 {
        let [start, middle, end] = self.leaves.map(|bound| i32::from(leaf >= bound));
        self.sign * (start - 2 * middle + end)
    }
}

#[derive(Clone, Debug, Default)]
struct Paths {
    tests: Vec<Test>,
    /// For each leaf, its path sum when every test fails, and its values.
    leaves: Vec<(u32, Vec<u64>)>,
}

/// The server's private input to the circuit.
#[derive(Clone, Debug)]
pub struct Program {
    shape: Shape,
    trees: Vec<Paths>,
}

impl Program {
    /// The program that gives a forest's totals.
    pub fn forest(forest: &Forest) -> Result<Self, Error> {
        forest.shape(1)?.check()?;
        let trees: Vec<_> = forest.trees.iter().map(|tree| paths(forest, tree)).collect::<Result<_, _>>()?;
        let width = trees.iter().map(|tree| tree.tests.len().max(tree.leaves.len())).max().unwrap_or(1);
        Self::new(forest.shape(width)?, trees)
    }

    /// The program that gives [x ≤ t] for one integer x and each threshold t.
    pub fn thresholds(bits: u8, thresholds: &[u64]) -> Result<Self, Error> {
        let at_most = |&threshold| bit(1, -1, [Predicate::Above(threshold)]);
        Self::bits(bits, false, thresholds.iter().map(at_most).collect(), thresholds.iter().copied().max())
    }

    /// The program that gives one bit: whether an integer lies in any of these inclusive ranges.
    pub fn ranges(bits: u8, ranges: &[(u64, u64)]) -> Result<Self, Error> {
        if ranges.iter().any(|(low, high)| low > high) {
            return Err(Error::EmptyRange);
        }
        // Overlaps would count twice, and tell the client how many ranges hold its value.
        let mut disjoint = ranges.to_vec();
        disjoint.sort_unstable();
        disjoint.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            kept.1 = if overlaps { kept.1.max(next.1) } else { kept.1 };
            overlaps
        });
        let mut tree = bit(0, 1, disjoint.iter().map(|&(low, high)| Predicate::Within(low, high)));
        tree.tests.resize(ranges.len(), Test::PADDING);
        Self::bits(bits, true, vec![tree], disjoint.last().map(|range| range.1))
    }

    fn bits(bits: u8, two_sided: bool, trees: Vec<Paths>, highest: Option<u64>) -> Result<Self, Error> {
        let highest = highest.ok_or(Error::InvalidModel("it has nothing to compare with"))?;
        at_most("thresholds", trees.len() as u64, 1 << 14)?;
        let shape = Shape {
            features: 1,
            precision: Precision::Bits(bits),
            trees: trees.len() as u32,
            width: trees[0].tests.len().next_power_of_two() as u32,
            reveal: Reveal::Bits { two_sided },
            batch: 1,
        };
        let program = Self::new(shape, trees)?;
        if highest > largest(bits.into()) { Err(Error::AbovePrecision(bits.into())) } else { Ok(program) }
    }

    fn new(shape: Shape, trees: Vec<Paths>) -> Result<Self, Error> {
        shape.check().map(|()| Self { shape, trees })
    }

    /// A program that is all padding.
    pub(crate) fn blank(shape: Shape) -> Self {
        Self { shape, trees: Vec::new() }
    }

    /// The least shape that holds it, for one row a query.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Whether it can be padded to a shape.
    pub fn fits(&self, shape: &Shape) -> bool {
        let Shape { trees, width, batch, .. } = *shape;
        Shape { trees, width, batch, ..self.shape } == *shape
            && self.shape.width <= width
            && match shape.reveal {
                Reveal::Totals { .. } => self.trees.len() <= trees as usize,
                Reveal::Bits { .. } => self.trees.len() == trees as usize,
            }
    }

    /// A tree's tests, without padding.
    pub(crate) fn tests(&self, tree: usize) -> &[Test] {
        self.trees.get(tree).map_or(&[], |tree| &tree.tests)
    }

    /// A tree's test, or padding.
    pub(crate) fn test(&self, tree: usize, index: usize) -> &Test {
        self.tests(tree).get(index).unwrap_or(&Test::PADDING)
    }

    /// A leaf's path sum when every test fails, and its values. A padding leaf is never reached,
    /// and a padding tree is one leaf that adds nothing.
    pub(crate) fn leaf(&self, tree: usize, leaf: usize) -> (u32, &[u64]) {
        match self.trees.get(tree).map(|tree| tree.leaves.get(leaf)) {
            Some(Some((offset, values))) => (*offset, values),
            None if leaf == 0 => (0, &[]),
            _ => (1, &[]),
        }
    }
}

/// A "tree" whose one path sum is `offset` plus `sign` times the number of predicates met.
fn bit(offset: u32, sign: i32, predicates: impl IntoIterator<Item = Predicate>) -> Paths {
    let tests =
        predicates.into_iter().map(|predicate| Test { feature: 0, predicate, leaves: [0, 1, 1], sign });
    Paths { tests: tests.collect(), leaves: vec![(offset, Vec::new())] }
}

fn paths(forest: &Forest, tree: &Tree) -> Result<Paths, Error> {
    let malformed = Error::InvalidModel("a tree's nodes are not in preorder");
    let mut leaves_before = vec![0];
    for (index, node) in tree.0.iter().enumerate() {
        leaves_before.push(leaves_before[index] + u32::from(matches!(node, Node::Leaf(_))));
    }
    let mut paths = Paths::default();
    // Subtrees still to visit: their nodes, their path sum when every test fails, and their depth.
    let mut pending = vec![(0..tree.0.len(), 0, 0)];
    while let Some((nodes, offset, depth)) = pending.pop() {
        // A path sum must not wrap around to zero.
        at_most("levels in a tree", depth, u64::from(PLAIN_MODULUS) - 1)?;
        match tree.0.get(nodes.start).ok_or(malformed)? {
            Node::Leaf(values) if nodes.len() == 1 && values.len() == forest.per_leaf => {
                paths.leaves.push((offset, values.clone()));
            }
            Node::Split { feature, route, right } if (nodes.start + 2..nodes.end).contains(right) => {
                if *feature >= forest.features {
                    return Err(Error::InvalidModel("a node reads a feature that rows do not have"));
                }
                let leaves = [nodes.start, *right, nodes.end].map(|node| leaves_before[node]);
                let (base, terms) = terms(route, forest.precision)?;
                let tests = terms.into_iter().map(|(sign, predicate)| Test {
                    feature: *feature,
                    predicate,
                    leaves,
                    sign,
                });
                paths.tests.extend(tests);
                pending.push((*right..nodes.end, offset + 1 - base, depth + 1));
                pending.push((nodes.start + 1..*right, offset + base, depth + 1));
            }
            _ => return Err(malformed),
        }
    }
    Ok(paths)
}

/// [goes right] as a constant and a signed sum of predicates. The constant is the direction of a
/// missing value, and the predicates mark the codes that go the other way.
fn terms(route: &Route, precision: Precision) -> Result<(u32, Vec<(i32, Predicate)>), Error> {
    let highest = largest(precision.bits());
    if !route.cuts.is_sorted() || route.cuts.last() > Some(&highest) {
        return Err(Error::InvalidModel("a threshold is above the precision"));
    }
    let base = if matches!(precision, Precision::Bits(_)) { route.least_right } else { route.missing_right };
    let mut sign = if base { -1 } else { 1 };
    let mut cuts = route.cuts.iter().copied();
    let mut terms = Vec::new();
    if route.least_right != base {
        // Only floats come here, and none has the highest code.
        terms.push((sign, Predicate::Below(cuts.next().map_or(highest, |cut| cut.min(highest - 1) + 1))));
    }
    for cut in cuts {
        terms.push((sign, Predicate::Above(cut)));
        sign = -sign;
    }
    Ok((base.into(), terms))
}
