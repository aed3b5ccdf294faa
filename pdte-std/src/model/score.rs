//! What follows the trees, as an expression.
//!
//! A reader builds each of a model's outputs as a [`Score`], from weighted sums and a few functions. Sums stay flat, so all
//! that is linear in the trees is in one place, and can be folded into their leaves.

use std::collections::BTreeMap;
use std::rc::Rc;

use pdte_nostd::internal::card::{Function, Link};

/// The most functions inside each other.
const MOST_DEPTH: usize = 32;

/// A constant, plus weighted outputs of trees and of functions.
#[derive(Clone, Default, PartialEq)]
pub struct Score {
    pub constant: f64,
    /// The weight of each member and output, where a *member* is a set of trees that a file sums.
    pub trees: BTreeMap<(usize, usize), f64>,
    pub calls: Vec<Term>,
}

/// A weight times one output of a function.
#[derive(Clone, PartialEq)]
pub struct Term {
    pub weight: f64,
    pub call: Rc<Call>,
    pub output: usize,
}

/// A function with its arguments.
pub struct Call {
    pub operation: Operation,
    pub arguments: Vec<Score>,
    depth: usize,
}

#[derive(Clone, PartialEq)]
pub enum Operation {
    Function(Function),
    /// The line through these knots, of one argument.
    Curve(Vec<(f64, f64)>),
}

/// Only calls straight on the trees are compared in full, which could take exponential time for others.
impl PartialEq for Call {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || ((self.depth, other.depth) == (1, 1)
                && self.operation == other.operation
                && self.arguments == other.arguments)
    }
}

impl Call {
    /// About how many numbers it holds, beside those of the calls inside.
    pub fn size(&self) -> usize {
        let knots = if let Operation::Curve(knots) = &self.operation { knots.len() } else { 0 };
        knots + self.arguments.iter().map(Score::size).sum::<usize>()
    }
}

impl Operation {
    /// Its outputs for these arguments, unless that nests too deep.
    pub fn of(self, arguments: Vec<Score>) -> Option<Vec<Score>> {
        let outputs = if let Self::Function(function) = self { function.outputs(arguments.len()) } else { 1 };
        let inner = arguments.iter().flat_map(|argument| &argument.calls).map(|term| term.call.depth);
        let depth = Some(1 + inner.max().unwrap_or(0)).filter(|&depth| depth <= MOST_DEPTH)?;
        let call = Rc::new(Call { operation: self, arguments, depth });
        Some((0..outputs).map(|output| Term { weight: 1.0, call: call.clone(), output }.into()).collect())
    }
}

/// Whether a link works on each score by itself.
pub fn is_pointwise(link: Link) -> bool {
    !matches!(link, Link::Softmax | Link::Sorted | Link::Increments | Link::MeanAndVariance)
}

/// Some scores through a link.
pub fn linked(link: Link, scores: Vec<Score>) -> Option<Vec<Score>> {
    match link {
        Link::Identity => Some(scores),
        _ if is_pointwise(link) => scores.into_iter().map(|score| score.through(link)).collect(),
        _ => Operation::Function(Function::Link(link)).of(scores),
    }
}

impl From<Term> for Score {
    fn from(term: Term) -> Self {
        Self { calls: vec![term], ..Self::default() }
    }
}

impl Score {
    pub fn constant(constant: f64) -> Self {
        Self { constant, ..Self::default() }
    }

    /// A base plus one output of a member's trees.
    pub fn of_trees(base: f64, member: usize, output: usize) -> Self {
        Self { trees: [((member, output), 1.0)].into(), ..Self::constant(base) }
    }

    /// Each of a member's scores, from their bases.
    pub fn of_member(member: usize, bases: &[f64]) -> Vec<Self> {
        bases.iter().enumerate().map(|(output, &base)| Self::of_trees(base, member, output)).collect()
    }

    /// About how many numbers it holds.
    pub fn size(&self) -> usize {
        8 + self.trees.len() + self.calls.len()
    }

    /// `offset` plus `factor` times this score.
    pub fn affine(&self, offset: f64, factor: f64) -> Self {
        Self {
            constant: offset + factor * self.constant,
            trees: self.trees.iter().map(|(&output, weight)| (output, factor * weight)).collect(),
            calls: self
                .calls
                .iter()
                .map(|term| Term { weight: factor * term.weight, ..term.clone() })
                .collect(),
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.constant += other.constant;
        other.trees.iter().for_each(|(&output, weight)| *self.trees.entry(output).or_default() += weight);
        self.calls.extend_from_slice(&other.calls);
    }

    pub fn minus(&self, other: &Self) -> Self {
        let mut difference = other.affine(0.0, -1.0);
        difference.add(self);
        difference
    }

    pub fn through(self, link: Link) -> Option<Self> {
        Operation::Function(Function::Link(link)).of(vec![self])?.pop()
    }

    pub fn along(self, knots: Vec<(f64, f64)>) -> Option<Self> {
        Operation::Curve(knots).of(vec![self])?.pop()
    }

    /// Whether the two differ by a constant alone.
    pub fn is_parallel(&self, other: &Self) -> bool {
        self.trees == other.trees && self.calls == other.calls
    }

    /// Whether the two add up to `total` for every row, as nearly as weights in `f32` can.
    pub fn complements(&self, other: &Self, total: f64) -> bool {
        (self.constant + other.constant - total).abs() < 1e-6 && self.is_parallel(&other.affine(0.0, -1.0))
    }

    /// The factor by which its trees' weights are the other's, if there is one.
    pub fn ratio_to(&self, other: &Self) -> Option<f64> {
        let pairs = || self.trees.values().zip(other.trees.values());
        let ratio = pairs().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map(|(own, other)| own / other)?;
        let is_scaled = |(own, other): (&f64, &f64)| (own - ratio * other).abs() <= 1e-14 * own.abs();
        let is_alike = self.trees.keys().eq(other.trees.keys());
        (is_alike && pairs().all(is_scaled)).then_some(ratio)
    }

    /// Its one term and that term's link, if it is a constant plus no more than that.
    pub fn lone_link(&self) -> Option<(&Term, Link)> {
        let ([term], true) = (&self.calls[..], self.trees.is_empty()) else { return None };
        let Operation::Function(Function::Link(link)) = term.call.operation else { return None };
        Some((term, link))
    }
}
