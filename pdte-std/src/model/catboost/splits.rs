//! A file's splits, as rules on features and on [combinations](crate::model::combination) of them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::features::{Features, saved_hash};
use super::keys::{Keys, Tuple};
use super::statistics::{Statistic, Table};
use crate::Error;
use crate::model::combination::{Combination, Member};
use crate::model::json::Field;
use crate::model::rule::{Rule, Set};
use crate::model::tree::{MOST_NUMBERS, at_most, entry};

/// Features are numbered among their own kind, and a border goes by the bits of its double.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Split {
    Above { feature: usize, border: u64 },
    Equal { feature: usize, hash: u32 },
    Statistic { statistic: usize, border: u64 },
}

pub struct Splits<'a> {
    features: &'a Features,
    statistics: &'a [Statistic],
    tables: &'a [Table<'a>],
    keys: &'a Keys,
    /// For each table.
    conditions: Vec<Vec<Split>>,
    /// All, as CatBoost numbers them.
    numbered: Vec<Split>,
    /// The feature and the rule of each split that has been met, under some outcomes of its conditions.
    rules: HashMap<(Split, usize), (usize, Rule)>,
    keys_read: usize,
    /// The place of each list of features among the combinations, and of each of its tuples.
    places: HashMap<&'a [usize], (usize, HashMap<&'a Tuple, usize>)>,
    pub combinations: Vec<Combination>,
}

/// A split or a condition that is spelt out.
fn plain(fields: Field) -> Result<Split, Error> {
    Ok(match fields.optional("float_feature_index") {
        Some(index) => {
            Split::Above { feature: index.index()?, border: fields.get("border")?.single()?.to_bits() }
        }
        None => Split::Equal {
            feature: fields.get("cat_feature_index")?.index()?,
            hash: saved_hash(fields.get("value")?)?,
        },
    })
}

impl<'a> Splits<'a> {
    pub fn new(
        info: Field,
        features: &'a Features,
        (statistics, tables): &'a (Vec<Statistic>, Vec<Table<'a>>),
        keys: &'a Keys,
    ) -> Result<Self, Error> {
        let mut numbered = Vec::new();
        for fields in info.list("float_features", Ok)? {
            let feature = fields.get("feature_index")?.index()?;
            numbered.extend(fields.list("borders", |border| {
                Ok(Split::Above { feature, border: border.single()?.to_bits() })
            })?);
        }
        for fields in info.list("categorical_features", Ok)? {
            let feature = fields.get("feature_index")?.index()?;
            numbered
                .extend(fields.list("values", |hash| Ok(Split::Equal { feature, hash: saved_hash(hash)? }))?);
        }
        for (statistic, Statistic { borders, .. }) in statistics.iter().enumerate() {
            numbered.extend(
                borders.iter().map(|border| Split::Statistic { statistic, border: border.to_bits() }),
            );
        }
        let conditions = tables.iter().map(|table| table.conditions.iter().copied().map(plain).collect());
        let (conditions, (rules, places, combinations)) =
            (conditions.collect::<Result<_, _>>()?, Default::default());
        Ok(Self {
            features,
            statistics,
            tables,
            keys,
            conditions,
            numbered,
            rules,
            keys_read: 0,
            places,
            combinations,
        })
    }

    pub fn read(&self, fields: Field) -> Result<Split, Error> {
        match fields.optional("split_type").map(Field::text).transpose()? {
            Some("FloatFeature" | "OneHotFeature") => plain(fields),
            Some("OnlineCtr") | None => {
                entry(&self.numbered, fields.get("split_index")?.index()?, "its list of splits")
            }
            Some(other) => Err(Error::Unsupported(format!("splits of the type {other:?}"))),
        }
    }

    /// The splits whose outcomes have to be known first.
    pub fn conditions(&self, split: Split) -> &[Split] {
        let Split::Statistic { statistic, .. } = split else { return &[] };
        &self.conditions[self.statistics[statistic].table]
    }

    /// The keys that its statistic has seen, if it has one.
    pub fn size(&self, split: Split) -> Option<usize> {
        let Split::Statistic { statistic, .. } = split else { return None };
        Some(self.keys.of_tables[self.statistics[statistic].table].len())
    }

    /// Its feature and its rule, where bit i of `outcomes` is that of condition i.
    pub fn rule(&mut self, split: Split, outcomes: usize) -> Result<(usize, Rule), Error> {
        if let Some(known) = self.rules.get(&(split, outcomes)) {
            return Ok(known.clone());
        }
        let made = match split {
            Split::Above { feature, border } => self.features.above(feature, f64::from_bits(border))?,
            Split::Equal { feature, hash } => {
                let feature = self.features.categorical(feature)?;
                (feature.column, feature.among([hash])?)
            }
            Split::Statistic { statistic, border } => {
                self.set(&self.statistics[statistic], f64::from_bits(border), outcomes)?
            }
        };
        Ok(self.rules.entry((split, outcomes)).or_insert(made).clone())
    }

    fn set(&mut self, statistic: &Statistic, border: f64, outcomes: usize) -> Result<(usize, Rule), Error> {
        let (table, keys) = (&self.tables[statistic.table], &self.keys.of_tables[statistic.table]);
        self.keys_read =
            at_most("readings of its statistics", self.keys_read + keys.len(), 16 * MOST_NUMBERS)?;
        let goes_right = |key| statistic.value(table, key) > border;
        let prior_right = goes_right(None);
        let members =
            keys.iter().filter(|key| key.outcomes == outcomes && goes_right(Some(key.place)) != prior_right);
        let (feature, rule) = if let [only] = table.features[..] {
            let feature = self.features.categorical(only)?;
            (feature.column, feature.among(members.map(|key| key.tuple[0]))?)
        } else {
            let first = self.features.count;
            let (combination, places) = self.combination(&table.features)?;
            let set = Set::new(members.map(|key| places[&key.tuple] as f64));
            (first + combination, Rule::new(set.points(), |x| set.contains(x.floor()), false))
        };
        Ok((feature, if prior_right { rule.opposite() } else { rule }))
    }

    fn combination(&mut self, features: &'a [usize]) -> Result<&(usize, HashMap<&'a Tuple, usize>), Error> {
        if !self.places.contains_key(features) {
            let seen = &self.keys.tuples[features];
            let mut combination = Combination { members: Vec::new(), tuples: vec![Vec::new(); seen.len()] };
            for (place, &feature) in features.iter().enumerate() {
                let (feature, hashes) = (
                    self.features.categorical(feature)?,
                    BTreeSet::from_iter(seen.iter().map(|tuple| tuple[place])),
                );
                let values = hashes.iter().map(|&hash| feature.among([hash])).collect::<Result<_, _>>()?;
                combination.members.push(Member { feature: feature.column, values });
                let indices = BTreeMap::from_iter(hashes.into_iter().zip(0..));
                combination
                    .tuples
                    .iter_mut()
                    .zip(seen)
                    .for_each(|(tuple, seen)| tuple.push(indices[&seen[place]]));
            }
            self.places.insert(features, (self.combinations.len(), seen.iter().zip(0..).collect()));
            self.combinations.push(combination);
        }
        Ok(&self.places[features])
    }
}
