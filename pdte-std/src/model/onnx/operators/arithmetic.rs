//! The operators that compute with numbers: scalers before the trees, and averages after them.

use pdte_nostd::internal::card::Link;

use super::for_column;
use crate::model::column::Step;
use crate::model::onnx::element::Element;
use crate::model::onnx::graph::{Run, Stop, need, require};
use crate::model::onnx::proto::{Kind, Operator, range_of};
use crate::model::onnx::tensor::Tensor;
use crate::model::rule::Rule;
use crate::model::score::linked;

/// The exact result of an operation, as a tensor of this kind holds it.
fn rounded(element: Element, kind: Kind) -> Option<Element> {
    match kind {
        Kind::Float => element.then(Step::Single),
        Kind::Double => Some(element),
        Kind::Integer => element.then(Step::Truncate),
        Kind::Truth | Kind::Text => None,
    }
}

impl Run<'_> {
    /// A cast to a narrow or an unsigned type is taken only of keys, which never leave its range.
    pub(super) fn cast_to(&mut self, tensor: &Tensor, data_type: i64) -> Result<Tensor, Stop> {
        if let Some((least, most)) = range_of(data_type) {
            let wraps = Rule::new([least, most], |x| x < least || x > most, false);
            let stays = |element: &Element| match element {
                Element::Column(column) => column.pull_back(wraps.clone()).runs().next().is_none(),
                element => element.constant().is_none_or(|number| !wraps.goes_right(number)),
            };
            require(tensor.elements.iter().all(stays))?;
        }
        self.cast(tensor, Kind::of(data_type)?)
    }

    pub fn cast(&mut self, tensor: &Tensor, kind: Kind) -> Result<Tensor, Stop> {
        self.each(tensor, kind, |_, element| match (tensor.kind, kind) {
            (from, to) if from == to || matches!(element, Element::Class(_)) => Some(element),
            (Kind::Text, _) => None,
            (_, Kind::Truth) => element.then(Step::Test(Rule::equal(0.0).opposite())),
            _ => rounded(element, kind),
        })
    }

    /// Combines the operands' elements from left to right.
    pub(super) fn arithmetic(
        &mut self,
        operands: &[&Tensor],
        combine: impl Fn(Element, Element) -> Option<Element>,
    ) -> Result<Tensor, Stop> {
        let kind = need(operands.first())?.kind;
        self.zip(operands, kind, |elements| {
            let mut elements = elements.into_iter();
            let first = elements.next()?;
            elements.try_fold(first, |so_far, element| rounded(combine(so_far, element)?, kind))
        })
    }

    pub(super) fn divide(&mut self, tensor: &Tensor, count: usize) -> Result<Tensor, Stop> {
        self.each(tensor, tensor.kind, |_, element| {
            rounded(element.then(Step::Divide(count as f64))?, tensor.kind)
        })
    }

    /// The sum or the mean of scores along one axis.
    pub(super) fn reduce(
        &mut self,
        operator: &Operator,
        tensor: &Tensor,
        axes: &[i64],
    ) -> Result<Tensor, Stop> {
        let &[axis] = axes else { return Err(Stop::Inexpressible) };
        let around =
            need(tensor.around(axis).filter(|_| tensor.elements.iter().all(Element::is_after_trees)))?;
        let total = |outer: usize, inner: usize| {
            let mut elements = (0..around.size).map(|at| tensor.run(around, outer, at)[inner].clone());
            elements.next().and_then(|first| elements.try_fold(first, Element::plus))
        };
        let totals =
            (0..around.outer).flat_map(|outer| (0..around.inner).map(move |inner| total(outer, inner)));
        let kept = if operator.integer("keepdims", 1) == 0 { &[][..] } else { &[1] };
        let totals = self.collect(tensor.kind, tensor.shape_with(around, kept), totals)?;
        if operator.op_type == "ReduceMean" { self.divide(&totals, around.size) } else { Ok(totals) }
    }

    /// Later opsets moved the bounds from attributes to inputs.
    pub(super) fn clip(
        &mut self,
        operator: &Operator,
        tensor: &Tensor,
        [least, most]: [Option<&Tensor>; 2],
    ) -> Result<Tensor, Stop> {
        let bound = |input: Option<&Tensor>, name, default| match input {
            Some(input) => need(input.elements.first().and_then(Element::constant)),
            None => Ok(operator.float(name, default)),
        };
        let step = Step::Clamp(bound(least, "min", f64::NEG_INFINITY)?, bound(most, "max", f64::INFINITY)?);
        self.each(tensor, tensor.kind, |_, element| element.then(step.clone()))
    }

    /// (x - offset) × scale, in doubles if x is one and otherwise in `f32`. The result is an `f32`.
    pub(super) fn scale(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let (offsets, scales) = (operator.numbers("offset")?, operator.numbers("scale")?);
        let working = if tensor.kind == Kind::Double { Kind::Double } else { Kind::Float };
        let tensor = self.cast(tensor, working)?;
        self.each(&tensor, Kind::Float, |column, element| {
            let centred = rounded(element.then(Step::Add(-for_column(&offsets, column)?))?, working)?;
            rounded(centred.then(Step::Multiply(for_column(&scales, column)?))?, Kind::Float)
        })
    }

    /// A row of scores times a constant matrix or vector.
    pub(super) fn multiply_matrix(&mut self, row: &Tensor, matrix: &Tensor) -> Result<Tensor, Stop> {
        let (inner, columns) = need(matrix.shape.split_first())?;
        let is_row = row.elements.len() == *inner && row.shape.last() == Some(inner);
        require(is_row && columns.len() <= 1 && row.elements.iter().all(Element::is_after_trees))?;
        let width = columns.first().copied().unwrap_or(1);
        let column = |column: usize| {
            let weights = matrix.elements.iter().skip(column).step_by(width);
            let mut terms = row
                .elements
                .iter()
                .zip(weights)
                .map(|(score, weight)| score.clone().with_constant(weight.clone(), Step::Multiply));
            terms.next()?.and_then(|first| terms.try_fold(first, |sum, term| sum.plus(term?)))
        };
        self.collect(row.kind, [&row.shape[..row.shape.len() - 1], columns].concat(), (0..width).map(column))
    }

    pub(super) fn softmax(&mut self, tensor: &Tensor, axis: i64) -> Result<Tensor, Stop> {
        let scores = need(tensor.whole_row(axis).and_then(|row| row.iter().map(Element::score).collect()))?;
        let outputs = need(linked(Link::Softmax, scores))?;
        self.collect(tensor.kind, tensor.shape.clone(), outputs.into_iter().map(|output| Some(output.into())))
    }
}
