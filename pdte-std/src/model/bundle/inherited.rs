//! The features of a pipeline that reach a model as categories, and so have that model's.
//!
//! Where members or encoders have different lists for one feature, a client is given their union, and each member reads
//! that through a table. A feature that another input reads as a number stays one.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use pdte_nostd::category_hash;

use super::values::Values;
use crate::model::column::{Step, Table};
use crate::model::ensemble::Ensemble;
use crate::model::json::Field;
use crate::model::rare::numbers;
use crate::model::truths::hash_of_digit;
use crate::{Error, Unlisted};

/// One of the model's inputs.
pub struct Input<'a> {
    pub feature: usize,
    pub steps: Vec<Field<'a>>,
}

/// Gives the features their model's categories. For each input it returns the step from the feature's codes to the
/// model's, if those differ. On its way there a feature may only be filled in.
pub fn inherit_text(
    features: &mut [Values],
    inputs: &[Input],
    model: &Ensemble,
) -> Result<Vec<Option<Step>>, Error> {
    let is_encoded = Vec::from_iter(features.iter().map(Values::is_text));
    let mixed = |feature: usize| {
        Error::Unsupported(format!(
            "a pipeline that takes its feature {feature} both as a model's category and as a number"
        ))
    };
    let others = inputs
        .iter()
        .enumerate()
        .filter(|&(index, input)| !model.is_text(index) && !is_encoded[input.feature]);
    let read_as_numbers = BTreeSet::from_iter(others.map(|(_, input)| input.feature));
    let texts = inputs.iter().enumerate().filter(|&(index, _)| model.is_text(index));
    for (index, &Input { feature, ref steps }) in texts {
        if steps.iter().any(|step| step.value[0] != "replace") {
            return Err(mixed(feature));
        }
        if read_as_numbers.contains(&feature) {
            continue;
        }
        let (own, names) = (&mut features[feature], &model.categories[index]);
        let added = names.iter().zip(codes_in(&own.categories, names)).filter(|(_, code)| code.is_none());
        own.categories.extend(Vec::from_iter(added.map(|(name, _)| name.clone())));
        own.is_hashed = own.categories.is_empty();
        if !steps.is_empty() && !is_encoded[feature] {
            own.unlisted = Unlisted::Other;
        }
    }

    let tested = model.tested_hashes();
    let translation = |(index, &Input { feature, ref steps }): (usize, &Input)| {
        let own = &features[feature];
        let table = match model.is_text(index).then(|| &model.categories[index]) {
            None => return Ok(None),
            Some(names) if read_as_numbers.contains(&feature) => {
                let numbers =
                    numbers(names).filter(|numbers| !numbers.is_empty()).ok_or_else(|| mixed(feature))?;
                keeping_missing(numbers.into_iter().zip((0u32..).map(f64::from)), names.len() as f64)
            }
            Some(names) if *names == own.categories => return Ok(None),
            Some(names) if names.is_empty() => {
                let table = hashes(&own.categories, tested.get(&index)).filter(|_| steps.is_empty());
                table.ok_or_else(|| {
                    Error::Unsupported(format!("a feature, {feature}, of which CatBoost knows other categories than the other members"))
                })?
            }
            Some(names) => {
                let codes = codes_in(&own.categories, names).into_iter().flatten().zip(0u32..);
                keeping_missing(codes.map(|(own, theirs)| (own as f64, theirs.into())), names.len() as f64)
            }
        };
        Ok(Some(Step::Lookup(Rc::new(table))))
    };
    inputs.iter().enumerate().map(translation).collect()
}

/// The place of each name in a list. Between lists of numbers, 1 and 1.0 are the same.
fn codes_in(list: &[String], names: &[String]) -> Vec<Option<usize>> {
    let written = |numbers: Vec<f64>| Vec::from_iter(numbers.iter().map(|number| (number + 0.0).to_string()));
    let both = numbers(list).zip(numbers(names)).map(|(list, names)| (written(list), written(names)));
    let (list, names) = both.as_ref().map_or((list, names), |(list, names)| (list, names));
    let places: HashMap<_, _> = list.iter().zip(0..).collect();
    names.iter().map(|name| places.get(name).copied()).collect()
}

/// The way from codes to their names' hashes, if the names have all that are tested.
fn hashes(names: &[String], tested: Option<&BTreeSet<u32>>) -> Option<Table> {
    let is_tested = |hash: &u32| tested.is_some_and(|tested| tested.contains(hash));
    let hash = |name: &String| {
        let own = category_hash(name);
        hash_of_digit(own).filter(|_| !is_tested(&own)).unwrap_or(own)
    };
    let hashes = Vec::from_iter(names.iter().map(hash));
    let known =
        BTreeSet::from_iter(hashes.iter().flat_map(|&hash| [hash].into_iter().chain(hash_of_digit(hash))));
    let entries = (0u32..).zip(hashes).map(|(code, hash)| (code.into(), hash.into()));
    tested.is_none_or(|tested| tested.is_subset(&known)).then(|| keeping_missing(entries, -1.0))
}

fn keeping_missing(entries: impl Iterator<Item = (f64, f64)>, default: f64) -> Table {
    Table::new(entries.chain([(f64::NAN, f64::NAN)]), default)
}
