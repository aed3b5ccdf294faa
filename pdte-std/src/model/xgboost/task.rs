//! From summed scores to what `predict` gives: the objective, and the scikit-learn wrapper around it.

use pdte_nostd::internal::card::Link;

use super::Version;
use crate::Error;
use crate::model::ensemble::numbered;
use crate::model::json::{Field, with_parsed};

/// XGBoost's `kRtEps`.
const EPSILON: f32 = 1e-6;

/// What the `scikit_learn` attribute records. A bare booster has none.
#[derive(Default)]
pub struct Wrapper {
    is_classifier: Option<bool>,
    /// This and the rest were saved up to 1.7.
    labels: Vec<String>,
    pub missing: Option<f64>,
    pub is_dart: bool,
}

impl Wrapper {
    pub fn read(learner: Field) -> Result<Self, Error> {
        let saved = learner.optional("attributes").and_then(|attributes| attributes.optional("scikit_learn"));
        let Some(saved) = saved else { return Ok(Self::default()) };
        let wrapper = with_parsed(saved.text()?, |fields| {
            let fields = Field::root(fields);
            // The first releases name the class, such as "XGBRFClassifier".
            let kind = fields
                .optional("_estimator_type")
                .or(fields.optional("type"))
                .map(Field::text)
                .transpose()?;
            Ok(Self {
                is_classifier: kind.map(|kind| kind.to_lowercase().ends_with("classifier")),
                labels: fields.list("classes_", Field::word)?,
                missing: fields.optional("missing").map(Field::number).transpose()?,
                is_dart: fields.value["booster"] == "dart",
            })
        });
        wrapper.map_err(|error| error.within("the attribute \"scikit_learn\""))
    }
}

pub struct Task {
    pub link: Link,
    pub labels: Vec<String>,
    pub base: Vec<f64>,
}

impl Task {
    pub fn read(learner: Field, wrapper: &Wrapper, version: Version, scores: usize) -> Result<Self, Error> {
        let objective = learner.get("objective")?.get("name")?.text()?;
        let link = link(objective, version, scores)?;
        // Before 1.3, binary:logitraw kept its base score as a probability.
        let base_link =
            if objective == "binary:logitraw" && version < [1, 3] { Link::Logistic } else { link };
        let base = base_scores(learner.get("learner_model_param")?.get("base_score")?, scores)?;
        let mut task = Self { link, labels: Vec::new(), base: margins(&base, base_link, version) };

        let classifies = matches!(objective, "binary:logistic" | "binary:hinge" | "multi:softprob");
        // This one gives a class even to a regressor.
        if objective == "multi:softmax" || wrapper.is_classifier.unwrap_or(classifies) {
            task.classify(objective, &wrapper.labels)?;
        }
        Ok(task)
    }

    /// A classifier takes the highest of a softmax, and otherwise asks whether each output is above 0.5.
    fn classify(&mut self, objective: &str, saved_labels: &[String]) -> Result<(), Error> {
        let labels = |classes| match saved_labels {
            _ if saved_labels.len() == classes => saved_labels.into(),
            // Trained on one class, it still gives the probability of a second.
            [only] if classes == 2 && only != "0" => vec![only.clone(), format!("not {only}")],
            _ => numbered(classes),
        };
        match (self.link, self.base.len()) {
            (Link::Softmax, classes) => self.labels = labels(classes),
            (Link::Logistic | Link::Step | Link::Identity, 1) => self.labels = labels(2),
            (Link::Logistic, _) => self.link = Link::MultiLabel,
            (Link::Step, _) => {}
            (Link::Identity, _) => {
                self.base.iter_mut().for_each(|base| *base -= Link::Identity.boundary());
                self.link = Link::Step;
            }
            _ => return Err(Error::Unsupported(format!("the objective \"{objective}\" in a classifier"))),
        }
        Ok(())
    }
}

fn link(objective: &str, version: Version, scores: usize) -> Result<Link, Error> {
    Ok(match objective {
        "binary:logistic" | "reg:logistic" => Link::Logistic,
        "binary:hinge" => Link::Step,
        "multi:softprob" | "multi:softmax" => Link::Softmax,
        "count:poisson" | "reg:gamma" | "reg:tweedie" | "survival:cox" | "survival:aft" => Link::Exp,
        "reg:quantileerror" if scores > 1 && version >= [3, 4] => Link::Sorted,
        "reg:expectileerror" if scores > 1 => Link::Increments,
        "reg:squarederror"
        | "reg:linear"
        | "reg:squaredlogerror"
        | "reg:pseudohubererror"
        | "reg:absoluteerror"
        | "reg:quantileerror"
        | "reg:expectileerror"
        | "binary:logitraw"
        | "rank:pairwise"
        | "rank:ndcg"
        | "rank:map" => Link::Identity,
        other => return Err(Error::Unsupported(format!("the objective {other:?}"))),
    })
}

/// `base_score` is one number, or a bracketed list in a string.
fn base_scores(field: Field, scores: usize) -> Result<Vec<f32>, Error> {
    let number = |text: &str| text.trim().parse().map_err(|_| field.not("a number or a list of them"));
    match field.word()?.trim_matches(['[', ']']).split(',').map(number).collect::<Result<Vec<_>, Error>>()? {
        base if base.len() == scores => Ok(base),
        base if base.len() == 1 => Ok(vec![base[0]; scores]),
        _ => Err(field.not("one number, or one for each output")),
    }
}

/// Base scores are saved on the scale of the predictions. This takes them back through the link.
fn margins(base: &[f32], link: Link, version: Version) -> Vec<f64> {
    /// A margin whose exponential is 0 as an `f32`, with room for the trees.
    const LOG_OF_ZERO: f32 = -200.0;
    let margin = |(output, &score): (usize, &f32)| match link {
        Link::Logistic => {
            // Training on one class leaves 0 or 1, which releases before 3.2 refused.
            let score = if version >= [3, 2] { score.clamp(EPSILON, 1.0 - EPSILON) } else { score };
            -(1.0 / score - 1.0).ln()
        }
        Link::Exp if score == 0.0 => LOG_OF_ZERO,
        Link::Exp => score.ln(),
        Link::Increments if output > 0 => {
            let gap = (score - base[output - 1] - EPSILON).max(EPSILON);
            gap + (-(-gap).exp_m1()).ln()
        }
        _ => score,
    };
    base.iter().enumerate().map(margin).map(f64::from).collect()
}
