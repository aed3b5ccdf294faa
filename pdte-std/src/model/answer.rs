//! A model's outputs, parted into what the server sums and what the client makes of that.
//!
//! Whatever is linear in the trees becomes a total, with its weights folded into the leaves. The rest is one link
//! where that will do, and otherwise a [chain](Chain), which the card shows.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

use pdte_nostd::internal::card::{Chain, ChainWriter, Instruction, Link, MOST_VALUES};

use super::ensemble::leaves;
use super::score::{Call, Operation, Score, is_pointwise};
use super::tree::{MOST_OUTPUTS, Node, Tree, at_most};
use crate::Error;

/// The most knots of a chain's curves together. Each takes 16 bytes of the card.
const MOST_KNOTS: usize = 20_000;

pub struct Answer {
    /// Each is linear in the trees.
    pub totals: Vec<Score>,
    pub link: Link,
    pub chain: Vec<u8>,
}

/// A tree, with the total that each value of its leaves adds to.
pub type Contribution = (Vec<usize>, Tree);

impl Answer {
    /// A classifier's outputs are its probabilities. The highest wins, unless one of two classes has a `margin`, which is
    /// above zero where the second does.
    pub fn new(mut outputs: Vec<Score>, classes: usize, margin: Option<Score>) -> Result<Self, Error> {
        at_most("classes or outputs", outputs.len(), MOST_OUTPUTS)?;
        if let Some((link, totals)) = one_link(&outputs, classes)
            && margin.as_ref().is_none_or(|margin| agrees(margin, link, &totals))
        {
            return Ok(Self { totals, link, chain: Vec::new() });
        }
        outputs.extend(margin);
        let totals = totals_of(&outputs)?;
        let mut writer = Writer::new(&totals, outputs.len());
        writer.finish_with(&outputs)?;
        let chain = writer.chain.finish();
        Chain(&chain).check(totals.len(), classes).map_err(|error| match error {
            pdte_nostd::Error::Limit { .. } => error.into(),
            _ => Error::model(format!("its {} outputs do not suit its {classes} classes", outputs.len())),
        })?;
        Ok(Self { totals, link: Link::Identity, chain })
    }

    pub fn base(&self) -> Vec<f64> {
        self.totals.iter().map(|total| total.constant).collect()
    }

    /// For each output of a member, the totals that it adds to, with its weight in each.
    pub fn weights_of(&self, member: usize) -> BTreeMap<usize, Vec<(usize, f64)>> {
        let mut weights = BTreeMap::<_, Vec<_>>::new();
        for (total, score) in self.totals.iter().enumerate() {
            for (&(_, output), &weight) in score.trees.range((member, 0)..(member + 1, 0)) {
                weights.entry(output).or_default().push((total, weight));
            }
        }
        weights
    }

    /// A member's trees, each with its group of `per_leaf` outputs, as they add to the totals.
    pub fn weigh(&self, member: usize, trees: Vec<(usize, Tree)>, per_leaf: usize) -> Vec<Contribution> {
        let weights = self.weights_of(member);
        let weigh = |(group, mut tree): (usize, Tree)| {
            let first = group * per_leaf;
            let own = weights.range(first..first + per_leaf);
            let own =
                own.flat_map(|(output, weights)| weights.iter().map(move |&weight| (output - first, weight)));
            let own = Vec::from_iter(own);
            change_leaves(&mut tree, |values| {
                own.iter().map(|&(place, (_, weight))| weight * values[place]).collect()
            });
            (!own.is_empty()).then(|| (own.iter().map(|&(_, (total, _))| total).collect(), tree))
        };
        trees.into_iter().filter_map(weigh).collect()
    }

