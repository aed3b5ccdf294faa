//! ONNX-ML's `TreeEnsembleClassifier`, `TreeEnsembleRegressor` and `TreeEnsemble`.

mod graph;
mod nodes;
mod proto;

use nodes::Nodes;
use pdte_nostd::internal::card::Link;
use prost::Message;
use proto::Operator;

use super::ensemble::Ensemble;
use super::tree::{MOST_OUTPUTS, Node, Tree, at_most, features_read};
use crate::Error;

pub fn read(bytes: &[u8]) -> Result<Ensemble, Error> {
    let model = proto::Model::decode(bytes)
        .map_err(|error| Error::Model(format!("its ONNX is broken or cut short: {error}")))?;
    let graph = model.graph.ok_or(Error::Model("its ONNX has no graph".into()))?;
    let graph::Trees { operator, features, single } = graph::find(&graph)?;
    let (nodes, labels) = match &*operator.op_type {
        "TreeEnsembleClassifier" => (Nodes::classic(operator, "class")?, Some(labels(operator))),
        "TreeEnsembleRegressor" => (Nodes::classic(operator, "target")?, None),
        _ => (Nodes::modern(operator)?, None),
    };
    let link = match &*option(
        operator,
        "post_transform",
        &["NONE", "SOFTMAX", "LOGISTIC", "SOFTMAX_ZERO", "PROBIT"],
        "NONE",
    ) {
        "NONE" => Link::Identity,
        "SOFTMAX" => Link::Softmax,
        "LOGISTIC" => Link::Logistic,
        other => return Err(Error::Unsupported(format!("the post-transform {other}"))),
    };
    let factor = match &*option(operator, "aggregate_function", &["AVERAGE", "SUM", "MIN", "MAX"], "SUM") {
        "SUM" => 1.0,
        "AVERAGE" => 1.0 / nodes.trees() as f64,
        other => return Err(Error::Unsupported(format!("the aggregate function {other}"))),
    };
    let outputs =
        labels.as_ref().map_or(operator.attribute("n_targets").map_or(1, |count| count.i as usize), Vec::len);
    at_most("classes or outputs", outputs, MOST_OUTPUTS)?;
    if outputs == 0 || nodes.weights().any(|(output, _)| output >= outputs) {
        return Err(Error::Model(format!("a leaf adds to an output beyond the model's {outputs}")));
    }

    let mut base = operator.numbers("base_values")?;
    let first = nodes.weights().next().map(|(output, _)| output);
    let one_column =
        labels.is_some() && outputs == 2 && nodes.weights().all(|(output, _)| Some(output) == first);
    let trees = if one_column {
        // The column is the second class's, whatever its number. Without a transform it is a
        // probability, unless a weight is negative: then the two scores are -s and s.
        base.dedup();
        if link == Link::Softmax || base.len() > 1 {
            return Err(Error::Unsupported("one score column with SOFTMAX or with two base values".into()));
        }
        let is_margin = link == Link::Identity && nodes.weights().any(|(_, weight)| weight < 0.0);
        let scores = |score: f64| if is_margin { vec![-score, score] } else { vec![score] };
        base = scores(base.iter().sum());
        nodes.build(single, |weights| scores(weights.iter().map(|(_, weight)| weight).sum()))?
    } else {
        base = if base.is_empty() { vec![0.0; outputs] } else { base };
        if base.len() != outputs {
            return Err(Error::Model(format!("it has {} base values for {outputs} outputs", base.len())));
        }
        nodes.build(single, |weights| {
            let mut values = vec![0.0; outputs];
            weights.iter().for_each(|&(output, weight)| values[output] += factor * weight);
            values
        })?
    };
    let features = features.unwrap_or_else(|| trees.iter().map(features_read).fold(1, usize::max));
    Ok(Ensemble {
        labels: labels.unwrap_or_default(),
        ..Ensemble::new(features, link, base, by_output(trees))
    })
}

fn labels(operator: &Operator) -> Vec<String> {
    let numbers = operator.attribute("classlabels_int64s").into_iter().flat_map(|labels| &labels.ints);
    numbers.map(i64::to_string).chain(operator.strings("classlabels_strings").iter().cloned()).collect()
}

/// An attribute that is a name in the classic operators, and a number in opset 5.
fn option(operator: &Operator, name: &str, numbered: &[&str], default: &str) -> String {
    match operator.attribute(name) {
        None => default.into(),
        Some(attribute) if !attribute.s.is_empty() => attribute.s.clone(),
        Some(attribute) => {
            numbered.get(attribute.i as usize).map_or(attribute.i.to_string(), |&name| name.into())
        }
    }
}

/// Where each tree adds to one output, as in boosting, its leaves need carry only that value.
fn by_output(mut trees: Vec<Tree>) -> Vec<(usize, Tree)> {
    let only_output = |tree: &Tree| {
        let leaves =
            tree.iter().filter_map(|node| if let Node::Leaf(values) = node { Some(values) } else { None });
        let mut outputs = leaves.flat_map(|values| (0..values.len()).filter(|&output| values[output] != 0.0));
        let first = outputs.next().unwrap_or(0);
        outputs.all(|output| output == first).then_some(first)
    };
    let outputs = trees.iter().map(only_output).collect::<Option<Vec<_>>>().filter(|_| trees.len() > 1);
    for (tree, &output) in trees.iter_mut().zip(outputs.iter().flatten()) {
        for node in tree {
            if let Node::Leaf(values) = node {
                *values = vec![values[output]];
            }
        }
    }
    outputs.unwrap_or(vec![0; trees.len()]).into_iter().zip(trees).collect()
}
