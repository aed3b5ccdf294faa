//! The preprocessing in a bundle, absorbed into the splits.
//!
//! A pipeline has *features*, which a client sends, and makes each *input* of its model from one of
//! them, as a [`Column`].

use std::collections::{BTreeMap, HashMap};

use pdte_nostd::internal::parameters::Coding;

use super::inherited::{Input, inherit_text};
use super::pooled;
use super::steps;
use super::values::Values;
use crate::model::column::{Column, Step};
use crate::model::ensemble::{Ensemble, Habits, distinct};
use crate::model::json::Field;
use crate::model::rule::Rule;
use crate::model::tree::{MOST_FEATURES, MOST_NUMBERS, MOST_TREES, at_most};
use crate::{Error, Precision, Unlisted};

fn habits(feature: Field) -> Result<Habits, Error> {
    let floats = [("any", None), ("f32", Some(Precision::F32)), ("f64", Some(Precision::F64))];
    let keeps_none = feature.choice("none", &[("missing", false), ("value", true)])?;
    Ok(Habits { keeps_none, float: feature.choice("type", &floats)? })
}

/// The model over the pipeline's features.
pub fn absorb(pipeline: Field, mut model: Ensemble) -> Result<Ensemble, Error> {
    pipeline.only_keys(&["feature_names", "features", "inputs", "row_type", "integers"])?;
    let mut features = pipeline.get("features")?.each(values)?;
    at_most("features", features.len(), MOST_FEATURES)?;
    let inputs = pipeline.get("inputs")?.each(|fields| input(fields, features.len()))?;
    if inputs.len() != model.features {
        let (made, needed) = (inputs.len(), model.features);
        return Err(Error::model(format!("its pipeline makes {made} inputs, and its model has {needed}")));
    }
    let translations = inherit_text(&mut features, &inputs, &model)?;
    let (columns, precision) = columns(&features, &inputs, translations, model.precision)?;
    let rare = pooled::rare(&features, &columns, &model);

    let (mut absorbed, mut cuts) = (HashMap::new(), 0);
    model.change_rules(|input, test| {
        if let Some(column) = columns.get(input).filter(|_| cuts <= MOST_NUMBERS) {
            let pull_back = |(_, test): &(usize, Rule)| column.pull_back(test.clone());
            *test = absorbed.entry((input, test.clone())).or_insert_with_key(pull_back).clone();
            cuts += test.cuts().len();
        }
    });
    at_most("leaf values and comparisons", cuts, MOST_NUMBERS)?;
    at_most("trees", model.trees.len(), MOST_TREES)?;
    model.renumber(|input| columns[input].feature, features.len());
    model.presentation.rounds_integers =
        pipeline.choice("integers", &[("exact", false), ("rounded", true)])?;
    let (single, double) = (Some(Precision::F32), Some(Precision::F64));
    let row_types = [("known", None), ("f32", single), ("f64", double), ("assumed f64", double)];
    let has_text = features.iter().any(Values::is_text);
    let listed = features.iter().filter(|_| has_text);
    Ok(Ensemble {
        features: features.len(),
        precision: if model.combinations.is_empty() { precision } else { Precision::F64 },
        feature_names: pipeline.list("feature_names", Field::word)?,
        categories: listed.clone().map(|values| values.categories.clone()).collect(),
        hashed: (0..features.len()).filter(|&feature| features[feature].is_hashed).collect(),
        unlisted: listed.clone().map(|values| values.unlisted).collect(),
        category_counts: listed.map(|values| values.categories.len()).collect(),
        coding: Coding::Truncate,
        rare,
        dates: BTreeMap::new(),
        kept_codes: BTreeMap::new(),
        scales_in: pipeline.choice("row_type", &row_types)?,
        habits: pipeline.get("features")?.each(habits)?,
        ..model
    })
}

fn values(feature: Field) -> Result<Values, Error> {
    feature.only_keys(&["categories", "unlisted", "pooled", "none", "type"])?;
    let rules = [
        ("missing", Unlisted::Missing),
        ("other", Unlisted::Other),
        ("refused", Unlisted::Refused),
        ("refused with missing", Unlisted::RefusedWithMissing),
    ];
    let categories = feature.list("categories", Field::category)?;
    distinct(&categories, "categories").map_err(Error::model)?;
    let code = |code: Field| {
        Some(code.index()?)
            .filter(|&code| code < categories.len())
            .ok_or_else(|| code.not("a list of its codes"))
    };
    let pooled = feature.list("pooled", code)?.into_iter().collect();
    Ok(Values { categories, is_hashed: false, unlisted: feature.choice("unlisted", &rules)?, pooled })
}

fn input(fields: Field, features: usize) -> Result<Input, Error> {
    fields.only_keys(&["feature", "steps"])?;
    let feature = fields.get("feature")?;
    match feature.index()? {
        index if index < features => Ok(Input { feature: index, steps: fields.list("steps", Ok)? }),
        _ => Err(feature.not("one of the pipeline's features")),
    }
}

/// Each input as a function of what a client sends, and the precision at which all are exact.
fn columns(
    features: &[Values],
    inputs: &[Input],
    translations: Vec<Option<Step>>,
    model: Precision,
) -> Result<(Vec<Column>, Precision), Error> {
    let vocabularies: Vec<_> = features.iter().map(|values| (values.words(), values.decoder())).collect();
    let (mut columns, mut is_single) = (Vec::new(), true);
    for (index, (&Input { feature, ref steps }, translation)) in inputs.iter().zip(translations).enumerate() {
        let (words, decoder) = &vocabularies[feature];
        let steps = steps::read(steps, words).map_err(|error| error.within(format_args!("input {index}")))?;
        is_single &= match &features[feature] {
            values if values.is_text() => !values.is_hashed,
            _ => translation.is_none() && rounds_first(&steps, model),
        };
        let column = decoder
            .iter()
            .cloned()
            .chain(steps)
            .chain(translation)
            .try_fold(Column::raw(feature), Column::then);
        columns.push(column.ok_or_else(|| Error::model(format!("input {index} has too many steps")))?);
    }
    Ok((columns, if is_single { Precision::F32 } else { Precision::F64 }))
}

/// Whether a number is rounded to an `f32` before anything looks at more than whether it is missing.
fn rounds_first(steps: &[Step], model: Precision) -> bool {
    let fills_missing =
        |step: &&Step| matches!(step, Step::Replace(rule, _) if *rule == Rule::equal(f64::NAN));
    match steps.iter().find(|step| !fills_missing(step)) {
        Some(first) => matches!(first, Step::Single),
        None => model == Precision::F32,
    }
}
