//! A bundle of several models, or of one with more after its link: calibrations, votes, cut-offs and their like.
//!
//! Its `links` are a list of steps, each of which appends values to a list. They are read as [`Score`]s.

use pdte_nostd::Precision;
use pdte_nostd::internal::card::{CHAIN_TIE, Function, Link};

use crate::Error;
use crate::model::answer::Answer;
use crate::model::ensemble::Ensemble;
use crate::model::json::Field;
use crate::model::score::{Operation, Score, linked};
use crate::model::tree::{MOST_NODES, at_most};

/// The most [size](Score::size) of all the values together.
const MOST_SIZE: usize = 8_000_000;

/// One model, whose features are those of all the members end to end.
pub fn combine(root: Field, members: Vec<Ensemble>) -> Result<Ensemble, Error> {
    let values = values(root.get("links")?, &members)?;
    let value = |index| pick(&values, index);
    let labels = root.list("labels", Field::word)?;
    // A tie goes to the first class, unless it is the second's.
    let tie = root.choice("zero", &[("first", -CHAIN_TIE), ("second", CHAIN_TIE)])?;
    let margin = root.optional("margin").map(value).transpose()?.map(|margin| margin.affine(tie, 1.0));
    let answer = Answer::new(root.get("outputs")?.each(value)?, labels.len(), margin)?;

    let features = at_most("inputs", members.iter().map(|member| member.features).sum(), MOST_NODES)?;
    let mut whole = Ensemble {
        labels,
        chain: answer.chain.clone(),
        ..Ensemble::new(0, answer.link, answer.base(), Vec::new())
    };
    let mut trees = Vec::new();
    for (number, mut member) in members.into_iter().enumerate() {
        let (first, per_leaf) = (whole.features, member.per_leaf());
        member.renumber(|feature| first + feature, features + whole.combinations.len());
        member.trees.truncate(member.best);
        trees.extend(answer.weigh(number, member.trees, per_leaf));
        member.categories.resize(member.features, Vec::new());
        whole.features += member.features;
        whole.categories.extend(member.categories);
        whole.hashed.extend(member.hashed.iter().map(|feature| first + feature));
        whole.kept_codes.extend(member.kept_codes.into_iter().map(|(feature, kept)| (first + feature, kept)));
        whole.combinations.extend(member.combinations);
        whole.untested.extend(member.untested);
        if member.precision == Precision::F64 {
            whole.precision = Precision::F64;
        }
    }
    whole.untested.dedup();
    let trees = answer.group(trees);
    Ok(Ensemble { best: trees.len(), trees, ..whole })
}

fn pick(values: &[Score], index: Field) -> Result<Score, Error> {
    values.get(index.index()?).cloned().ok_or_else(|| index.not("the index of an earlier value"))
}

fn too_deep() -> Error {
    Error::Unsupported("links that are nested so deep".into())
}

fn values(links: Field, members: &[Ensemble]) -> Result<Vec<Score>, Error> {
    let given = members.iter().enumerate().map(Given::of).collect::<Result<Vec<_>, _>>()?;
    let (mut values, mut size) = (Vec::new(), 0);
    for (number, link) in links.each(Ok)?.into_iter().enumerate() {
        let mut read = |index| {
            let value = pick(&values, index)?;
            size = at_most("terms in its links", size + value.size(), MOST_SIZE)?;
            Ok(value)
        };
        let made =
            step(link, &given, &mut read).map_err(|error| error.within(format_args!("link {number}")))?;
        values.extend(made);
    }
    Ok(values)
}

/// What a member gives.
struct Given {
    scores: Vec<Score>,
    /// A regressor's values, or each class's probability.
    outputs: Vec<Score>,
}

impl Given {
    fn of((number, member): (usize, &Ensemble)) -> Result<Self, Error> {
        if !member.chain.is_empty() {
            return Err(Error::Unsupported(
                "a member with a cut-off of its own, or with classes that it never saw".into(),
            ));
        }
        let scores = Score::of_member(number, &member.base);
        let mut outputs = linked(member.link, scores.clone()).ok_or_else(too_deep)?;
        if (member.labels.len(), outputs.len()) == (2, 1) {
            outputs.insert(0, outputs[0].affine(1.0, -1.0));
        }
        Ok(Self { scores, outputs })
    }
}

/// A step is a list of its name and its operands.
fn step<'a>(
    link: Field<'a>,
    given: &[Given],
    read: &mut impl FnMut(Field<'a>) -> Result<Score, Error>,
) -> Result<Vec<Score>, Error> {
    let parts = link.each(Ok)?;
    let (name, operands) = parts.split_first().ok_or_else(|| link.not("a list of steps"))?;
    let finite =
        |number: Field| Some(number.number()?).filter(|x| x.is_finite()).ok_or_else(|| number.not("finite"));
    let one_for_each = |values: &[Score], weights: Field| {
        let weights = Some(weights.each(finite)?).filter(|weights| weights.len() == values.len());
        weights.ok_or_else(|| Error::model("it needs a weight for each value".into()))
    };
    let made = match (name.text()?, operands) {
        (kind @ ("score" | "output"), [member, index]) => {
            let given = given.get(member.index()?).ok_or_else(|| member.not("one of the members"))?;
            let list = if kind == "score" { &given.scores } else { &given.outputs };
            Some(vec![
                list.get(index.index()?)
                    .cloned()
                    .ok_or_else(|| index.not(&format!("one of the member's {kind}s")))?,
            ])
        }
        ("sum", [constant, values, weights]) => {
            let (mut sum, values) = (Score::constant(finite(*constant)?), values.each(read)?);
            let weights = one_for_each(&values, *weights)?;
            let terms = values.iter().zip(weights).filter(|&(_, weight)| weight != 0.0);
            terms.for_each(|(value, weight)| sum.add(&value.affine(0.0, weight)));
            Some(vec![sum])
        }
        ("curve", [value, xs, ys]) => {
            let (xs, ys) = (xs.each(finite)?, ys.each(finite)?);
            if xs.is_empty() || xs.len() != ys.len() || !xs.is_sorted() {
                return Err(Error::model("its curve needs some xs in rising order, and as many ys".into()));
            }
            Operation::Curve(xs.into_iter().zip(ys).collect()).of(vec![read(*value)?])
        }
        ("logistic", [values]) => linked(Link::Logistic, values.each(read)?),
        ("exp", [values]) => linked(Link::Exp, values.each(read)?),
        ("softmax", [values]) => linked(Link::Softmax, values.each(read)?),
        ("log", [values]) => Operation::Function(Function::Logarithm).of(values.each(read)?),
        ("normal", [values]) => Operation::Function(Function::Normal).of(values.each(read)?),
        ("normalize", [values]) => Operation::Function(Function::Normalize).of(values.each(read)?),
        ("median", [values, weights]) => {
            let mut values = values.each(read)?;
            values.extend(one_for_each(&values, *weights)?.into_iter().map(Score::constant));
            Operation::Function(Function::Median).of(values)
        }
        (name, _) => {
            return Err(Error::Unsupported(format!("the link {name:?} with {} operands", operands.len())));
        }
    };
    made.ok_or_else(too_deep)
}
