//! The features, and the rules that test one of them.
//!
//! A row goes right where x > border, both as `f32`, or where its text has the split's hash. The file
//! keeps only those hashes, unless it was saved with its pool. Without names from there or from a
//! schema, the client sends the hash itself.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use pdte_nostd::category_hash;

use super::keys::Keys;
use crate::model::Schema;
use crate::model::ensemble::Ensemble;
use crate::model::json::Field;
use crate::model::rule::{Rule, Set};
use crate::model::tree::{MOST_FEATURES, at_most};
use crate::model::truths::hash_of_digit;
use crate::{Error, Precision, Unlisted};

const KEYS: &[&str] = &["cat_features_hash", "categorical_features", "ctrs", "float_features"];

pub struct Features {
    /// The values in a row.
    pub count: usize,
    names: Vec<String>,
    /// By its index among the numeric features, each one's column, and whether a missing value goes right.
    numeric: BTreeMap<usize, (usize, bool)>,
    categorical: BTreeMap<usize, Categorical>,
}

pub struct Categorical {
    pub column: usize,
    /// Empty if it is hashed.
    names: Vec<String>,
    /// The codes of the names with each hash.
    codes: HashMap<u32, Vec<f64>>,
    /// The hashes that the trees or the statistics know.
    tested: BTreeSet<u32>,
}

/// Splits save a hash as a signed integer.
pub fn saved_hash(field: Field) -> Result<u32, Error> {
    field.value.as_i64().map(|hash| hash as u32).ok_or_else(|| field.not("a hash"))
}

impl Features {
    pub fn read(info: Field, keys: &Keys, schema: &Schema) -> Result<Self, Error> {
        if let Some(key) = info.unknown_key(KEYS) {
            return Err(Error::Unsupported(format!("CatBoost's {key:?}")));
        }
        let (numeric, categorical) =
            (info.list("float_features", Ok)?, info.list("categorical_features", Ok)?);
        let Row { count, names, columns } = Row::new(numeric.iter().chain(&categorical), schema)?;
        let given = schema.given(count, &names)?;
        let place = |feature: Field| {
            Ok::<_, Error>((feature.get("feature_index")?.index()?, columns[&flat_index(feature)?]))
        };

        // The pool's names are those of all its features together. With statistics they would be all that training saw.
        let pool = BTreeSet::from_iter(info.list("cat_features_hash", |entry| entry.get("value")?.word())?);
        let pool = Vec::from_iter(pool.into_iter().filter(|_| keys.of_tables.is_empty()));
        at_most("categories", pool.len() * categorical.len(), 100 * MOST_FEATURES)?;
        let read_categorical = |feature: &Field| {
            let (index, column) = place(*feature)?;
            let counted = keys.tuples.get(&vec![index]).into_iter().flatten().flatten().copied();
            let tested = feature.list("values", saved_hash)?.into_iter().chain(counted).collect();
            let named = Categorical::new(column, given[column].unwrap_or(&pool), tested);
            let knows_all = named.tested.iter().all(|hash| named.codes.contains_key(hash));
            match given[column] {
                _ if knows_all => Ok((index, named)),
                Some([_, ..]) => Err(Error::schema(format!(
                    "the trees test a category of feature {column} that it does not list"
                ))),
                _ => Ok((index, Categorical::new(column, &[], named.tested))),
            }
        };
        let read_numeric = |feature: &Field| {
            let missing_right = match feature.get("nan_value_treatment")?.text()? {
                "AsIs" | "AsFalse" => false,
                "AsTrue" => feature.get("has_nans")?.number()? != 0.0,
                other => {
                    return Err(Error::Unsupported(format!("the treatment {other:?} of missing values")));
                }
            };
            place(*feature).map(|(index, column)| (index, (column, missing_right)))
        };
        let features = Self {
            numeric: numeric.iter().map(read_numeric).collect::<Result<_, _>>()?,
            categorical: categorical.iter().map(read_categorical).collect::<Result<_, _>>()?,
            count,
            names,
        };
        match features.numeric.len() + features.categorical.len() == numeric.len() + categorical.len() {
            true => Ok(features),
            false => Err(Error::model("two of its features have one number".into())),
        }
    }