    /// The trees with their groups. A leaf carries one value if each tree adds to one total, as in boosting, and otherwise
    /// all. In a chain it may carry just its member's.
    pub fn group(&self, mut trees: Vec<Contribution>) -> Vec<(usize, Tree)> {
        // A calibration can be level, and then no tree counts.
        if trees.is_empty() {
            trees.push((vec![0], vec![Node::Leaf(vec![0.0])]));
        }
        let span = |(totals, tree): &Contribution| {
            let places =
                leaves(tree).flat_map(|values| (0..values.len()).filter(|&place| values[place] != 0.0));
            let touched = places.map(|place| (totals[place], totals[place]));
            touched.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
        };
        let (spans, all) = (Vec::from_iter(trees.iter().map(span)), self.totals.len());
        let suits = |&per_leaf: &usize| {
            let is_allowed =
                trees.len() > 1 && all % per_leaf == 0 && (per_leaf == 1 || !self.chain.is_empty());
            is_allowed && spans.iter().all(|(first, last)| first / per_leaf == last / per_leaf)
        };
        let per_leaf = (1..all).find(suits).unwrap_or(all);
        let place = |((totals, mut tree), (first, _)): (Contribution, (usize, usize))| {
            change_leaves(&mut tree, |values| {
                let mut placed = vec![0.0; per_leaf];
                totals.iter().zip(values).for_each(|(total, value)| placed[total % per_leaf] += value);
                placed
            });
            (first / per_leaf, tree)
        };
        trees.into_iter().zip(spans).map(place).collect()
    }
}

/// The greatest slope in a chain's curves, or 1. A jump does not count.
pub fn steepness(chain: Chain) -> f64 {
    let curves = chain.instructions().filter_map(Instruction::knots);
    let slopes =
        curves.flat_map(|knots| knots.clone().zip(knots.skip(1)).map(|(a, b)| (b.1 - a.1) / (b.0 - a.0)));
    slopes.map(f64::abs).filter(|slope| slope.is_finite()).fold(1.0, f64::max)
}

fn change_leaves(tree: &mut Tree, change: impl Fn(&[f64]) -> Vec<f64>) {
    for node in tree {
        if let Node::Leaf(values) = node {
            *values = change(values);
        }
    }
}

/// The link that all outputs are, and what it is applied to.
fn one_link(outputs: &[Score], classes: usize) -> Option<(Link, Vec<Score>)> {
    // Of two probabilities that add up to 1, the second is enough.
    if let (2, [first, second]) = (classes, outputs)
        && first.complements(second, 1.0)
    {
        return one_link(&outputs[1..], 0)
            .filter(|(link, _)| matches!(link, Link::Identity | Link::Logistic));
    }
    let link = outputs.first()?.lone_link().map_or(Link::Identity, |(_, link)| link);
    let argument = |(output, score): (usize, &Score)| {
        if link == Link::Identity {
            return Some(score.clone());
        }
        let (term, _) = score.lone_link().filter(|&(_, own)| own == link && score.constant == 0.0)?;
        let arguments = &term.call.arguments;
        let is_in_place = term.call == outputs[0].calls[0].call
            && (term.output, arguments.len()) == (output, outputs.len());
        let offset = if link == Link::Exp { term.weight.ln() } else { 0.0 };
        let is_unweighted = term.weight == 1.0 || (link == Link::Exp && term.weight > 0.0);
        (is_unweighted && (is_pointwise(link) || is_in_place))
            .then(|| arguments[term.output].affine(offset, 1.0))
    };
    let mut totals: Vec<_> = outputs.iter().enumerate().map(argument).collect::<Option<_>>()?;
    if let (2, Link::Logistic, [first, second]) = (classes, link, &totals[..])
        && first.complements(second, 0.0)
    {
        totals.remove(0);
    }
    let keeps_order = matches!(link, Link::Identity | Link::Logistic | Link::Softmax | Link::Exp);
    (totals.iter().all(|total| total.calls.is_empty()) && (classes == 0 || keeps_order))
        .then_some((link, totals))
}

/// Whether a margin gives the label that a link gives by itself.
fn agrees(margin: &Score, link: Link, totals: &[Score]) -> bool {
    let own = match totals {
        [only] => only.affine(if link == Link::Identity { -0.5 } else { 0.0 }, 1.0),
        [first, second] => second.minus(first),
        _ => return false,
    };
    let is_same = |ratio: f64| {
        ratio > 0.0 && (margin.constant - ratio * own.constant).abs() <= 1e-14 * margin.constant.abs()
    };
    margin.calls.is_empty() && margin.ratio_to(&own).is_some_and(is_same)
}

