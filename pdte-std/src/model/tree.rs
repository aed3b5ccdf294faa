//! Trees as the readers give them, and the limits that they are held to.

use super::rule::Rule;
use crate::Error;

pub const MOST_TREES: usize = 10_000;
pub const MOST_NODES: usize = 1_000_000;
pub const MOST_DEPTH: usize = 2_000;
pub const MOST_FEATURES: usize = 10_000;
pub const MOST_OUTPUTS: usize = 256;
/// Leaf values and comparisons together. Subtrees that a file shares are counted each time.
pub const MOST_NUMBERS: usize = 16_000_000;

/// A node. In a file, its children are whatever names them there. In a [`Tree`] they are indices,
/// and the left one is the next node.
#[derive(Clone, Debug)]
pub enum Node<Child, Test = Rule, Leaf = Vec<f64>> {
    Split { feature: usize, test: Test, left: Child, right: Child },
    Leaf(Leaf),
}

/// Nodes in preorder.
pub type Tree<Test = Rule, Leaf = Vec<f64>> = Vec<Node<usize, Test, Leaf>>;

/// Refuses a count above its limit.
pub fn at_most(what: &str, found: usize, most: usize) -> Result<usize, Error> {
    if found > most {
        Err(Error::model(format!("it has more than {most} {what}, which is the limit")))
    } else {
        Ok(found)
    }
}

/// How many numbers a part of a node holds.
pub trait Weight {
    fn weight(&self) -> usize {
        1
    }
}

impl Weight for u64 {}
impl Weight for i64 {}

impl Weight for Rule {
    fn weight(&self) -> usize {
        self.cuts().len()
    }
}

impl Weight for Vec<f64> {
    fn weight(&self) -> usize {
        self.len()
    }
}

/// Builds a model's trees, and stops as soon as together they pass a limit.
#[derive(Default)]
pub struct Builder {
    trees: usize,
    nodes: usize,
    numbers: usize,
}

impl Builder {
    /// The nodes that `root` reaches. Errors name the tree.
    pub fn tree<Child, Test: Weight, Leaf: Weight>(
        &mut self,
        root: Child,
        mut read: impl FnMut(Child) -> Result<Node<Child, Test, Leaf>, Error>,
    ) -> Result<Tree<Test, Leaf>, Error> {
        let number = self.trees;
        self.trees = at_most("trees", number + 1, MOST_TREES)?;
        let mut tree = Tree::new();
        // Each with its depth and, for a right child, its parent.
        let mut pending = vec![(root, 0, None::<usize>)];
        while let Some((child, depth, parent)) = pending.pop() {
            let index = tree.len();
            self.nodes = at_most("nodes", self.nodes + 1, MOST_NODES)?;
            if depth > MOST_DEPTH {
                return Err(Error::model(format!(
                    "tree {number} has a cycle, or is deeper than the limit of {MOST_DEPTH}"
                )));
            }
            if let Some(Node::Split { right, .. }) = parent.map(|parent| &mut tree[parent]) {
                *right = index;
            }
            tree.push(match read(child).map_err(|error| error.within(format_args!("tree {number}")))? {
                Node::Leaf(leaf) => {
                    self.numbers += leaf.weight();
                    Node::Leaf(leaf)
                }
                Node::Split { feature, test, left, right } => {
                    at_most("features", feature.saturating_add(1), MOST_FEATURES)?;
                    self.numbers += test.weight();
                    pending.extend([(right, depth + 1, Some(index)), (left, depth + 1, None)]);
                    Node::Split { feature, test, left: index + 1, right: 0 }
                }
            });
            at_most("leaf values and comparisons", self.numbers, MOST_NUMBERS)?;
        }
        Ok(tree)
    }
}

/// The features that a tree needs a row to have.
pub fn features_read<Test, Leaf>(tree: &Tree<Test, Leaf>) -> usize {
    tree.iter()
        .map(|node| if let Node::Split { feature, .. } = node { feature + 1 } else { 0 })
        .max()
        .unwrap_or(0)
}

/// An entry of one of a file's parallel lists.
pub fn entry<T: Clone>(list: &[T], index: usize, name: &str) -> Result<T, Error> {
    list.get(index).cloned().ok_or_else(|| Error::model(format!("{name} has no entry {index}")))
}

/// A number from a file that has to be an index.
pub fn index(number: f64, name: &str) -> Result<usize, Error> {
    let is_index = (0.0..=f64::from(u32::MAX)).contains(&number) && number.fract() == 0.0;
    if is_index {
        Ok(number as usize)
    } else {
        Err(Error::model(format!("{name} is {number}, which is no index or count")))
    }
}

impl Error {
    /// Says where in a model an error is.
    pub(super) fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Model(cause) => Self::Model(cause.after(format_args!("{place}: "))),
            other => other,
        }
    }
}
