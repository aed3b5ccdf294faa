//! The operators that converters write around trees, with onnxruntime's rounding.

mod arithmetic;
mod encoders;
mod extremes;
mod shapes;

use pdte_nostd::internal::card::Link;

use super::element::Element;
use super::graph::{Run, Stop, need};
use super::proto::{Kind, Operator};
use super::tensor::{Tensor, common_shape, count};
use crate::model::column::Step;
use crate::model::rule::Rule;

impl Run<'_> {
    /// An operator's outputs.
    pub fn operate(&mut self, operator: &Operator, inputs: &[Option<&Tensor>]) -> Result<Vec<Tensor>, Stop> {
        let input = |index: usize| inputs.get(index).copied().flatten();
        let all: Vec<_> = inputs.iter().copied().flatten().collect();
        let [first, second] = [0, 1].map(|index| need(input(index)));
        let axis = |default| operator.integer("axis", default);
        Ok(vec![match &*operator.op_type {
            _ if !["", "ai.onnx", "ai.onnx.ml"].contains(&&*operator.domain) => return Err(Stop::Unknown),
            _ if operator.is_trees() => return self.run_trees(operator, first?),
            "Constant" => {
                self.constant(need(operator.attribute("value").and_then(|value| value.t.as_ref()))?)?
            }
            "Identity" | "ZipMap" => first.and_then(|tensor| self.reshaped(tensor, tensor.shape.clone()))?,

            "Reshape" => self.reshape(first?, second?)?,
            "Flatten" => self.flatten(first?, axis(1))?,
            "Squeeze" => self.squeeze(first?, &axes(operator, input(1))?)?,
            "Unsqueeze" => self.unsqueeze(first?, &axes(operator, input(1))?)?,
            "Concat" => self.concatenate(&all, axis(0))?,
            "FeatureVectorizer" => self.concatenate(&all, -1).and_then(|row| self.cast(&row, Kind::Float))?,
            "Gather" => self.gather(first?, second?, axis(0))?,
            "ArrayFeatureExtractor" => self.extract(first?, second?)?,

            "Cast" => self.cast_to(first?, operator.integer("to", 0))?,
            "Add" | "Sum" => self.arithmetic(&all, Element::plus)?,
            "Sub" => self.arithmetic(&all, |a, b| a.plus(b.then(Step::Multiply(-1.0))?))?,
            "Mul" => self.arithmetic(&all, |a, b| a.with_constant(b, Step::Multiply))?,
            "Div" => self.arithmetic(&all, Element::over)?,
            "Reciprocal" => {
                self.change(first?, |element| Element::Constant(1.0).over(element.score()?.into()))?
            }
            "Neg" => self.change(first?, |element| element.then(Step::Multiply(-1.0)))?,
            "Abs" => {
                self.change(first?, |element| element.score().map(|score| Element::Distance(score.into())))?
            }
            "MatMul" => self.multiply_matrix(first?, second?)?,
            "Mean" => self.arithmetic(&all, Element::plus).and_then(|sum| self.divide(&sum, all.len()))?,
            "ReduceSum" | "ReduceMean" => self.reduce(operator, first?, &axes(operator, input(1))?)?,
            "Clip" => self.clip(operator, first?, [input(1), input(2)])?,
            "Scaler" => self.scale(operator, first?)?,
            "Exp" => self.change(first?, |element| element.through(Link::Exp))?,
            "Sigmoid" => self.change(first?, |element| element.through(Link::Logistic))?,
            "Softmax" => self.softmax(first?, axis(-1))?,
            "ArgMax" => self.highest(operator, first?)?,
            "ArgMin" => self.lowest(operator, first?)?,

            "Imputer" => self.impute(operator, first?)?,
            "OneHotEncoder" => self.one_hot(operator, first?)?,
            "LabelEncoder" => self.look_up(operator, first?)?,
            "Binarizer" => first.and_then(|tensor| {
                self.test(tensor, tensor.kind, Rule::above(operator.float("threshold", 0.0)))
            })?,
            "IsNaN" => self.test(first?, Kind::Truth, Rule::equal(f64::NAN))?,
            "Not" => self.test(first?, Kind::Truth, Rule::equal(0.0))?,
            "Equal" => self.equal(first?, second?)?,
            "Greater" => self.compare(first?, second?, f64::gt)?,
            "GreaterOrEqual" => self.compare(first?, second?, f64::ge)?,
            "Less" => self.compare(first?, second?, f64::lt)?,
            "LessOrEqual" => self.compare(first?, second?, f64::le)?,
            "Where" => self.choose(first?, second?, need(input(2))?)?,
            _ => return Err(Stop::Unknown),
        }])
    }

    /// Changes each element to one of the same kind.
    fn change(
        &mut self,
        tensor: &Tensor,
        change: impl Fn(Element) -> Option<Element>,
    ) -> Result<Tensor, Stop> {
        self.each(tensor, tensor.kind, |_, element| change(element))
    }

    /// Changes each element, given its place on the last axis.
    fn each(
        &mut self,
        tensor: &Tensor,
        kind: Kind,
        change: impl Fn(usize, Element) -> Option<Element>,
    ) -> Result<Tensor, Stop> {
        let places = (0..tensor.shape.last().copied().unwrap_or(1)).cycle();
        let elements = places.zip(&tensor.elements).map(|(place, element)| change(place, element.clone()));
        self.collect(kind, tensor.shape.clone(), elements)
    }

    /// Makes each element from those that broadcasting puts in its place, one from each operand.
    fn zip(
        &mut self,
        operands: &[&Tensor],
        kind: Kind,
        combine: impl Fn(Vec<Element>) -> Option<Element>,
    ) -> Result<Tensor, Stop> {
        let shape = need(common_shape(operands))?;
        let at = |index| operands.iter().map(|operand| operand.broadcast(&shape, index).clone()).collect();
        let elements = (0..need(count(&shape))?).map(|index| combine(at(index)));
        self.collect(kind, shape.clone(), elements)
    }
}

/// Later opsets moved the axes from an attribute to an input.
fn axes(operator: &Operator, input: Option<&Tensor>) -> Result<Vec<i64>, Stop> {
    match input {
        Some(axes) => need(axes.integers()),
        None => Ok(operator.attribute("axes").map_or(Vec::new(), |axes| axes.ints.clone())),
    }
}

/// The entry of an attribute that has one for each column, or one for all.
fn for_column(list: &[f64], column: usize) -> Option<f64> {
    if let [only] = list { Some(*only) } else { list.get(column).copied() }
}
