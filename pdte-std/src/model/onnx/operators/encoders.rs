//! The operators that compare a feature with constants: imputers, and one-hot and ordinal encoders.

use std::rc::Rc;

use super::for_column;
use crate::model::column::{Step, Table};
use crate::model::onnx::element::Element;
use crate::model::onnx::graph::{Run, Stop, need, require};
use crate::model::onnx::proto::{Kind, Operator};
use crate::model::onnx::tensor::Tensor;
use crate::model::rule::Rule;

/// Every whole number under this is an `f32`.
const WHOLE_SINGLES: f64 = (1 << f32::MANTISSA_DIGITS) as f64;

impl Run<'_> {
    pub(super) fn test(&mut self, tensor: &Tensor, kind: Kind, rule: Rule) -> Result<Tensor, Stop> {
        self.each(tensor, kind, |_, element| element.then(Step::Test(rule.clone())))
    }

    pub(super) fn impute(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let (marker, fills) = match tensor.kind {
            Kind::Integer => (
                operator.integer("replaced_value_int64", 0) as f64,
                operator.numbers("imputed_value_int64s")?,
            ),
            _ => (operator.float("replaced_value_float", 0.0), operator.numbers("imputed_value_floats")?),
        };
        self.each(tensor, tensor.kind, |column, element| {
            element.then(Step::Replace(Rule::equal(marker), for_column(&fills, column)?))
        })
    }

    /// An unknown number gives all zeros, also where onnxruntime would stop with an error.
    pub(super) fn one_hot(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let (kind, keys) = self.list(operator, "cats")?;
        let tensor = self.cast(tensor, kind)?;
        let tensor = self.compared_with(&tensor, &keys)?;
        if kind == Kind::Text && operator.integer("zeros", 1) == 0 {
            self.texts.close(&tensor);
        }
        let indicators = tensor
            .elements
            .iter()
            .flat_map(|element| keys.iter().map(|&key| element.clone().then(Step::Test(Rule::equal(key)))));
        self.collect(Kind::Float, [&tensor.shape[..], &[keys.len()]].concat(), indicators)
    }

    pub(super) fn look_up(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let ((key_kind, keys), (kind, values)) =
            (self.list(operator, "keys")?, self.list(operator, "values")?);
        require(key_kind == tensor.kind && keys.len() == values.len())?;
        let default =
            match (operator.attribute("default_tensor").and_then(|default| default.t.as_ref()), kind) {
                (Some(default), _) => {
                    need(self.constant(default)?.elements.first().and_then(Element::constant))?
                }
                (None, Kind::Text) => {
                    let default =
                        operator.attribute("default_string").map_or("_Unused", |default| &default.s);
                    self.texts.numbers(&[default.into()])[0]
                }
                (None, Kind::Integer) => operator.integer("default_int64", -1) as f64,
                (None, _) => operator.float("default_float", 0.0),
            };
        let tensor = self.compared_with(tensor, &keys)?;
        let step = Step::Lookup(Rc::new(Table::new(keys.into_iter().zip(values), default)));
        if let [Element::Class(classes)] = &tensor.elements[..] {
            require(key_kind != Kind::Text)?;
            return self.relabel(classes, kind, |label| Some(step.apply(label)));
        }
        self.each(&tensor, kind, |_, element| element.then(step.clone()))
    }

    pub(super) fn equal(&mut self, left: &Tensor, right: &Tensor) -> Result<Tensor, Stop> {
        if left.kind == Kind::Text {
            for (tensor, other) in [(left, right), (right, left)] {
                self.texts
                    .compare(tensor, &Vec::from_iter(other.elements.iter().filter_map(Element::constant)))?;
            }
        }
        self.zip(&[left, right], Kind::Truth, |elements| {
            let [left, right] = elements.try_into().ok()?;
            left.with_constant(right, |key| Step::Test(Rule::new([key], |x| x == key, false)))
        })
    }

    pub(super) fn compare(
        &mut self,
        left: &Tensor,
        right: &Tensor,
        holds: fn(&f64, &f64) -> bool,
    ) -> Result<Tensor, Stop> {
        require(left.kind != Kind::Text)?;
        self.zip(&[left, right], Kind::Truth, |elements| match <[_; 2]>::try_from(elements).ok()? {
            [element, Element::Constant(bound)] => {
                element.then(Step::Test(Rule::new([bound], |x| holds(&x, &bound), false)))
            }
            [Element::Constant(bound), element] => {
                element.then(Step::Test(Rule::new([bound], |x| holds(&bound, &x), false)))
            }
            _ => None,
        })
    }

    pub(super) fn choose(&mut self, condition: &Tensor, yes: &Tensor, no: &Tensor) -> Result<Tensor, Stop> {
        self.zip(&[condition, yes, no], yes.kind, |elements| {
            let [condition, yes, no] = elements.try_into().ok()?;
            condition.choose(yes, no)
        })
    }

    /// An attribute whose name ends in the type of its values.
    fn list(&mut self, operator: &Operator, name: &str) -> Result<(Kind, Vec<f64>), Stop> {
        let named = |ending: &str| format!("{name}_{ending}");
        if let Some(tensor) = operator.attribute(&named("tensor")).and_then(|list| list.t.as_ref()) {
            let tensor = self.constant(tensor)?;
            return Ok((tensor.kind, tensor.elements.iter().filter_map(Element::constant).collect()));
        }
        let lists = [
            (Kind::Text, self.texts.numbers(operator.strings(&named("strings")))),
            (Kind::Integer, operator.numbers(&named("int64s"))?),
            (Kind::Float, operator.numbers(&named("floats"))?),
        ];
        need(lists.into_iter().find(|(_, list)| !list.is_empty()))
    }

    /// A tensor that is about to be looked up among some keys. Strings get those for categories.
    /// Integers are rounded if that changes no match, so that they need not be sent as doubles.
    fn compared_with(&mut self, tensor: &Tensor, keys: &[f64]) -> Result<Tensor, Stop> {
        match tensor.kind {
            Kind::Text => self.texts.compare(tensor, keys)?,
            Kind::Integer if keys.iter().all(|key| key.abs() < WHOLE_SINGLES) => {
                return self.cast(tensor, Kind::Float);
            }
            _ => {}
        }
        Ok(tensor.clone())
    }
}
