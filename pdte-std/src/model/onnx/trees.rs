//! `TreeEnsembleClassifier`, `TreeEnsembleRegressor` and `TreeEnsemble`.

use std::collections::HashMap;
use std::rc::Rc;

use pdte_nostd::internal::card::Link;

use super::element::{Classes, Element};
use super::graph::{Run, Stop, Trees, require};
use super::nodes::Nodes;
use super::proto::{Kind, Operator};
use super::tensor::Tensor;
use crate::Error;
use crate::model::answer::Answer;
use crate::model::column::Column;
use crate::model::rule::Rule;
use crate::model::score::{Score, linked};
use crate::model::tree::{Builder, MOST_OUTPUTS, Tree, at_most};

impl Run<'_> {
    /// Records the trees, and gives a classifier's label and scores, or a regressor's scores.
    pub fn run_trees(&mut self, operator: &Operator, input: &Tensor) -> Result<Vec<Tensor>, Stop> {
        let (nodes, labels) = match &*operator.op_type {
            "TreeEnsembleClassifier" => (Nodes::classic(operator, "class")?, Some(labels(operator))),
            "TreeEnsembleRegressor" => (Nodes::classic(operator, "target")?, None),
            _ => (Nodes::modern(operator)?, None),
        };
        let scores = scores(operator, &nodes, labels.as_ref().map(Vec::len), self.trees.len())?;
        // Integers are compared as floats.
        let kind = if input.kind == Kind::Double { Kind::Double } else { Kind::Float };
        require(!input.elements.iter().any(Element::is_after_trees))?;
        let inputs = self.cast(input, kind)?.elements;
        self.trees.push(Trees { nodes, inputs });

        let mut outputs = Vec::new();
        if let Some(labels) = labels {
            let classes = Rc::new(Classes { scores: scores.clone(), labels });
            outputs.push(self.collect(Kind::Integer, vec![1], [Some(Element::Class(classes.clone()))])?);
            self.classifiers.push(classes);
        }
        outputs.push(self.collect(
            kind,
            vec![1, scores.len()],
            scores.into_iter().map(|score| Some(score.into())),
        )?);
        Ok(outputs)
    }
}

/// The scores of the tree operator with this number, after its transform.
fn scores(
    operator: &Operator,
    nodes: &Nodes,
    classes: Option<usize>,
    number: usize,
) -> Result<Vec<Score>, Error> {
    let transforms = ["NONE", "SOFTMAX", "LOGISTIC", "SOFTMAX_ZERO", "PROBIT"];
    let link = match &*option(operator, "post_transform", &transforms, "NONE") {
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
    let outputs = classes.unwrap_or(operator.integer("n_targets", 1) as usize);
    at_most("classes or outputs", outputs, MOST_OUTPUTS)?;
    if outputs == 0 || nodes.weights().any(|(output, _)| output >= outputs) {
        return Err(Error::model(format!("a leaf adds to an output beyond the model's {outputs}")));
    }

    let mut base = operator.numbers("base_values")?;
    let sum = |output: usize, constant: f64| Score::of_trees(0.0, number, output).affine(constant, factor);
    let first = nodes.weights().next().map_or(0, |(output, _)| output);
    let sums = if classes == Some(2) && nodes.weights().all(|(output, _)| output == first) {
        // The one column is the second class's, whatever its number. Without a transform it is a
        // probability, unless a weight is negative: then the two scores are -s and s.
        base.dedup();
        if link == Link::Softmax || base.len() > 1 {
            return Err(Error::Unsupported("one score column with SOFTMAX or with two base values".into()));
        }
        let is_probability = link == Link::Identity && nodes.weights().all(|(_, weight)| weight >= 0.0);
        let second = sum(first, base.iter().sum());
        vec![second.affine(if is_probability { 1.0 } else { 0.0 }, -1.0), second]
    } else if base.is_empty() || base.len() == outputs {
        (0..outputs).map(|output| sum(output, base.get(output).copied().unwrap_or(0.0))).collect()
    } else {
        return Err(Error::model(format!("it has {} base values for {outputs} outputs", base.len())));
    };
    Ok(linked(link, sums).unwrap_or_default())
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

impl Trees {
    /// Every column that the trees are given, whether or not they read it.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.inputs.iter().filter_map(Element::column)
    }

    /// The trees of operator `number` over raw features, with its share of each total in their leaves.
    pub fn build(
        &self,
        builder: &mut Builder,
        number: usize,
        answer: &Answer,
        decoders: &HashMap<usize, Column>,
    ) -> Result<Vec<Tree>, Error> {
        let factors = answer.weights_of(number);
        if factors.is_empty() {
            return Ok(Vec::new());
        }
        let leaf = |weights: &[(usize, f64)]| {
            let mut values = vec![0.0; answer.totals.len()];
            for (output, weight) in weights {
                factors
                    .get(output)
                    .into_iter()
                    .flatten()
                    .for_each(|&(score, factor)| values[score] += factor * weight);
            }
            values
        };
        // Trees repeat their splits, and pulling one back through a long list of categories takes time.
        let mut absorbed = HashMap::new();
        let split = |input: usize, rule: Rule| match self.inputs.get(input) {
            Some(Element::Column(column)) => {
                let pull_back = |(_, rule): &(usize, Rule)| {
                    let rule = column.pull_back(rule.clone());
                    decoders
                        .get(&column.feature)
                        .into_iter()
                        .fold(rule, |rule, decoder| decoder.pull_back(rule))
                };
                Ok((column.feature, absorbed.entry((input, rule)).or_insert_with_key(pull_back).clone()))
            }
            Some(&Element::Constant(x)) => Ok((0, Rule::new([], |_| rule.goes_right(x), rule.goes_right(x)))),
            _ => Err(Error::model(format!(
                "it reads feature {input}, but there are only {}",
                self.inputs.len()
            ))),
        };
        self.nodes.build(builder, split, leaf)
    }
}