    /// The column and the rule of a numeric feature's border.
    pub fn above(&self, index: usize, border: f64) -> Result<(usize, Rule), Error> {
        let unknown = || Error::model(format!("it has no numeric feature {index}"));
        let &(column, missing_right) = self.numeric.get(&index).ok_or_else(unknown)?;
        Ok((column, Rule::new([border], |x| f64::from(x as f32) > border, missing_right)))
    }

    pub fn categorical(&self, index: usize) -> Result<&Categorical, Error> {
        self.categorical
            .get(&index)
            .ok_or_else(|| Error::model(format!("it has no categorical feature {index}")))
    }

    /// Gives a model these features.
    pub fn describe(self, model: &mut Ensemble) {
        let numeric = self.numeric.values().map(|&(column, _)| column);
        let kept =
            BTreeSet::from_iter(numeric.chain(self.categorical.values().map(|feature| feature.column)));
        if kept.len() < self.count {
            let rule = |column| if kept.contains(&column) { Unlisted::Missing } else { Unlisted::Other };
            model.unlisted = (0..self.count).map(rule).collect();
            model.categories.resize(self.count, Vec::new());
        }
        model.feature_names = self.names;
        self.categorical.into_values().for_each(|feature| model.set_text(feature.column, feature.names));
        if !model.hashed.is_empty() || !model.combinations.is_empty() {
            // An f32 does not hold a hash.
            model.precision = Precision::F64;
        }
    }
}

impl Categorical {
    fn new(column: usize, names: &[String], tested: BTreeSet<u32>) -> Self {
        let mut codes = HashMap::<_, Vec<_>>::new();
        names
            .iter()
            .enumerate()
            .for_each(|(code, name)| codes.entry(category_hash(name)).or_default().push(code as f64));
        Self { column, names: names.into(), codes, tested }
    }

    /// The rule that sends the categories with these hashes right.
    pub fn among(&self, hashes: impl IntoIterator<Item = u32>) -> Result<Rule, Error> {
        let mut numbers = Vec::new();
        for hash in hashes {
            match self.codes.get(&hash) {
                Some(codes) => numbers.extend(codes),
                None if self.names.is_empty() => {
                    // A file does not show whether its `True` was text when the model was trained.
                    let digit = hash_of_digit(hash).filter(|digit| !self.tested.contains(digit));
                    numbers.extend([hash].into_iter().chain(digit).map(f64::from));
                }
                None => {
                    return Err(Error::model(
                        "a split tests a category that its feature does not list".into(),
                    ));
                }
            }
        }
        let set = Set::new(numbers);
        Ok(Rule::new(set.points(), |x| set.contains(x), false))
    }
}

fn flat_index(feature: Field) -> Result<usize, Error> {
    feature.get("flat_feature_index")?.index()
}

/// What a row holds. A file may leave out features that no tree uses. Where the others have names, a row is just those.
/// Otherwise, or if a schema names more, the features that were left out keep their places and may hold anything.
struct Row {
    count: usize,
    /// Every feature's name, or none.
    names: Vec<String>,
    /// The column of each of the file's features, by its place among all that the model was trained on.
    columns: HashMap<usize, usize>,
}

impl Row {
    fn new<'a>(features: impl Iterator<Item = &'a Field<'a>>, schema: &Schema) -> Result<Self, Error> {
        let mut names = BTreeMap::new();
        for &feature in features {
            let name = feature.optional("feature_id").map_or(Ok(String::new()), Field::word)?;
            if names.insert(flat_index(feature)?, name).is_some() {
                return Err(Error::model("two of its features have one number".into()));
            }
        }
        let is_numbered = names.iter().all(|(place, name)| *name == place.to_string());
        let width = at_most("features", names.keys().last().map_or(0, |last| last + 1), MOST_FEATURES)?;
        let has_gaps = names.len() < width;
        let widened = if has_gaps { width.max(schema.feature_names.len()) } else { width };
        if is_numbered
            || names.values().any(String::is_empty)
            || (has_gaps && schema.feature_names.len() > names.len())
        {
            return Ok(Self {
                count: widened,
                names: Vec::new(),
                columns: names.keys().map(|&place| (place, place)).collect(),
            });
        }
        Ok(Self {
            count: names.len(),
            columns: names.keys().copied().zip(0..).collect(),
            names: names.into_values().collect(),
        })
    }
}
