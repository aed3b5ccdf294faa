//! CatBoost's models, with numeric and categorical features.

mod binary;
mod features;
mod flat;
mod keys;
mod splits;
mod statistics;
mod task;

use std::cmp::Reverse;

use features::Features;
use keys::Keys;
use pdte_nostd::internal::card::Link;
use splits::{Split, Splits};

use super::Schema;
use super::ensemble::{Ensemble, leaves, unknown_field};
use super::json::Field;
use super::tree::{Builder, Node, Tree};
use crate::Error;

/// The fields that are read, or that are known not to bear on a prediction.
const KEYS: &[&str] =
    &["ctr_data", "features_info", "model_info", "oblivious_trees", "scale_and_bias", "trees"];

/// With a `loss` it is a regressor's, whatever the file says of its loss and its classes.
pub fn read_binary(bytes: &[u8], loss: Option<&str>, schema: &Schema) -> Result<Ensemble, Error> {
    let mut root = binary::as_json(bytes)?;
    if let Some(loss) = loss {
        root["model_info"] = serde_json::json!({"params": {"loss_function": {"type": loss}}});
    }
    read_either(Field::root(&root), schema)
}

pub fn read(root: Field, schema: &Schema) -> Result<Ensemble, Error> {
    statistics::check_json(root, task::loss(root.optional("model_info"))?.as_deref())?;
    read_either(root, schema)
}

fn read_either(root: Field, schema: &Schema) -> Result<Ensemble, Error> {
    let (info, statistics) = (root.get("features_info")?, statistics::read(root)?);
    let keys = Keys::find(&statistics.1)?;
    let features = Features::read(info, &keys, schema)?;
    let (scale, mut base) = scale_and_bias(root)?;
    let mut forest = Forest {
        builder: Builder::default(),
        splits: Splits::new(info, &features, &statistics, &keys)?,
        scale,
    };
    let mut trees = root.list("oblivious_trees", |tree| forest.oblivious(tree))?;
    trees.extend(root.list("trees", |tree| forest.nested(tree))?);

    let scores = trees.iter().flat_map(leaves).next().map_or(1, Vec::len);
    if base.iter().all(|&bias| bias == 0.0) {
        base = vec![0.0; scores];
    }
    let trees = trees.into_iter().map(|tree| (0, tree)).collect();
    let mut model = Ensemble {
        combinations: forest.splits.combinations,
        ..Ensemble::new(features.count, Link::Identity, base, trees)
    };
    features.describe(&mut model);
    model.untested.extend(root.unknown_key(KEYS).map(unknown_field));
    task::complete(model, root.optional("model_info"), schema)
}

/// A number, or a list with one for each score.
fn numbers(field: Field, scale: f64) -> Result<Vec<f64>, Error> {
    let scaled = |number: Field| Ok(scale * number.number()?);
    if field.value.is_array() { field.each(scaled) } else { Ok(vec![scaled(field)?]) }
}

fn scale_and_bias(root: Field) -> Result<(f64, Vec<f64>), Error> {
    match root.list("scale_and_bias", Ok)?[..] {
        [] => Ok((1.0, Vec::new())),
        [scale, bias] => Ok((scale.number()?, numbers(bias, 1.0)?)),
        [first, ..] => Err(first.not("a scale and a bias")),
    }
}

struct Forest<'a> {
    builder: Builder,
    splits: Splits<'a>,
    scale: f64,
}

/// A node as the file has it.
enum Saved<Place> {
    Split(Split, [Place; 2]),
    Leaf(Vec<f64>),
}

impl Forest<'_> {
    /// Every level of an oblivious tree has one split, and level i gives bit i of the leaf's number.
    ///
    /// So the levels may be taken in any order. Statistics come after the splits that may be their conditions, and the
    /// largest first, since each level is there twice as often as the one above.
    fn oblivious(&mut self, tree: Field) -> Result<Tree, Error> {
        let mut levels =
            Vec::from_iter(tree.list("splits", |split| self.splits.read(split))?.into_iter().zip(0..));
        levels.sort_by_key(|&(split, _)| self.splits.size(split).map(Reverse));
        let (values, depth) = (numbers(tree.get("leaf_values")?, self.scale)?, levels.len());
        let scores = if depth < 32 { values.len() >> depth } else { 0 };
        if scores == 0 || scores << depth != values.len() {
            return Err(Error::model(format!("a tree of depth {depth} has {} leaf values", values.len())));
        }
        self.tree((0, 0), |_, (above, leaf): (usize, usize)| {
            Ok(match levels.get(above) {
                Some(&(split, level)) => {
                    Saved::Split(split, [(above + 1, leaf), (above + 1, leaf | 1 << level)])
                }
                None => Saved::Leaf(values[leaf * scores..][..scores].to_vec()),
            })
        })
    }

    /// A tree that was grown by depth or by loss.
    fn nested(&mut self, root: Field) -> Result<Tree, Error> {
        let scale = self.scale;
        self.tree(root, |splits, node| {
            Ok(match node.optional("split") {
                Some(split) => Saved::Split(splits.read(split)?, [node.get("left")?, node.get("right")?]),
                None => Saved::Leaf(numbers(node.get("value")?, scale)?),
            })
        })
    }

    /// A statistic's conditions are nearly always splits above it. One that is not is put there, with the whole
    /// subtree on both of its sides. So no threshold leaves the server.
    fn tree<Place: Copy>(
        &mut self,
        root: Place,
        saved: impl Fn(&Splits, Place) -> Result<Saved<Place>, Error>,
    ) -> Result<Tree, Error> {
        let splits = &mut self.splits;
        self.builder.tree((root, Vec::new()), |(place, path): (Place, Vec<(Split, bool)>)| {
            let (split, children) = match saved(splits, place)? {
                Saved::Split(split, children) => (split, children),
                Saved::Leaf(values) => return Ok(Node::Leaf(values)),
            };
            let outcome = |condition: &Split| {
                path.iter().find(|(above, _)| above == condition).map(|&(_, is_right)| is_right)
            };
            let conditions = splits.conditions(split);
            let (split, children, outcomes) =
                match conditions.iter().find(|condition| outcome(condition).is_none()) {
                    Some(&open) => (open, [place; 2], 0),
                    None => (
                        split,
                        children,
                        conditions.iter().rev().fold(0, |bits, condition| {
                            2 * bits + usize::from(outcome(condition) == Some(true))
                        }),
                    ),
                };
            let (feature, test) = splits.rule(split, outcomes)?;
            let child = |is_right: bool| {
                (children[usize::from(is_right)], [&path[..], &[(split, is_right)]].concat())
            };
            Ok(Node::Split { feature, test, left: child(false), right: child(true) })
        })
    }
}
