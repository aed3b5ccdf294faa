//! What one entry of a tensor is, as a function of a row.
//!
//! Before the trees an element depends on one feature, and after them it is a [`Score`], or on its way to becoming one.
//! An operation that would leave these forms gives `None`.

use std::rc::Rc;

use pdte_nostd::internal::card::{Function, Link};

use crate::model::column::{Column, Step};
use crate::model::rule::Rule;
use crate::model::score::{Operation, Score};

/// Stands for a curve's end where a bound is infinite.
const FAR: f64 = 1e300;
/// A curve that starts further from zero would round small scores.
const NEAR: f64 = 1e6;

#[derive(Clone, PartialEq)]
pub enum Element {
    Constant(f64),
    Column(Column),
    Score(Rc<Score>),
    /// The label of the highest score.
    Class(Rc<Classes>),
    /// A score's distance from zero.
    Distance(Rc<Score>),
    /// The index of the point that a score is nearest to. That is how skl2onnx looks up a calibration.
    Nearest(Rc<Score>, Rc<[f64]>),
    /// A sum of probabilities, as a truth value. Converters test that before they divide by it.
    IsAny(Rc<Score>),
    /// A score, plus a number where such a sum is zero.
    Guarded {
        score: Rc<Score>,
        sum: Rc<Score>,
        otherwise: f64,
    },
}

#[derive(PartialEq)]
pub struct Classes {
    pub scores: Vec<Score>,
    pub labels: Vec<String>,
}

impl From<Score> for Element {
    fn from(score: Score) -> Self {
        Self::Score(Rc::new(score))
    }
}

impl Element {
    pub fn constant(&self) -> Option<f64> {
        if let Self::Constant(number) = self { Some(*number) } else { None }
    }

    pub fn score(&self) -> Option<Score> {
        if let Self::Score(score) = self { Some(Score::clone(score)) } else { None }
    }

    pub fn column(&self) -> Option<&Column> {
        if let Self::Column(column) = self { Some(column) } else { None }
    }

    pub fn is_after_trees(&self) -> bool {
        !matches!(self, Self::Constant(_) | Self::Column(_))
    }

    /// About how many numbers it holds. A call that nothing else has counts with its arguments.
    pub fn weight(&self) -> usize {
        match self {
            Self::Score(score) | Self::Distance(score) | Self::Guarded { score, .. } => {
                let own = score.calls.iter().filter(|term| Rc::strong_count(&term.call) == 1);
                score.size() + own.map(|term| term.call.size()).sum::<usize>()
            }
            Self::Class(classes) => classes.scores.iter().map(Score::size).sum(),
            Self::Nearest(_, points) => points.len(),
            _ => 1,
        }
    }

    /// Scores are summed in fixed point, so rounding them is left out.
    pub fn then(self, step: Step) -> Option<Self> {
        Some(match (self, step) {
            (Self::Constant(number), step) => Self::Constant(step.apply(number)),
            (Self::Column(column), step) => Self::Column(column.then(step)?),
            (element, Step::Single | Step::Multiply(1.0)) | (element @ Self::Nearest(..), Step::Truncate) => {
                element
            }
            (Self::Class(classes), Step::Truncate) => Self::Class(classes),
            (Self::Class(classes), Step::Add(term)) => {
                let label = |label: &String| Some((label.parse::<f64>().ok()? + term).to_string());
                let labels = classes.labels.iter().map(label).collect::<Option<_>>()?;
                Self::Class(Rc::new(Classes { scores: classes.scores.clone(), labels }))
            }
            (element, Step::Divide(divisor)) => element.then(Step::Multiply(1.0 / divisor))?,
            (Self::Score(score), Step::Add(term)) => score.affine(term, 1.0).into(),
            (Self::Score(score), Step::Multiply(factor)) => score.affine(0.0, factor).into(),
            (Self::Score(score), Step::Clamp(least, most)) if least.abs() <= NEAR && least <= most => {
                Score::clone(&score).along(vec![(least, least), (most.min(FAR), most.min(FAR))])?.into()
            }
            (Self::Score(score), Step::Test(rule)) if rule == Rule::equal(0.0).opposite() => {
                Self::IsAny(score)
            }
            (Self::IsAny(sum), Step::Test(rule)) if rule == Rule::equal(0.0) => {
                Self::Guarded { score: Rc::default(), sum, otherwise: 1.0 }
            }
            (Self::Score(score), Step::Test(rule)) => {
                let &[threshold] = rule.cuts() else { return None };
                let scores = vec![Score::constant(threshold), Score::clone(&score)];
                let classes = Classes { scores, labels: vec!["0".into(), "1".into()] };
                (rule == Rule::above(threshold)).then(|| Self::Class(Rc::new(classes)))?
            }
            (Self::Guarded { score, sum, otherwise }, Step::Multiply(factor)) => Self::Guarded {
                score: Rc::new(score.affine(0.0, factor)),
                sum,
                otherwise: otherwise * factor,
            },
            _ => return None,
        })
    }

