//! The operators that only move elements.

use std::rc::Rc;

use crate::model::onnx::element::{Classes, Element};
use crate::model::onnx::graph::{Run, Stop, need, require};
use crate::model::onnx::proto::Kind;
use crate::model::onnx::tensor::{Tensor, count, position};

impl Run<'_> {
    pub(super) fn reshaped(&mut self, tensor: &Tensor, shape: Vec<usize>) -> Result<Tensor, Stop> {
        self.collect(tensor.kind, shape, tensor.elements.iter().cloned().map(Some))
    }

    /// A size of 0 is kept from the old shape, and one of -1 takes what is left.
    pub(super) fn reshape(&mut self, tensor: &Tensor, sizes: &Tensor) -> Result<Tensor, Stop> {
        let sizes = need(sizes.integers())?;
        let size = |(axis, &size): (usize, &i64)| match size {
            -1 => Some(1),
            0 => tensor.shape.get(axis).copied(),
            _ => size.try_into().ok(),
        };
        let mut shape: Vec<_> = need(sizes.iter().enumerate().map(size).collect())?;
        if let Some(open) = sizes.iter().position(|&size| size == -1) {
            shape[open] = need(tensor.elements.len().checked_div(need(count(&shape))?))?;
        }
        self.reshaped(tensor, shape)
    }

    pub(super) fn flatten(&mut self, tensor: &Tensor, axis: i64) -> Result<Tensor, Stop> {
        let outer = tensor.around(axis).map_or(tensor.elements.len(), |around| around.outer);
        self.reshaped(tensor, vec![outer, need(tensor.elements.len().checked_div(outer))?])
    }

    /// Without axes it drops every one of size 1, but for the first, which is the batch's.
    pub(super) fn squeeze(&mut self, tensor: &Tensor, axes: &[i64]) -> Result<Tensor, Stop> {
        let is_dropped = |axis: usize| match axes {
            [] => axis > 0 && tensor.shape[axis] == 1,
            _ => axes.iter().any(|&named| position(named, tensor.shape.len()) == Some(axis)),
        };
        let kept = (0..tensor.shape.len()).filter(|&axis| !is_dropped(axis));
        self.reshaped(tensor, kept.map(|axis| tensor.shape[axis]).collect())
    }

    pub(super) fn unsqueeze(&mut self, tensor: &Tensor, axes: &[i64]) -> Result<Tensor, Stop> {
        let &[axis] = axes else { return Err(Stop::Inexpressible) };
        let mut shape = tensor.shape.clone();
        shape.insert(need(position(axis, shape.len() + 1))?, 1);
        self.reshaped(tensor, shape)
    }

    pub(super) fn concatenate(&mut self, tensors: &[&Tensor], axis: i64) -> Result<Tensor, Stop> {
        let parts: Vec<_> =
            need(tensors.iter().map(|&tensor| Some((tensor, tensor.around(axis)?))).collect())?;
        let &(first, around) = need(parts.first())?;
        require(parts.iter().all(|(_, own)| (own.outer, own.inner) == (around.outer, around.inner)))?;
        let shape = first.shape_with(around, &[parts.iter().map(|(_, own)| own.size).sum()]);
        let elements = (0..around.outer).flat_map(|outer| {
            parts
                .iter()
                .flat_map(move |&(tensor, own)| (0..own.size).flat_map(move |at| tensor.run(own, outer, at)))
        });
        self.collect(first.kind, shape, elements.cloned().map(Some))
    }

    pub(super) fn gather(&mut self, tensor: &Tensor, indices: &Tensor, axis: i64) -> Result<Tensor, Stop> {
        match &indices.elements[..] {
            [Element::Class(classes)] => {
                let entry = |label: f64| {
                    tensor.elements.get(position(label as i64, tensor.elements.len())?)?.constant()
                };
                return self.relabel(classes, tensor.kind, entry);
            }
            [Element::Nearest(score, points)] => return self.at_nearest(score, points, tensor),
            _ => {}
        }
        let around = need(tensor.around(axis))?;
        let chosen = need(indices.integers())?.into_iter().map(|index| position(index, around.size));
        let chosen: Vec<_> = need(chosen.collect())?;
        let elements = (0..around.outer)
            .flat_map(|outer| chosen.iter().flat_map(move |&at| tensor.run(around, outer, at)));
        self.collect(tensor.kind, tensor.shape_with(around, &indices.shape), elements.cloned().map(Some))
    }

    /// A gather on the last axis, which takes its indices as a flat list.
    pub(super) fn extract(&mut self, tensor: &Tensor, indices: &Tensor) -> Result<Tensor, Stop> {
        let flat = self.reshaped(indices, vec![indices.elements.len()])?;
        self.gather(tensor, &flat, -1)
    }

    /// Gives each class that has a number for its label another, of some kind.
    pub(super) fn relabel(
        &mut self,
        classes: &Classes,
        kind: Kind,
        new: impl Fn(f64) -> Option<f64>,
    ) -> Result<Tensor, Stop> {
        let label = |old: &String| {
            let label = new(old.parse().ok()?)?;
            if kind == Kind::Text { self.texts.string(label) } else { Some(label.to_string()) }
        };
        let classes = Classes {
            scores: classes.scores.clone(),
            labels: need(classes.labels.iter().map(label).collect())?,
        };
        self.collect(kind, vec![1, 1], [Some(Element::Class(Rc::new(classes)))])
    }
}
