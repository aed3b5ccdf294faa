//! What a model's owner knows, and its file leaves open.

use std::collections::HashMap;

use pdte_nostd::internal::card::Link;
use pdte_nostd::{DateUnit, Unlisted};

use super::ensemble::{Ensemble, distinct, numbered};
use super::json::{Field, with_parsed};
use crate::{Encoding, Error, Remedy};

/// Names, categories, dates, labels and a missing value for a model. Start from the default and set what
/// the model's file lacks, or read a file in the format of `docs/models.md`.
///
/// ```
/// let mut schema = pdte_std::Schema::default();
/// schema.categories.push(("town".into(), vec!["Oslo".into(), "Bern".into()]));
/// assert_eq!(schema, pdte_std::Schema::from_bytes(br#"{"categories": {"town": ["Oslo", "Bern"]}}"#)?);
/// # Ok::<(), pdte_std::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Schema {
    /// Every feature's name in the model's order, or none.
    pub feature_names: Vec<String>,
    /// Features, by name or by number from 0, each with the categories that its codes 0, 1, 2, … stand
    /// for. With no categories, rows hold the numbers that the trees read.
    pub categories: Vec<(String, Vec<String>)>,
    /// Features that are dates, in the same way, each with the unit that the model counts from 1970.
    pub dates: Vec<(String, DateUnit)>,
    /// A classifier's labels in the order of its classes, or none.
    pub labels: Vec<String>,
    /// A number that means missing, besides NaN. It takes the place of one that the file records.
    pub missing: Option<f64>,
    /// Whether it is a bundle's, and so was written with the fitted object at hand.
    pub(super) is_bundled: bool,
}

/// For each feature, the categories that a schema gives it.
pub(super) type Given<'a> = Vec<Option<&'a [String]>>;

impl Schema {
    /// Reads a schema's JSON.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::with_encoding(bytes, Encoding::default())
    }

    /// The same, for a file that is not UTF-8.
    pub fn with_encoding(bytes: &[u8], encoding: Encoding) -> Result<Self, Error> {
        let read = |text: &str| with_parsed(text, |root| Self::read(Field::root(root)));
        encoding.with_text(bytes, Remedy::NameModelEncoding, Error::Schema, read).map_err(Error::of_schema)
    }

    pub(super) fn read(root: Field) -> Result<Self, Error> {
        root.only_keys(&["feature_names", "categories", "dates", "labels", "missing", "comment"])?;
        let list = |names: Field| Ok::<_, Error>((names.name.into(), names.each(Field::category)?));
        let categories = root.optional("categories").map(|lists| lists.members()?.map(list).collect());
        Ok(Self {
            feature_names: root.list("feature_names", Field::word)?,
            categories: categories.transpose()?.unwrap_or_default(),
            dates: root.optional("dates").map(dates).transpose()?.unwrap_or_default(),
            labels: root.list("labels", Field::word)?,
            missing: root.optional("missing").map(Field::number).transpose()?,
            is_bundled: false,
        })
    }

    /// The categories of a model with this many features, whose file has these names or none.
    pub(super) fn given(&self, features: usize, saved_names: &[String]) -> Result<Given<'_>, Error> {
        let mut given = vec![None; features];
        for (key, categories) in &self.categories {
            let entry = &mut given[self.feature(key, features, saved_names)?];
            if entry.replace(categories.as_slice()).is_some() {
                return Err(Error::schema(format!("it lists the categories of {key:?} twice")));
            }
            distinct(categories, &format!("categories of {key:?}")).map_err(Error::schema)?;
        }
        Ok(given)
    }

    /// The feature that a key stands for.
    fn feature(&self, key: &str, features: usize, saved_names: &[String]) -> Result<usize, Error> {
        let find = |names: &[String], name: &str| names.iter().position(|other| other == name);
        let feature = find(&self.feature_names, key)
            .or_else(|| find(saved_names, key))
            // LightGBM saves a space as an underscore.
            .or_else(|| find(saved_names, &key.replace(' ', "_")))
            .or_else(|| key.parse().ok());
        feature
            .filter(|&feature| feature < features)
            .ok_or_else(|| Error::schema(format!("the model has no feature {key:?}")))
    }

    /// As [`Self::complete`]. A schema that suits only the model's stored form makes that the model.
    pub(super) fn complete_either_form(&self, model: &mut Ensemble) -> Result<(), Error> {
        let stored =
            model.stored_form.take().and_then(|mut stored| self.complete(&mut stored).ok().map(|()| stored));
        match (self.complete(model), stored) {
            (Ok(()), stored) => model.stored_form = stored,
            (Err(_), Some(stored)) => *model = *stored,
            (Err(error), None) => return Err(error),
        }
        Ok(())
    }

    /// Checks a model that was read with this schema, and gives it the rest of the schema.
    pub(super) fn complete(&self, model: &mut Ensemble) -> Result<(), Error> {
        model.check()?;
        if *self == Self::default() { Ok(()) } else { self.apply(model).and_then(|()| model.check()) }
    }

    fn apply(&self, model: &mut Ensemble) -> Result<(), Error> {
        let given = self.given(model.features, &model.feature_names)?;
        if !self.feature_names.is_empty() {
            rename(&mut model.feature_names, &self.feature_names, model.features, "feature names")?;
        }
        for (feature, categories) in given.into_iter().enumerate() {
            categories.map(|categories| name_categories(model, feature, categories)).transpose()?;
        }
        for (key, unit) in &self.dates {
            let feature = self.feature(key, model.features, &model.feature_names)?;
            let has_rule = model.unlisted.get(feature).is_some_and(|&rule| rule != Unlisted::Missing);
            if has_rule || model.is_text(feature) {
                return Err(Error::schema(format!(
                    "it makes a date of {key:?}, which the model takes as text"
                )));
            }
            model.dates.insert(feature, *unit);
        }
        if !self.labels.is_empty() {
            let classes = match (model.labels.len(), model.link) {
                (0, Link::Logistic | Link::Softmax) => model.base.len().max(2),
                (0, _) => return Err(Error::schema("it has labels, but the model is no classifier".into())),
                (classes, _) => classes,
            };
            // Where a file only numbers its classes, the labels may well be other numbers.
            if model.labels == numbered(classes) {
                model.labels.clear();
            }
            rename(&mut model.labels, &self.labels, classes, "labels")?;
        }
        self.missing.into_iter().for_each(|marker| model.read_as_missing(marker));
        Ok(())
    }
}

