//! The operators that compute with numbers: scalers before the trees, and averages after them.

use std::rc::Rc;

use super::for_column;
use crate::model::column::Step;
use crate::model::ensemble::numbered;
use crate::model::onnx::cell::{Cell, Classes};
use crate::model::onnx::graph::{Run, Stop, need, require};
use crate::model::onnx::proto::{Kind, Operator};
use crate::model::onnx::tensor::Tensor;
use crate::model::rule::Rule;
use crate::model::tree::{MOST_OUTPUTS, at_most};

/// The exact result of an operation, as a tensor of this kind holds it.
fn rounded(cell: Cell, kind: Kind) -> Option<Cell> {
    match kind {
        Kind::Float => cell.then(Step::Single),
        Kind::Double => Some(cell),
        Kind::Integer => cell.then(Step::Truncate),
        Kind::Truth | Kind::Text => None,
    }
}

impl Run<'_> {
    pub fn cast(&mut self, tensor: &Tensor, kind: Kind) -> Result<Tensor, Stop> {
        self.each(tensor, kind, |_, cell| match (tensor.kind, kind) {
            (from, to) if from == to || matches!(cell, Cell::Class(_)) => Some(cell),
            (Kind::Text, _) => None,
            (_, Kind::Truth) => cell.then(Step::Test(Rule::equal(0.0).opposite())),
            _ => rounded(cell, kind),
        })
    }

    /// Combines the operands' cells from left to right.
    pub(super) fn arithmetic(
        &mut self,
        operands: &[&Tensor],
        combine: impl Fn(Cell, Cell) -> Option<Cell>,
    ) -> Result<Tensor, Stop> {
        let kind = need(operands.first())?.kind;
        self.zip(operands, kind, |cells| {
            let mut cells = cells.into_iter();
            let first = cells.next()?;
            cells.try_fold(first, |so_far, cell| rounded(combine(so_far, cell)?, kind))
        })
    }

    pub(super) fn divide(&mut self, tensor: &Tensor, count: usize) -> Result<Tensor, Stop> {
        self.each(tensor, tensor.kind, |_, cell| rounded(cell.then(Step::Divide(count as f64))?, tensor.kind))
    }

    /// The sum or the mean of scores along one axis.
    pub(super) fn reduce(
        &mut self,
        operator: &Operator,
        tensor: &Tensor,
        axes: &[i64],
    ) -> Result<Tensor, Stop> {
        let &[axis] = axes else { return Err(Stop::Unfoldable) };
        let around = need(tensor.around(axis).filter(|_| tensor.cells.iter().all(Cell::is_after_trees)))?;
        let total = |outer: usize, inner: usize| {
            let mut cells = (0..around.size).map(|at| tensor.run(around, outer, at)[inner].clone());
            cells.next().and_then(|first| cells.try_fold(first, Cell::plus))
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
            Some(input) => need(input.cells.first().and_then(Cell::constant)),
            None => Ok(operator.float(name, default)),
        };
        let step = Step::Clamp(bound(least, "min", f64::NEG_INFINITY)?, bound(most, "max", f64::INFINITY)?);
        self.each(tensor, tensor.kind, |_, cell| cell.then(step.clone()))
    }

    /// (x - offset) × scale, in doubles if x is one and otherwise in `f32`. The result is an `f32`.
    pub(super) fn scale(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let (offsets, scales) = (operator.numbers("offset")?, operator.numbers("scale")?);
        let working = if tensor.kind == Kind::Double { Kind::Double } else { Kind::Float };
        let tensor = self.cast(tensor, working)?;
        self.each(&tensor, Kind::Float, |column, cell| {
            let centred = rounded(cell.then(Step::Add(-for_column(&offsets, column)?))?, working)?;
            rounded(centred.then(Step::Multiply(for_column(&scales, column)?))?, Kind::Float)
        })
    }

    /// The index of the first of a row's highest scores.
    pub(super) fn highest(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let around = need(tensor.around(operator.integer("axis", 0)))?;
        let is_whole_row = around.size == tensor.cells.len() && tensor.cells.iter().all(Cell::is_after_trees);
        require(is_whole_row && operator.integer("select_last_index", 0) == 0)?;
        let labels = numbered(at_most("classes or outputs", around.size, MOST_OUTPUTS)?);
        let classes = Classes { scores: tensor.cells.clone(), labels };
        self.collect(Kind::Integer, vec![1, 1], [Some(Cell::Class(Rc::new(classes)))])
    }
}
