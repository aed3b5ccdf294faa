//! The steps from a pipeline's feature to an input of its model.

use std::collections::HashMap;
use std::rc::Rc;

use pdte_nostd::category_hash;

use crate::Error;
use crate::model::column::{Bins, Step, Table};
use crate::model::json::Field;
use crate::model::rule::Rule;

/// The numbers that stand for what a column holds.
pub enum Words {
    /// It holds numbers.
    None,
    /// Each category's code. Any other string has the next.
    Coded(HashMap<String, usize>),
    Hashed,
}

impl Words {
    /// Something to compare with, or null for a missing value.
    fn key(&self, field: Field) -> Result<f64, Error> {
        match self {
            Self::Coded(codes) if !field.value.is_null() && !codes.contains_key(&field.word()?) => Err(
                Error::model(format!("it looks for {}, which is no category of its feature", field.value)),
            ),
            _ => self.fill(field),
        }
    }

    /// Something to fill in, which need not be a category.
    fn fill(&self, field: Field) -> Result<f64, Error> {
        match self {
            _ if field.value.is_null() => Ok(f64::NAN),
            Self::None => field.number(),
            Self::Coded(codes) => Ok(*codes.get(&field.word()?).unwrap_or(&codes.len()) as f64),
            Self::Hashed => Ok(category_hash(&field.word()?).into()),
        }
    }
}

/// A number, or null for a missing value.
fn number(field: Field) -> Result<f64, Error> {
    Words::None.fill(field)
}

/// The steps of a feature with these words. After any but a replacement, it holds numbers.
pub fn read(steps: &[Field], mut words: &Words) -> Result<Vec<Step>, Error> {
    let mut read = Vec::new();
    for &fields in steps {
        read.push(step(fields, words)?);
        if !matches!(read.last(), Some(Step::Replace(..))) {
            words = &Words::None;
        }
    }
    Ok(read)
}

/// A step is a list of its name and its operands.
fn step(step: Field, words: &Words) -> Result<Step, Error> {
    let parts = step.each(Ok)?;
    let (name, operands) = parts.split_first().ok_or_else(|| step.not("a list of steps"))?;
    Ok(match (name.text()?, operands) {
        ("f32", []) => Step::Single,
        ("add", [term]) => Step::Add(number(*term)?),
        ("multiply", [factor]) => Step::Multiply(number(*factor)?),
        ("divide", [divisor]) => Step::Divide(number(*divisor)?),
        ("clip", [least, most]) => Step::Clamp(least.number()?, most.number()?),
        ("replace", [marker, fill]) => Step::Replace(Rule::equal(words.key(*marker)?), words.fill(*fill)?),
        ("look up", [keys, values, default]) => {
            let (keys, values) = (keys.each(|key| words.key(key))?, values.each(number)?);
            if keys.len() != values.len() {
                return Err(Error::model(format!("it has {} values for {} keys", values.len(), keys.len())));
            }
            Step::Lookup(Rc::new(Table::new(keys.into_iter().zip(values), number(*default)?)))
        }
        ("bins", [edges, values, missing]) => {
            Bins::step(edges.each(number)?, values.each(number)?, number(*missing)?).ok_or_else(|| {
                Error::model("its bins need edges in rising order, and one value more".into())
            })?
        }
        (name, _) => {
            return Err(Error::Unsupported(format!("the step {name:?} with {} operands", operands.len())));
        }
    })
}
