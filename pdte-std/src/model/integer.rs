//! The integer trees of Level Up and SortingHat. A row goes left where x ≤ threshold.

use pdte_nostd::Precision;
use pdte_nostd::internal::model::{self as core, Forest, Route};
use pdte_nostd::internal::parameters::Room;

use super::json::Field;
use super::tree::{Builder, Node, Tree, features_read};
use crate::{Error, Remedy};

#[derive(Clone, Debug)]
pub struct IntegerTree(pub Tree<u64, i64>);

pub fn read(root: Field) -> Result<IntegerTree, Error> {
    Builder::default().tree(root, node).map(IntegerTree)
}

fn node(node: Field) -> Result<Node<Field, u64, i64>, Error> {
    // A whole number may be written with a point, as long as a double holds it exactly.
    let whole = |field: Field| {
        field.value.as_f64().filter(|x| x.fract() == 0.0 && x.abs() < 2f64.powi(53)).map(|x| x as i64)
    };
    let leaf = |field: Field| {
        field.value.as_i64().or(whole(field)).ok_or(field.not("an integer of 64 bits with its sign"))
    };
    let split = match (node.optional("type").map(Field::text).transpose()?, node.optional("leaf")) {
        (Some("leaf"), _) => return leaf(node.get("value")?).map(Node::Leaf),
        (Some("split"), _) => node,
        (Some(other), _) => return Err(Error::model(format!("a node has the unknown type {other:?}"))),
        (None, Some(value)) => return leaf(value).map(Node::Leaf),
        (None, None) => {
            node.optional("internal").ok_or(Error::model("a node is neither a split nor a leaf".into()))?
        }
    };
    if let Some(operator) =
        split.optional("op").map(Field::text).transpose()?.filter(|&operator| operator != "leq")
    {
        return Err(Error::Unsupported(format!("the operator {operator:?}")));
    }
    let threshold = split.get("threshold")?;
    let test = threshold.value.as_u64().or_else(|| whole(threshold)?.try_into().ok());
    let test = test.ok_or_else(|| threshold.not("an integer from 0 to 2^64 - 1"))?;
    Ok(Node::Split {
        feature: split.get("feature")?.index()?,
        test,
        left: split.get("left")?,
        right: split.get("right")?,
    })
}

impl IntegerTree {
    /// The bits of its largest threshold.
    pub fn bits(&self) -> u8 {
        self.bits_with(Room::default())
    }

    /// The same, if that may grow.
    pub fn bits_with(&self, room: Room) -> u8 {
        let thresholds = self
            .0
            .iter()
            .filter_map(|node| if let Node::Split { test, .. } = node { Some(*test) } else { None });
        room.grown_bits(thresholds.fold(0, u64::max)) as u8
    }

    pub fn compile(
        &self,
        precision: Precision,
        features: Option<usize>,
        room: Room,
    ) -> Result<Forest, Error> {
        let (bits, read) = (self.bits(), features_read(&self.0));
        let features = match (precision, features) {
            (Precision::F32 | Precision::F64, _) => {
                Err(format!("an integer tree needs a precision in bits, not {precision}"))
            }
            _ if precision.bits() < bits.into() => {
                Err(format!("a threshold takes {bits} bits, which is above the precision of {precision}"))
            }
            (_, None) => {
                let cause = "an integer tree does not record how many features a row has";
                return Err(Error::Settings(Remedy::GiveFeatures.settles(cause)));
            }
            (_, Some(features)) if features < read.max(1) => {
                Err(format!("the tree needs {} features, and rows have {features}", read.max(1)))
            }
            (_, Some(features)) => Ok(features),
        };
        let mut widest = 0;
        let nodes = self.0.iter().map(|node| match *node {
            Node::Split { feature, test, right, .. } => {
                core::Node::Split { feature, route: Route::above(test), right }
            }
            Node::Leaf(value) => {
                widest = widest.max(value as u64);
                core::Node::Leaf(vec![value as u64])
            }
        });
        let trees = vec![core::Tree(nodes.collect())];
        let chunks = room.grown_bits(widest).div_ceil(16) as u8;
        Ok(Forest {
            combinations: Vec::new(),
            features: features.map_err(Error::settings)?,
            precision,
            trees,
            groups: 1,
            per_leaf: 1,
            chunks,
        })
    }
}
