//! XGBoost's JSON and UBJSON models, from version 1.0.
//!
//! A row goes left where x < t, both as `f32`. A category in a node's set goes right, and any other
//! or a negative one left. A missing value follows `default_left`.

use pdte_nostd::internal::card::Link;
use pdte_nostd::internal::parameters::Coding;

use super::ensemble::{Ensemble, numbered};
use super::json::{Field, with_parsed};
use super::rule::{Rule, Set};
use super::tree::{Builder, MOST_OUTPUTS, Node, Tree, at_most, entry, index};
use crate::Error;

pub fn read(root: Field) -> Result<Ensemble, Error> {
    let learner = root.get("learner")?;
    let booster = learner.get("gradient_booster")?;
    let (model, weights) = match booster.get("name")?.text()? {
        "gbtree" => (booster.get("model")?, booster.optional("weight_drop")),
        "dart" => (booster.get("gbtree")?.get("model")?, Some(booster.get("weight_drop")?)),
        other => return Err(Error::Unsupported(format!("the booster \"{other}\""))),
    };
    let weights = weights.map(|weights| weights.each(single)).transpose()?;
    let parameters = learner.get("learner_model_param")?;
    let count = |name| parameters.optional(name).map_or(Ok(0), Field::index);
    let scores =
        at_most("classes or outputs", count("num_class")?.max(count("num_target")?).max(1), MOST_OUTPUTS)?;

    let objective = learner.get("objective")?.get("name")?.text()?;
    let (link, classes) = match objective {
        "binary:logistic" | "binary:hinge" if scores > 1 => {
            return Err(Error::Unsupported("multi-label classification".into()));
        }
        "binary:logistic" => (Link::Logistic, 2),
        "binary:hinge" => (Link::Step, 2),
        "multi:softprob" | "multi:softmax" => (Link::Softmax, scores),
        "reg:logistic" => (Link::Logistic, 0),
        "count:poisson" | "reg:gamma" | "reg:tweedie" | "survival:cox" | "survival:aft" => (Link::Exp, 0),
        "reg:squarederror"
        | "reg:linear"
        | "reg:squaredlogerror"
        | "reg:pseudohubererror"
        | "reg:absoluteerror"
        | "reg:quantileerror"
        | "binary:logitraw"
        | "rank:pairwise"
        | "rank:ndcg"
        | "rank:map" => (Link::Identity, 0),
        other => return Err(Error::Unsupported(format!("the objective \"{other}\""))),
    };
    // Before 1.3, binary:logitraw kept its base score as a probability.
    let is_old = root.list("version", Field::number)?[..] < [1.0, 3.0][..];
    let base_link = if objective == "binary:logitraw" && is_old { Link::Logistic } else { link };

    let (groups, mut builder) = (model.get("tree_info")?.each(Field::index)?, Builder::default());
    let mut trees = Vec::new();
    for (number, fields) in model.get("trees")?.each(Ok)?.into_iter().enumerate() {
        let weight = weights.as_ref().map_or(Ok(1.0), |weights| entry(weights, number, "weight_drop"))?;
        trees.push((entry(&groups, number, "tree_info")?, tree(&mut builder, fields, weight)?));
    }
    if groups.len() != trees.len() {
        return Err(Error::Model(format!(
            "it has {} trees, and tree_info lists {}",
            trees.len(),
            groups.len()
        )));
    }
    let categories = model.optional("cats").map_or(Ok(Vec::new()), |cats| cats.list("enc", categories))?;
    Ok(Ensemble {
        feature_names: learner.list("feature_names", Field::word)?,
        category_counts: category_counts(learner, model, &categories, count("num_feature")?)?,
        coding: Coding::Floor,
        categories: if categories.iter().all(Vec::is_empty) { Vec::new() } else { categories },
        labels: labels(learner, classes),
        best: best_trees(learner, model, scores)?.map_or(trees.len(), |best| best.min(trees.len())),
        ..Ensemble::new(
            count("num_feature")?,
            link,
            base(parameters.get("base_score")?, base_link, scores)?,
            trees,
        )
    })
}

/// A file that does not name a feature's categories does not count them either. All such features then
/// get one count, which holds every set.
fn category_counts(
    learner: Field,
    model: Field,
    named: &[Vec<String>],
    features: usize,
) -> Result<Vec<usize>, Error> {
    let types = learner.list("feature_types", Field::word)?;
    if types.len() != features {
        return Ok(Vec::new());
    }
    let members = model.get("trees")?.each(|tree| tree.list("categories", Field::number))?;
    let common = members.iter().flatten().fold(1.0, |count: f64, member| count.max(member + 1.0)) as usize;
    let count = |(feature, kind): (usize, &String)| match named.get(feature).map_or(0, Vec::len) {
        0 if kind == "c" => common,
        count => count,
    };
    Ok(types.iter().enumerate().map(count).collect())
}

fn single(field: Field) -> Result<f64, Error> {
    field.number().map(|number| f64::from(number as f32))
}