    pub fn through(self, link: Link) -> Option<Self> {
        Some(self.score()?.through(link)?.into())
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Score(mut score), Self::Score(other)) => {
                Rc::make_mut(&mut score).add(&other);
                Some(Self::Score(score))
            }
            (Self::Score(other), Self::Guarded { mut score, sum, otherwise })
            | (Self::Guarded { mut score, sum, otherwise }, Self::Score(other)) => {
                Rc::make_mut(&mut score).add(&other);
                Some(Self::Guarded { score, sum, otherwise })
            }
            (element, other) => element.with_constant(other, Step::Add),
        }
    }

    /// A quotient: by a constant, a logistic function that is spelt out, or one probability's share of all.
    pub fn over(self, divisor: Self) -> Option<Self> {
        match (self, divisor) {
            (element, Self::Constant(divisor)) => element.then(Step::Divide(divisor)),
            (Self::Constant(dividend), Self::Score(divisor)) => {
                // 1 / (c + w·eˣ) is the logistic function of -x - ln(w / c), over c.
                let (term, _) = divisor.lone_link().filter(|&(_, link)| link == Link::Exp)?;
                let odds =
                    Some(term.weight / divisor.constant).filter(|odds| *odds > 0.0 && odds.is_finite())?;
                let logistic =
                    term.call.arguments[term.output].affine(-odds.ln(), -1.0).through(Link::Logistic)?;
                Some(logistic.affine(0.0, dividend / divisor.constant).into())
            }
            (Self::Score(part), Self::Score(sum)) => share(&part, &sum),
            (
                Self::Guarded { score: part, sum, otherwise },
                Self::Guarded { score: all, sum: again, otherwise: count },
            ) => {
                let has_equal_shares =
                    sum == all && sum == again && count == otherwise * sum.calls.len() as f64;
                share(&part, &sum).filter(|_| has_equal_shares)
            }
            _ => None,
        }
    }

    /// An operation whose operands commute, of which one has to be a constant.
    pub fn with_constant(self, other: Self, step: impl FnOnce(f64) -> Step) -> Option<Self> {
        match (self, other) {
            (element, Self::Constant(number)) | (Self::Constant(number), element) => {
                element.then(step(number))
            }
            _ => None,
        }
    }

    /// `yes` where this element is true, and `no` elsewhere. That is how converters fill in a value.
    pub fn choose(self, yes: Self, no: Self) -> Option<Self> {
        let is_false = Rule::equal(0.0);
        let (condition, fills, fill, kept) = match (self, yes, no) {
            (Self::Constant(truth), yes, no) => return Some(if truth == 0.0 { no } else { yes }),
            (Self::Column(test), Self::Constant(fill), Self::Column(kept)) => {
                (test, is_false.opposite(), fill, kept)
            }
            (Self::Column(test), Self::Column(kept), Self::Constant(fill)) => (test, is_false, fill, kept),
            _ => return None,
        };
        let fills = condition.pull_back_to(&kept, fills)?;
        Self::Column(kept).then(Step::Replace(fills, fill))
    }
}

/// One term of a sum of functions, over that sum.
fn share(part: &Score, sum: &Score) -> Option<Element> {
    let parts = Vec::from_iter(sum.calls.iter().cloned().map(Score::from));
    let place =
        parts.iter().position(|own| own == part).filter(|_| sum.constant == 0.0 && sum.trees.is_empty())?;
    Some(Operation::Function(Function::Normalize).of(parts)?.swap_remove(place).into())
}
