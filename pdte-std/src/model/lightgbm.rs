//! LightGBM's text models.
//!
//! A row goes left where x ≤ t, both as `f64`, or where its category is in the node's set.

use std::collections::HashMap;

use pdte_nostd::internal::card::Link;
use pdte_nostd::internal::parameters::Coding;

use super::ensemble::{Ensemble, numbered};
use super::json::{Field, with_parsed};
use super::rule::{Rule, Set};
use super::tree::{Builder, MOST_FEATURES, MOST_OUTPUTS, Node, Tree, at_most, entry, index};
use crate::Error;

/// Inputs no larger than this are read as zero.
const ZERO: f64 = 1e-35f32 as f64;
/// The line after the last tree.
const END: &str = "end of trees";

/// The `key=value` lines of the header or of one tree.
#[derive(Default)]
struct Section<'a>(HashMap<&'a str, &'a str>);

impl<'a> Section<'a> {
    fn text(&self, key: &str) -> Result<&'a str, Error> {
        self.0.get(key).copied().ok_or_else(|| Error::Model(format!("\"{key}\" is missing")))
    }

    fn words(&self, key: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text(key).unwrap_or("").split_ascii_whitespace()
    }

    fn numbers(&self, key: &str) -> Result<Vec<f64>, Error> {
        let number = |word: &str| {
            word.parse()
                .map_err(|_| Error::Model(format!("\"{key}\" holds \"{word}\", which is not a number")))
        };
        self.words(key).map(number).collect()
    }

    fn count(&self, key: &str) -> Result<usize, Error> {
        self.text(key)?;
        index(entry(&self.numbers(key)?, 0, key)?, key)
    }
}

/// Why a file lacks [`END`].
fn unended(text: &str) -> Error {
    // A name may hold a no-break space too, so they cannot be turned back.
    Error::Model(if text.replace('\u{a0}', " ").contains(END) {
        "it has no-break spaces, as if copied from a web page. Use the file that LightGBM saved".into()
    } else {
        format!("it is cut short: \"{END}\" is missing")
    })
}

pub fn read(text: &str) -> Result<Ensemble, Error> {
    let (body, tail) = text.split_once(END).ok_or_else(|| unended(text))?;
    let (mut header, mut sections) = (Section::default(), Vec::new());
    for line in body.split(['\n', '\r']).map(str::trim) {
        match line.split_once('=').unwrap_or((line, "")) {
            ("Tree", _) => sections.push(Section::default()),
            (key, value) => drop(sections.last_mut().unwrap_or(&mut header).0.insert(key, value)),
        }
    }
    let scores = at_most("classes or outputs", header.count("num_tree_per_iteration")?, MOST_OUTPUTS)?.max(1);
    let listed = header.words("tree_sizes").count();
    if !sections.len().is_multiple_of(scores) || (listed != 0 && listed != sections.len()) {
        return Err(Error::Model(format!(
            "it has {} trees, which is not what its header says",
            sections.len()
        )));
    }
    let (link, classes, mut factor) = objective(&header, scores)?;
    if header.0.contains_key("average_output") {
        factor /= (sections.len() / scores) as f64;
    }
    let mut builder = Builder::default();
    let trees = sections
        .iter()
        .enumerate()
        .map(|(number, section)| Ok((number % scores, tree(&mut builder, section, factor)?)));
    let trees = trees.collect::<Result<_, Error>>()?;

    let features = at_most("features", header.count("max_feature_idx")? + 1, MOST_FEATURES)?;
    let mut feature_names: Vec<_> = header.words("feature_names").map(String::from).collect();
    if feature_names.iter().enumerate().all(|(column, name)| *name == format!("Column_{column}")) {
        feature_names.clear();
    }
    let categories = pandas_categories(&header, tail, features)?;
    Ok(Ensemble {
        feature_names,
        categories,
        category_counts: category_counts(&header, features),
        coding: Coding::Truncate,
        labels: numbered(classes),
        ..Ensemble::new(features, link, vec![0.0; scores], trees)
    })
}

/// The link, the number of classes, and the factor on the scores.
fn objective(header: &Section, scores: usize) -> Result<(Link, usize, f64), Error> {
    let words: Vec<_> = header.words("objective").collect();
    let sigmoid = || {
        let factor = words.iter().find_map(|word| word.strip_prefix("sigmoid:")?.parse().ok());
        factor.ok_or(Error::Model("its objective has no sigmoid factor".into()))
    };
    Ok(match words.first().copied().unwrap_or("custom") {
        "binary" => (Link::Logistic, 2, sigmoid()?),
        "multiclass" => (Link::Softmax, scores, 1.0),
        "multiclassova" => (Link::Logistic, scores, sigmoid()?),
        "cross_entropy" => (Link::Logistic, 0, 1.0),
        "cross_entropy_lambda" => (Link::Softplus, 0, 1.0),
        "poisson" | "gamma" | "tweedie" => (Link::Exp, 0, 1.0),
        "regression" | "regression_l1" | "huber" | "fair" | "quantile" | "mape" | "lambdarank"
        | "rank_xendcg" | "custom" => {
            (if words.contains(&"sqrt") { Link::SignedSquare } else { Link::Identity }, 0, 1.0)
        }
        other => return Err(Error::Unsupported(format!("the objective \"{other}\""))),
    })
}

