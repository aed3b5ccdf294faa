//! Tensors for a batch of one row, and where the operators that only move elements take each from.

use super::element::Element;
use super::proto::Kind;

#[derive(Clone)]
pub struct Tensor {
    pub kind: Kind,
    pub shape: Vec<usize>,
    /// With the last axis running fastest.
    pub elements: Vec<Element>,
}

/// A shape as three axes: those before one, that one, and those after it.
#[derive(Clone, Copy)]
pub struct Around {
    pub axis: usize,
    pub outer: usize,
    pub size: usize,
    pub inner: usize,
}

/// The elements of a shape, if they can be counted.
pub fn count(shape: &[usize]) -> Option<usize> {
    shape.iter().try_fold(1usize, |count, &size| count.checked_mul(size))
}

/// An index into `size` things, which counts from the end if it is negative.
pub fn position(index: i64, size: usize) -> Option<usize> {
    let from_start = if index < 0 { index.checked_add_unsigned(size as u64)? } else { index };
    usize::try_from(from_start).ok().filter(|&position| position < size)
}

/// The shape that NumPy's broadcasting gives these tensors.
pub fn common_shape(tensors: &[&Tensor]) -> Option<Vec<usize>> {
    let mut common = vec![1; tensors.iter().map(|tensor| tensor.shape.len()).max()?];
    for tensor in tensors {
        for (common, &size) in common.iter_mut().rev().zip(tensor.shape.iter().rev()) {
            if *common == 1 {
                *common = size;
            } else if size != 1 && size != *common {
                return None;
            }
        }
    }
    Some(common)
}

impl Tensor {
    pub fn around(&self, axis: i64) -> Option<Around> {
        let axis = position(axis, self.shape.len())?;
        let (outer, inner) = (count(&self.shape[..axis])?, count(&self.shape[axis + 1..])?);
        Some(Around { axis, outer, size: self.shape[axis], inner })
    }

    /// Its elements, if all lie along one axis.
    pub fn whole_row(&self, axis: i64) -> Option<&[Element]> {
        (self.around(axis)?.size == self.elements.len()).then_some(&self.elements)
    }

    /// Its shape with these sizes in place of one axis.
    pub fn shape_with(&self, around: Around, sizes: &[usize]) -> Vec<usize> {
        [&self.shape[..around.axis], sizes, &self.shape[around.axis + 1..]].concat()
    }

    /// The elements that share their place before an axis, and on it.
    pub fn run(&self, around: Around, outer: usize, on_axis: usize) -> &[Element] {
        &self.elements[(outer * around.size + on_axis) * around.inner..][..around.inner]
    }

    /// The element that broadcasting to a shape puts at an index.
    pub fn broadcast(&self, shape: &[usize], index: usize) -> &Element {
        let (mut rest, mut own_index, mut stride) = (index, 0, 1);
        for (&size, &own_size) in shape.iter().rev().zip(self.shape.iter().rev()) {
            own_index += rest % size % own_size * stride;
            (rest, stride) = (rest / size, stride * own_size);
        }
        &self.elements[own_index]
    }

    /// Its values, if all are constants.
    pub fn integers(&self) -> Option<Vec<i64>> {
        self.elements.iter().map(|element| Some(element.constant()? as i64)).collect()
    }
}