/// The linear parts of some scores and of all their arguments, each once whatever its factor, in the order of the members.
fn totals_of(outputs: &[Score]) -> Result<Vec<Score>, Error> {
    let (mut totals, mut seen) = (Vec::<Score>::new(), HashSet::new());
    let mut pending = Vec::from_iter(outputs.iter().rev());
    while let Some(score) = pending.pop() {
        if !score.trees.is_empty() && totals.iter().all(|total| score.ratio_to(total).is_none()) {
            totals.push(Score { calls: Vec::new(), ..score.clone() });
            at_most("totals of its members", totals.len(), MOST_OUTPUTS)?;
        }
        let calls = score.calls.iter().rev().filter(|term| seen.insert(Rc::as_ptr(&term.call)));
        pending.extend(calls.flat_map(|term| term.call.arguments.iter().rev()));
    }
    totals.extend(totals.is_empty().then(Score::default));
    totals.sort_by_key(|total| total.trees.keys().next().copied());
    Ok(totals)
}

/// A constant, and weighted values of a chain.
type Sum = (f64, Vec<(usize, f64)>);

struct Writer<'a> {
    totals: &'a [Score],
    chain: ChainWriter,
    /// The first value of each call that has been met, and of each different one that has been written.
    met: HashMap<*const Call, usize>,
    written: Vec<(&'a Operation, Vec<Sum>, usize)>,
    knots: usize,
}

impl<'a> Writer<'a> {
    fn new(totals: &'a [Score], outputs: usize) -> Self {
        let chain = ChainWriter::new(totals.len(), outputs);
        Self { totals, chain, met: HashMap::new(), written: Vec::new(), knots: 0 }
    }

    /// Makes these the last values.
    fn finish_with(&mut self, outputs: &'a [Score]) -> Result<(), Error> {
        let sums = self.sums(outputs)?;
        let are_last =
            |first: &usize| *first >= self.totals.len() && first + sums.len() == self.chain.values();
        if Self::in_a_row(&sums).filter(are_last).is_none() {
            self.append(&sums);
        }
        self.check_size()
    }

    fn sums(&mut self, scores: &'a [Score]) -> Result<Vec<Sum>, Error> {
        scores.iter().map(|score| self.sum(score)).collect()
    }

    fn sum(&mut self, score: &'a Score) -> Result<Sum, Error> {
        let (mut constant, mut weights) = (score.constant, BTreeMap::<_, f64>::new());
        let mut totals = self.totals.iter().enumerate();
        if let Some((index, ratio)) = totals.find_map(|(index, total)| Some((index, score.ratio_to(total)?)))
        {
            constant -= ratio * self.totals[index].constant;
            weights.insert(index, ratio);
        }
        for term in &score.calls {
            *weights.entry(self.call(&term.call)? + term.output).or_default() += term.weight;
        }
        Ok((constant, weights.into_iter().collect()))
    }

    /// The first output of a call, which is written unless it has been.
    fn call(&mut self, call: &'a Rc<Call>) -> Result<usize, Error> {
        if let Some(&first) = self.met.get(&Rc::as_ptr(call)) {
            return Ok(first);
        }
        let sums = self.sums(&call.arguments)?;
        let earlier =
            self.written.iter().find(|(operation, own, _)| **operation == call.operation && *own == sums);
        let first = earlier.map(|&(.., first)| first).unwrap_or_else(|| self.write(&call.operation, sums));
        self.met.insert(Rc::as_ptr(call), first);
        self.check_size().map(|()| first)
    }

    fn write(&mut self, operation: &'a Operation, sums: Vec<Sum>) -> usize {
        let arguments = Self::in_a_row(&sums).unwrap_or_else(|| self.append(&sums));
        let first = match operation {
            Operation::Function(function) => self.chain.apply(*function, arguments, sums.len()),
            Operation::Curve(knots) => {
                self.knots += knots.len();
                self.chain.curve(arguments, knots)
            }
        };
        self.written.push((operation, sums, first));
        first
    }

    /// The first of some sums, if they are just consecutive values.
    fn in_a_row(sums: &[Sum]) -> Option<usize> {
        let &(first, _) = sums.first()?.1.first()?;
        sums.iter().zip(first..).all(|(sum, index)| *sum == (0.0, vec![(index, 1.0)])).then_some(first)
    }

    fn append(&mut self, sums: &[Sum]) -> usize {
        let first = self.chain.values();
        for (constant, terms) in sums {
            self.chain.sum(*constant, terms);
        }
        first
    }

    fn check_size(&self) -> Result<(), Error> {
        at_most("points in its curves", self.knots, MOST_KNOTS)?;
        at_most("values in its chain of links", self.chain.values() - self.totals.len(), MOST_VALUES)
            .map(drop)
    }
}
