//! From summed scores to what `predict` gives: the loss function's link, and the classes.

use pdte_nostd::internal::card::Link;

use crate::Error;
use crate::model::Schema;
use crate::model::answer::Answer;
use crate::model::ensemble::{Ensemble, numbered};
use crate::model::json::{Field, with_parsed};
use crate::model::score::{Score, linked};
use crate::model::tree::{MOST_OUTPUTS, at_most, entry};

/// The losses under which a regressor or a ranker gives its scores as they are.
const PLAIN: &[&str] = &[
    "Cox",
    "Expectile",
    "GroupQuantile",
    "Huber",
    "LambdaMart",
    "LogCosh",
    "LogLinQuantile",
    "Lq",
    "MAE",
    "MAPE",
    "MultiQuantile",
    "MultiRMSE",
    "MultiRMSEWithMissingValues",
    "PairLogit",
    "PairLogitPairwise",
    "Quantile",
    "QueryCrossEntropy",
    "QueryRMSE",
    "QuerySoftMax",
    "RMSE",
    "RMSPE",
    "StochasticFilter",
    "StochasticRank",
    "SurvivalAft",
    "YetiRank",
    "YetiRankPairwise",
];

const NO_LOSS: &str = "the file has no loss function, so its answers are its raw scores. A schema's labels make a classifier of it";

fn member<'a>(info: Option<Field<'a>>, name: &'a str) -> Option<Field<'a>> {
    info?.optional(name).filter(|member| member.value != "")
}

/// The name of its loss function, if the file has one. A sum of models has that apart from their parameters.
pub fn loss(info: Option<Field>) -> Result<Option<String>, Error> {
    match (member(info, "loss_function"), member(info, "params")) {
        (Some(loss), _) => within(loss, loss_name).map(Some),
        (None, Some(parameters)) => {
            within(parameters, |all| all.optional("loss_function").map(loss_name).transpose())
        }
        (None, None) => Ok(None),
    }
}

/// Gives a model its link, and a classifier its labels.
pub fn complete(mut model: Ensemble, info: Option<Field>, schema: &Schema) -> Result<Ensemble, Error> {
    let (member, loss) = (|name| member(info, name), loss(info)?);
    let (classes, scores) = (member("class_params").or(member("multiclass_params")), model.base.len());
    let has_classes = classes.is_some() || (loss.is_none() && !schema.labels.is_empty());
    model.notes.extend((loss.is_none() && !has_classes).then(|| NO_LOSS.into()));
    model.link = link(loss.as_deref(), scores, has_classes, member("loss_function").is_some())?;
    if !matches!(model.link, Link::Logistic | Link::Softmax) {
        return Ok(model);
    }
    let classes = classes.map(|classes| within(classes, Classes::read)).transpose()?;
    model.labels = classes.as_ref().map_or_else(|| numbered(scores.max(2)), |classes| classes.seen.clone());
    model.check()?;
    match (classes, member("binclass_probability_threshold").map(Field::number).transpose()?) {
        (_, Some(threshold)) if scores == 1 && threshold != 0.5 => with_threshold(model, threshold),
        (Some(classes), _) if scores > 1 && classes.all.len() > scores => with_unseen(model, classes.all),
        _ => Ok(model),
    }
}

/// Early releases write it as text, with any options after a colon.
fn loss_name(loss: Field) -> Result<String, Error> {
    let name = if loss.value.is_string() { loss } else { loss.get("type")? }.text()?;
    Ok(name.split_once(':').map_or(name, |(name, _)| name).into())
}

fn link(loss: Option<&str>, scores: usize, has_classes: bool, is_of_sum: bool) -> Result<Link, Error> {
    let is_custom = loss.is_none_or(|loss| loss.starts_with("PythonUserDefined"));
    Ok(match loss.unwrap_or_default() {
        "Logloss" | "CrossEntropy" | "Focal" | "MultiClassOneVsAll" => Link::Logistic,
        "MultiClass" => Link::Softmax,
        _ if is_custom && has_classes => {
            if scores == 1 {
                Link::Logistic
            } else {
                Link::Softmax
            }
        }
        "MultiLogloss" | "MultiCrossEntropy" => Link::MultiLabel,
        // CatBoost looks for these among the parameters alone.
        "Poisson" | "Tweedie" | "RMSEWithUncertainty" if is_of_sum => Link::Identity,
        "Poisson" | "Tweedie" => Link::Exp,
        "RMSEWithUncertainty" => Link::MeanAndVariance,
        loss if is_custom || PLAIN.contains(&loss) => Link::Identity,
        other => return Err(Error::Unsupported(format!("the loss function {other:?}"))),
    })
}

/// The model with other outputs, each a function of its scores.
fn with_answer(
    model: Ensemble,
    outputs: Option<Vec<Score>>,
    margin: Option<Score>,
) -> Result<Ensemble, Error> {
    let (answer, per_leaf) =
        (Answer::new(outputs.unwrap_or_default(), model.labels.len(), margin)?, model.per_leaf());
    let trees = answer.group(answer.weigh(0, model.trees, per_leaf));
    Ok(Ensemble { base: answer.base(), trees, link: answer.link, chain: answer.chain, ..model })
}

/// The second class wins above the score at which its probability is the threshold.
fn with_threshold(model: Ensemble, threshold: f64) -> Result<Ensemble, Error> {
    if !(0.0..=1.0).contains(&threshold) {
        return Err(Error::model(format!("its probability threshold is {threshold}")));
    }
    let score = Score::of_trees(model.base[0], 0, 0);
    let least = (threshold / (1.0 - threshold)).ln().clamp(f64::MIN, f64::MAX);
    let outputs = score.clone().through(Link::Logistic).map(|second| vec![second.affine(1.0, -1.0), second]);
    with_answer(model, outputs, Some(score.affine(-least, 1.0)))
}

/// A class that training never saw has the probability 0.
fn with_unseen(model: Ensemble, all: Vec<String>) -> Result<Ensemble, Error> {
    let outputs = linked(model.link, Score::of_member(0, &model.base)).map(|seen| {
        let output =
            |label| model.labels.iter().position(|own| own == label).map(|place| seen[place].clone());
        all.iter().map(|label| output(label).unwrap_or_default()).collect()
    });
    with_answer(Ensemble { labels: all, stored_form: Some(Box::new(model.clone())), ..model }, outputs, None)
}

/// Reads an object, which older releases save inside a string.
fn within<T: Send>(object: Field, read: impl FnOnce(Field) -> Result<T, Error> + Send) -> Result<T, Error> {
    match object.value.as_str() {
        Some(text) => with_parsed(text, |value| read(Field { name: object.name, value })),
        None => read(object),
    }
}

struct Classes {
    /// Those that training saw, in the order of the scores.
    seen: Vec<String>,
    /// Those that it was told of, if any.
    all: Vec<String>,
}

impl Classes {
    /// Each that was seen is an index into the names, if there are any.
    fn read(classes: Field) -> Result<Self, Error> {
        let mut all = classes.list("class_names", Field::word)?;
        if all.is_empty() {
            let count = classes.optional("classes_count").map_or(Ok(0), Field::index)?;
            all = numbered(at_most("classes or outputs", count, MOST_OUTPUTS)?);
        }
        let seen = classes.get("class_to_label")?.each(|class| match all.is_empty() {
            true => class.word(),
            false => entry(&all, class.index()?, "class_names"),
        })?;
        Ok(Self { seen, all })
    }
}