/// `base_score` is one number, or a bracketed list in a string, on the scale of the predictions.
fn base(field: Field, link: Link, scores: usize) -> Result<Vec<f64>, Error> {
    let margin = |text: &str| {
        let score =
            f64::from(text.trim().parse::<f32>().map_err(|_| field.not("a number or a list of them"))?);
        Ok(match link {
            Link::Logistic => (score / (1.0 - score)).ln(),
            Link::Exp => score.ln(),
            _ => score,
        })
    };
    match field.word()?.trim_matches(['[', ']']).split(',').map(margin).collect::<Result<Vec<_>, Error>>()? {
        base if base.len() == scores => Ok(base),
        base if base.len() == 1 => Ok(vec![base[0]; scores]),
        _ => Err(field.not("one number, or one for each output")),
    }
}

/// Old versions of the scikit-learn wrapper took any labels, and saved them.
fn labels(learner: Field, classes: usize) -> Vec<String> {
    let saved = || {
        let wrapper = learner.optional("attributes")?.optional("scikit_learn")?.text().ok()?;
        with_parsed(wrapper, |wrapper| Field::root(wrapper).list("classes_", Field::word)).ok()
    };
    saved().filter(|labels| labels.len() == classes).unwrap_or_else(|| numbered(classes))
}

/// The trees up to `best_iteration`, where early stopping set one.
fn best_trees(learner: Field, model: Field, scores: usize) -> Result<Option<usize>, Error> {
    let attribute = |name| learner.optional("attributes")?.optional(name);
    let Some(best) = attribute("best_iteration") else { return Ok(None) };
    let iterations = best.index()? + 1;
    if let Some(starts) = model.optional("iteration_indptr") {
        return Ok(starts.each(Field::index)?.get(iterations).copied());
    }
    let for_each_score =
        match (model.get("gbtree_model_param")?.optional("num_parallel_tree"), attribute("best_ntree_limit"))
        {
            (Some(parallel), _) => iterations.saturating_mul(parallel.index()?),
            // An iteration's trees for one class are together, so the first run's length counts them.
            (None, _) if scores > 1 => iterations.saturating_mul(
                model.list("tree_info", Field::index)?.iter().take_while(|&&class| class == 0).count(),
            ),
            (None, Some(limit)) => limit.index()?,
            (None, None) => iterations,
        };
    Ok(Some(for_each_score.saturating_mul(scores)))
}

/// The names of one feature's categories, which models from 3.1 keep.
fn categories(encoder: Field) -> Result<Vec<String>, Error> {
    let Some(offsets) = encoder.optional("offsets") else { return encoder.list("values", Field::word) };
    let bytes = encoder.list("values", |byte| byte.number().map(|byte| byte as i64 as u8))?;
    let name = |ends: &[usize]| String::from_utf8(bytes.get(ends[0]..ends[1])?.to_vec()).ok();
    let offsets = offsets.each(Field::index)?;
    let names = offsets.windows(2).map(name).collect::<Option<_>>();
    // XGBoost 3.2 counts a name's characters where it should count its bytes.
    names
        .filter(|_| offsets.is_sorted() && bytes.is_ascii())
        .ok_or(Error::Unsupported("category names that are not ASCII".into()))
}

fn tree(builder: &mut Builder, tree: Field, weight: f64) -> Result<Tree, Error> {
    if tree.get("tree_param")?.optional("size_leaf_vector").map_or(Ok(1), Field::index)? > 1 {
        return Err(Error::Unsupported("vector leaves (multi_strategy=\"multi_output_tree\")".into()));
    }
    let list = |name| {
        let numbers = tree.list(name, Field::number)?;
        Ok::<_, Error>(move |at| entry(&numbers, at, name))
    };
    let (left, right, features) = (list("left_children")?, list("right_children")?, list("split_indices")?);
    let (conditions, default_left, kinds) =
        (list("split_conditions")?, list("default_left")?, list("split_type")?);
    let (segments, sizes, members) =
        (list("categories_segments")?, list("categories_sizes")?, tree.list("categories", Field::number)?);
    let categorical = tree.list("categories_nodes", Field::index)?;

    builder.tree(0, |node| {
        let condition = conditions(node)? as f32;
        if left(node)? == -1.0 {
            return Ok(Node::Leaf(vec![weight * f64::from(condition)]));
        }
        let missing_right = default_left(node)? == 0.0;
        let test = if kinds(node).is_ok_and(|kind| kind != 0.0) {
            let at = categorical
                .binary_search(&node)
                .map_err(|_| Error::Model(format!("node {node} has no categories")))?;
            let (start, size) =
                (index(segments(at)?, "a category segment")?, index(sizes(at)?, "a category count")?);
            let set = members.get(start..).and_then(|members| members.get(..size));
            let set = Set::new(
                set.ok_or_else(|| Error::Model(format!("the categories of node {node} are cut short")))?
                    .iter()
                    .copied(),
            );
            Rule::new(
                set.points(),
                |x| x as f32 >= 0.0 && set.contains((x as f32).trunc().into()),
                missing_right,
            )
        } else if condition.is_nan() {
            return Err(Error::Model(format!("the threshold of node {node} is NaN")));
        } else {
            Rule::new([condition.into()], |x| x as f32 >= condition, missing_right)
        };
        let (left, right) = (index(left(node)?, "a left child")?, index(right(node)?, "a right child")?);
        Ok(Node::Split { feature: index(features(node)?, "a feature")?, test, left, right })
    })
}
