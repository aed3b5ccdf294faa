//! pdte's own JSON format, which `docs/models.md` specifies.

use pdte_nostd::internal::card::Link;

use super::ensemble::Ensemble;
use super::json::Field;
use super::rule::{Rule, Set};
use super::tree::{Builder, Node, entry};
use crate::Error;

const KEYS: &[&str] = &[
    "format",
    "version",
    "features",
    "feature_names",
    "categories",
    "category_counts",
    "labels",
    "inputs",
    "link",
    "base",
    "trees",
    "comment",
];
const NODE_KEYS: &[&str] = &["value", "feature", "threshold", "in", "missing", "left", "right"];

/// A misspelt key would otherwise silently mean its default.
fn known_keys(object: Field, keys: &[&str]) -> Result<(), Error> {
    let members = object.value.as_object().ok_or_else(|| object.not("an object"))?;
    let unknown = members.keys().find(|key| !keys.contains(&key.as_str()));
    unknown.map_or(Ok(()), |key| Err(Error::Model(format!("it has the unknown key \"{key}\""))))
}

fn choice<T: Copy>(object: Field, name: &'static str, choices: &[(&str, T)]) -> Result<T, Error> {
    let text = object.optional(name).map_or(Ok(choices[0].0), Field::text)?;
    let chosen = choices.iter().find(|choice| choice.0 == text);
    chosen.map(|choice| choice.1).ok_or_else(|| Error::Unsupported(format!("\"{text}\" for \"{name}\"")))
}

pub fn read(root: Field) -> Result<Ensemble, Error> {
    match root.get("version")?.index()? {
        1 => known_keys(root, KEYS)?,
        version => return Err(Error::Unsupported(format!("version {version} of pdte's model format"))),
    }
    let links = [
        ("identity", Link::Identity),
        ("logistic", Link::Logistic),
        ("softmax", Link::Softmax),
        ("exp", Link::Exp),
    ];
    let single = choice(root, "inputs", &[("f64", false), ("f32", true)])?;
    let mut builder = Builder::default();
    let trees = root.get("trees")?.each(|tree| {
        known_keys(tree, &["output", "nodes"])?;
        let nodes = tree.get("nodes")?.each(Ok)?;
        let output = tree.optional("output").map_or(Ok(0), Field::index)?;
        Ok((output, builder.tree(0, |index| node(entry(&nodes, index, "nodes")?, single))?))
    })?;
    let base = root.get("base")?.each(Field::number)?;
    Ok(Ensemble {
        feature_names: root.list("feature_names", Field::word)?,
        categories: root.list("categories", |names| names.each(Field::word))?,
        category_counts: root.list("category_counts", Field::index)?,
        labels: root.list("labels", Field::word)?,
        ..Ensemble::new(root.get("features")?.index()?, choice(root, "link", &links)?, base, trees)
    })
}

fn node(node: Field, single: bool) -> Result<Node<usize>, Error> {
    known_keys(node, NODE_KEYS)?;
    let input = |x: f64| if single { f64::from(x as f32) } else { x };
    let missing_right = choice(node, "missing", &[("right", true), ("left", false)])?;
    let test = match (node.optional("value"), node.optional("threshold"), node.optional("in")) {
        (Some(values), None, None) => return values.each(Field::number).map(Node::Leaf),
        (None, Some(threshold), None) => match threshold.number()? {
            number if number.is_nan() => return Err(threshold.not("a number")),
            number => Rule::new([number], |x| input(x) > number, missing_right),
        },
        (None, None, Some(members)) => {
            let set = Set::new(members.each(Field::number)?);
            Rule::new(set.points(), |x| !set.contains(input(x)), missing_right)
        }
        _ => {
            return Err(Error::Model(
                "a node needs exactly one of \"value\", \"threshold\" and \"in\"".into(),
            ));
        }
    };
    let index = |name| node.get(name)?.index();
    Ok(Node::Split { feature: index("feature")?, test, left: index("left")?, right: index("right")? })
}