/// `feature_infos` gives a number's range in brackets, and a categorical feature's codes in training.
fn category_counts(header: &Section, features: usize) -> Vec<usize> {
    let count = |info: &str| {
        let codes =
            info.split(':').filter(|_| !info.starts_with('[')).filter_map(|code| code.parse::<u32>().ok());
        codes.max().map_or(0, |highest| highest as usize + 1)
    };
    let counts: Vec<_> = header.words("feature_infos").map(count).collect();
    if counts.len() == features { counts } else { Vec::new() }
}

/// The file lists the categories of each pandas column, but not which columns they were. They are
/// the categorical features, if those are as many.
fn pandas_categories(header: &Section, tail: &str, features: usize) -> Result<Vec<Vec<String>>, Error> {
    let is_categorical = |(_, info): &(usize, &str)| !info.starts_with('[') && *info != "none";
    let binned =
        || header.words("feature_infos").enumerate().filter(is_categorical).map(|(column, _)| column);
    let line = |start: &str| tail.split(['\n', '\r']).find_map(|line| line.trim().strip_prefix(start));
    // Without its end, a file could have lost the list and so be misread.
    if line("pandas_categorical:").is_none()
        && !tail.trim_end().ends_with("end of parameters")
        && binned().next().is_some()
    {
        return Err(Error::Model("it has categorical features, and is cut short after its trees".into()));
    }
    let lists = with_parsed(line("pandas_categorical:").unwrap_or("null"), |lists| match lists.is_null() {
        true => Ok(Vec::new()),
        false => Field { name: "pandas_categorical", value: lists }.each(|list| list.each(Field::word)),
    })?;
    if lists.is_empty() {
        return Ok(lists);
    }
    let declared = line("[categorical_feature:").unwrap_or("").trim_end_matches(']').split(',');
    let mut columns: Vec<usize> = declared.filter_map(|column| column.trim().parse().ok()).collect();
    columns.extend(binned());
    columns.sort_unstable();
    columns.dedup();
    if columns.len() != lists.len() || columns.last() >= Some(&features) {
        return Err(Error::Unsupported(
            "pandas_categorical columns that are not exactly its categorical features".into(),
        ));
    }
    let mut categories = vec![Vec::new(); features];
    columns.into_iter().zip(lists).for_each(|(column, list)| categories[column] = list);
    Ok(categories)
}

fn tree(builder: &mut Builder, section: &Section, factor: f64) -> Result<Tree, Error> {
    if section.text("is_linear").is_ok_and(|linear| linear != "0") {
        return Err(Error::Unsupported("linear leaves (linear_tree)".into()));
    }
    let list = |key| section.numbers(key).map(|numbers| move |at| entry(&numbers, at, key));
    let (left, right, features) = (list("left_child")?, list("right_child")?, list("split_feature")?);
    let (thresholds, decisions, values) = (list("threshold")?, list("decision_type")?, list("leaf_value")?);
    let (boundaries, bitsets) = (list("cat_boundaries")?, section.numbers("cat_threshold")?);

    // Leaf i is child -1 - i.
    let root = if section.count("num_leaves")? > 1 { 0.0 } else { -1.0 };
    builder.tree(root, |child: f64| {
        if child < 0.0 {
            return Ok(Node::Leaf(vec![factor * values(index(-1.0 - child, "a leaf")?)?]));
        }
        let node = index(child, "a child")?;
        let (threshold, decision) = (thresholds(node)?, index(decisions(node)?, "a decision type")?);
        let test = if decision & 1 == 1 {
            let set = index(threshold, "a set of categories")?;
            let words = bitsets.get(
                index(boundaries(set)?, "cat_boundaries")?..index(boundaries(set + 1)?, "cat_boundaries")?,
            );
            categorical(
                words.ok_or_else(|| Error::Model(format!("the categories of node {node} are cut short")))?,
            )
        } else {
            numerical(threshold, decision)
                .ok_or_else(|| Error::Model(format!("node {node} has no valid threshold or decision type")))?
        };
        Ok(Node::Split {
            feature: index(features(node)?, "a feature")?,
            test,
            left: left(node)?,
            right: right(node)?,
        })
    })
}

/// Bits 2 and 3 of the decision type say what is missing: nothing (and NaN is zero), zero and NaN,
/// or NaN. Bit 1 sends it left.
fn numerical(threshold: f64, decision: usize) -> Option<Rule> {
    let default_right = decision & 2 == 0;
    let (zero_right, missing_right) = match decision >> 2 {
        _ if threshold.is_nan() => return None,
        0 => (0.0 > threshold, 0.0 > threshold),
        1 => (default_right, default_right),
        2 => (0.0 > threshold, default_right),
        _ => return None,
    };
    Some(Rule::new(
        [threshold, -ZERO, ZERO],
        |x| if x.abs() <= ZERO { zero_right } else { x > threshold },
        missing_right,
    ))
}

fn categorical(bitset: &[f64]) -> Rule {
    let members =
        (0..32 * bitset.len()).filter(|category| bitset[category / 32] as u32 >> (category % 32) & 1 == 1);
    let set = Set::new(members.map(|category| category as f64));
    Rule::new(set.points(), |x| !set.contains(x.trunc()), true)
}
