//! Which of a graph's outputs are its answer.

use pdte_nostd::internal::card::{CHAIN_TIE, Link};

use super::element::{Classes, Element};
use super::graph::Run;
use super::proto::Graph;
use crate::Error;
use crate::model::score::Score;

pub const DIVIDED: &str = "the graph divides a probability after its link, as onnxmltools does to a LightGBM forest, so its second class never wins. Its answers are onnxruntime's, not LightGBM's: serve LightGBM's own file";

/// The arguments of [`Answer::new`](crate::model::answer::Answer::new).
pub struct Outputs {
    pub scores: Vec<Score>,
    pub labels: Vec<String>,
    pub margin: Option<Score>,
}

impl Outputs {
    pub fn of(graph: &Graph, run: &Run) -> Result<Self, Error> {
        let unclear = || Error::Unsupported("a graph with several different answers, or with none".into());
        let (mut lists, mut chosen) = (Vec::<Vec<Score>>::new(), Vec::new());
        for output in &graph.output {
            match &run.tensor(&output.name)?.elements[..] {
                [Element::Class(classes)] => chosen.push(classes.clone()),
                elements if elements.iter().any(Element::is_after_trees) => {
                    let scores = elements.iter().map(Element::score).collect::<Option<_>>();
                    lists.push(scores.ok_or(Error::Unsupported(
                        "outputs that are not links over sums of its trees".into(),
                    ))?);
                }
                _ => {}
            }
        }
        chosen.dedup();
        // Beside a class and its probabilities, a graph may give the bare scores too.
        let is_linked = |scores: &Vec<Score>| scores.iter().any(|score| !score.calls.is_empty());
        if !chosen.is_empty() && lists.iter().any(is_linked) {
            lists.retain(is_linked);
        }
        lists.dedup();
        match (&chosen[..], lists.pop(), lists.is_empty()) {
            ([classes], scores, true) => Self::of_classes(classes, scores).ok_or_else(unclear),
            ([], Some(scores), true) => {
                let classifier = run.classifiers.iter().find(|classes| classes.scores == scores);
                Ok(Self {
                    labels: classifier.map(|classes| classes.labels.clone()).unwrap_or_default(),
                    scores,
                    margin: None,
                })
            }
            _ => Err(unclear()),
        }
    }

    /// A class may be chosen by other scores than the graph gives.
    fn of_classes(classes: &Classes, scores: Option<Vec<Score>>) -> Option<Self> {
        let (labels, scores) = (classes.labels.clone(), scores.unwrap_or_else(|| classes.scores.clone()));
        let (scores, margin) = match (&classes.scores[..], &scores[..]) {
            (own, given)
                if own == given
                    || given.iter().enumerate().all(|(class, score)| is_softmax_of(score, class, own)) =>
            {
                (scores, None)
            }
            // A lone score is the second class's: a probability if it has been through a link.
            ([first, second], [only]) => {
                let total = if only.calls.is_empty() { 0.0 } else { 1.0 };
                (vec![only.affine(total, -1.0), only.clone()], Some(second.minus(first)))
            }
            ([first, second], [_, _]) => (scores, Some(second.minus(first))),
            _ => return None,
        };
        let margin = margin
            .map(|margin| if margin.calls.is_empty() { margin } else { margin.affine(-CHAIN_TIE, 1.0) });
        (scores.len() == labels.len()).then_some(Self { scores, labels, margin })
    }
}

fn is_softmax_of(score: &Score, class: usize, arguments: &[Score]) -> bool {
    let term = score.lone_link().filter(|&(_, link)| link == Link::Softmax);
    term.is_some_and(|(term, _)| {
        (score.constant, term.weight, term.output) == (0.0, 1.0, class) && term.call.arguments == arguments
    })
}

/// Whether the second of two classes has a probability that was divided, and so is under a half.
pub fn never_second(scores: &[Score], labels: &[String]) -> bool {
    let ([_, second], 2) = (scores, labels.len()) else { return false };
    let term = second.lone_link().filter(|(_, link)| matches!(link, Link::Logistic | Link::Softmax));
    term.is_some_and(|(term, _)| second.constant == 0.0 && term.weight <= 0.5)
}
