//! From summed scores to what `predict` gives: the loss function's link, and the classes.

use pdte_nostd::internal::card::Link;

use crate::Error;
use crate::model::ensemble::numbered;
use crate::model::json::{Field, with_parsed};
use crate::model::tree::entry;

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

/// The link, and a classifier's labels.
pub fn read(info: Field, scores: usize) -> Result<(Link, Vec<String>), Error> {
    // A sum of models has its loss apart from their parameters.
    let of_sum = info.optional("loss_function");
    let loss = match of_sum {
        Some(loss) => within(loss, |loss| loss.get("type")?.word())?,
        None => within(info.get("params")?, |params| params.get("loss_function")?.get("type")?.word())?,
    };
    let classes = info.optional("class_params").or(info.optional("multiclass_params"));
    let is_custom = loss.starts_with("PythonUserDefined");
    let link = match &*loss {
        "Logloss" | "CrossEntropy" | "Focal" | "MultiClassOneVsAll" => Link::Logistic,
        "MultiClass" => Link::Softmax,
        _ if is_custom && classes.is_some() => {
            if scores == 1 {
                Link::Logistic
            } else {
                Link::Softmax
            }
        }
        "MultiLogloss" | "MultiCrossEntropy" => Link::MultiLabel,
        // CatBoost looks for these among the parameters alone.
        "Poisson" | "Tweedie" | "RMSEWithUncertainty" if of_sum.is_some() => Link::Identity,
        "Poisson" | "Tweedie" => Link::Exp,
        "RMSEWithUncertainty" => Link::MeanAndVariance,
        _ if is_custom || PLAIN.contains(&&*loss) => Link::Identity,
        other => return Err(Error::Unsupported(format!("the loss function {other:?}"))),
    };
    if let Some(threshold) = info.optional("binclass_probability_threshold")
        && threshold.number()? != 0.5
    {
        return Err(Error::Unsupported(
            "a probability threshold other than 0.5 (set_probability_threshold)".into(),
        ));
    }
    let labels = match (link, classes) {
        (Link::Logistic | Link::Softmax, Some(classes)) => within(classes, labels)?,
        (Link::Logistic | Link::Softmax, None) => numbered(scores.max(2)),
        _ => Vec::new(),
    };
    Ok((link, labels))
}

/// Reads an object, which older releases save inside a string.
fn within<T: Send>(object: Field, read: impl FnOnce(Field) -> Result<T, Error> + Send) -> Result<T, Error> {
    match object.value.as_str() {
        Some(text) => with_parsed(text, |value| read(Field { name: object.name, value })),
        None => read(object),
    }
}

/// The classes that training saw, each as an index into the names if there are any.
fn labels(classes: Field) -> Result<Vec<String>, Error> {
    let names = classes.list("class_names", Field::word)?;
    classes.get("class_to_label")?.each(|class| match names.is_empty() {
        true => class.word(),
        false => entry(&names, class.index()?, "class_names"),
    })
}