/// Features with their units, which go by their names or as NumPy abbreviates those.
pub(super) fn dates(members: Field) -> Result<Vec<(String, DateUnit)>, Error> {
    let date = |member: Field| {
        let (name, mut units) = (member.text()?, DateUnit::ALL.into_iter().zip(["D", "s", "ms", "us", "ns"]));
        let unit = units.find(|&(unit, short)| name == short || name.eq_ignore_ascii_case(unit.name()));
        let (unit, _) = unit
            .ok_or_else(|| member.not(&format!("one of {}", DateUnit::ALL.map(DateUnit::name).join(", "))))?;
        Ok((member.name.into(), unit))
    };
    members.members()?.map(date).collect()
}

/// The text of a schema that gives these features these categories, for a message.
pub(super) fn suggested<'a>(
    model: &Ensemble,
    categories: impl IntoIterator<Item = (usize, &'a [String])>,
) -> String {
    let key = |feature: usize| model.feature_names.get(feature).cloned().unwrap_or(feature.to_string());
    let lists = categories.into_iter().map(|(feature, names)| (key(feature), names.into()));
    serde_json::json!({"categories": serde_json::Map::from_iter(lists)}).to_string()
}

/// Refuses fewer names than a feature has codes. Every name might then stand for another's code.
pub(super) fn check_count(model: &Ensemble, feature: usize, names: usize, codes: usize) -> Result<(), Error> {
    if names < codes {
        return Err(Error::schema(format!(
            "it has {names} categories of {}, and the model's file has codes up to {}. The first name stands for 0: where codes start at 1, as R's do, put any other word before the names",
            model.describe(feature),
            codes - 1
        )));
    }
    Ok(())
}

impl Error {
    /// An error in some JSON, where that is a schema's.
    pub(super) fn of_schema(self) -> Self {
        if let Self::Model(cause) = self { Self::Schema(cause) } else { self }
    }
}

/// Replaces a file's names. To move one of them is surely a slip, and would change answers.
fn rename(saved: &mut Vec<String>, given: &[String], count: usize, what: &str) -> Result<(), Error> {
    if given.len() != count {
        return Err(Error::schema(format!("it has {} {what}, and the model {count}", given.len())));
    }
    distinct(given, what).map_err(Error::schema)?;
    let places: HashMap<_, _> = saved.iter().zip(0..).collect();
    if let Some((name, _)) =
        given.iter().zip(0..).find(|(name, at)| places.get(name).is_some_and(|place| place != at))
    {
        return Err(Error::schema(format!(
            "among its {what}, {name:?} is not where the model's file has it"
        )));
    }
    *saved = given.to_vec();
    Ok(())
}

fn name_categories(model: &mut Ensemble, feature: usize, names: &[String]) -> Result<(), Error> {
    let what = format!("categories of {}", model.describe(feature));
    model.categories.resize(model.features, Vec::new());
    let saved = &mut model.categories[feature];
    if names.is_empty() {
        saved.clear();
        model.unlisted.get_mut(feature).into_iter().for_each(|rule| *rule = Unlisted::Missing);
        return Ok(());
    }
    let count = if saved.is_empty() { names.len() } else { saved.len() };
    rename(saved, names, count, &what)?;
    model.hashed.retain(|&hashed| hashed != feature);
    let codes = model.category_counts.get_mut(feature).filter(|codes| **codes > 0);
    let codes = codes.map_or(0, |codes| std::mem::replace(codes, count));
    check_count(model, feature, count, codes)
}
