//! CatBoost's categorical statistics, or CTRs.
//!
//! A statistic is a ratio of counts from the training data, which a [`Table`] keeps for each *key* that was seen. A key is the
//! categories of some features, and perhaps the outcomes of some other splits, its *conditions*. So once those are known,
//! a split on a statistic is a set of tuples of categories. All others get the prior.

use std::collections::{HashMap, HashSet};

use pdte_nostd::internal::parameters::Combinations;

use crate::Error;
use crate::model::json::Field;
use crate::model::tree::at_most;

/// The most conditions in a key. Each doubles the search for its tuples.
const MOST_CONDITIONS: usize = 12;

/// What a table holds for each key.
#[derive(Clone, Copy)]
pub enum Kind {
    /// The rows in each class of the target, of which those above a border count.
    Borders,
    /// The same, of which one class counts.
    Buckets,
    /// The sum of the targets, and the rows.
    Mean,
    /// The rows, beside one number for the whole table.
    Counter,
}

/// By their numbers in a `.cbm`.
pub const KINDS: [(&str, Kind); 6] = [
    ("Borders", Kind::Borders),
    ("Buckets", Kind::Buckets),
    ("BinarizedTargetMeanValue", Kind::Mean),
    ("FloatTargetMeanValue", Kind::Mean),
    ("Counter", Kind::Counter),
    ("FeatureFreq", Kind::Counter),
];

pub struct Table<'a> {
    kind: Kind,
    /// Indices among the categorical features.
    pub features: Vec<usize>,
    pub conditions: Vec<Field<'a>>,
    /// The hash of each key.
    pub hashes: Vec<u64>,
    /// As many for each key.
    counts: Vec<Vec<f64>>,
    denominator: f64,
}

pub struct Statistic {
    pub table: usize,
    pub borders: Vec<f64>,
    class: usize,
    prior: (f32, f32),
    shift: f32,
    scale: f32,
}

/// The losses that have several targets, and statistics of each.
const SEVERAL_TARGETS: [&str; 5] =
    ["MultiCrossEntropy", "MultiLogloss", "MultiRMSE", "MultiRMSEWithMissingValues", "SurvivalAft"];

/// Refuses a JSON file that may have lost a table. CatBoost writes those of different targets under one key, and keeps the last.
pub fn check_json(root: Field, loss: Option<&str>) -> Result<(), Error> {
    let mut seen = HashSet::new();
    let may_be_lost = root.get("features_info")?.list("ctrs", |statistic| {
        let has_target = !matches!(statistic.choice("ctr_type", &KINDS)?, Kind::Counter);
        let described =
            ["identifier", "target_border_idx", "prior_numerator", "prior_denomerator", "shift", "scale"];
        let is_repeated = !seen.insert(described.map(|name| &statistic.value[name]));
        Ok(is_repeated || (has_target && loss.is_some_and(|loss| SEVERAL_TARGETS.contains(&loss))))
    })?;
    match may_be_lost.contains(&true) {
        true => Err(Error::model(
            "it has statistics of several targets, of which CatBoost's JSON keeps only one. Take the trained model, and save it as .cbm".into(),
        )),
        false => Ok(()),
    }
}

/// A file's statistics, and the tables that they read.
pub fn read(root: Field) -> Result<(Vec<Statistic>, Vec<Table>), Error> {
    let (mut tables, mut places) = (Vec::new(), HashMap::new());
    let statistics = root.get("features_info")?.list("ctrs", |fields| {
        let key = fields.get("identifier")?.text()?;
        let table = *places.entry(key).or_insert(tables.len());
        if table == tables.len() {
            let counts = root.get("ctr_data")?.optional(key);
            let counts =
                counts.ok_or_else(|| Error::model("it lacks the table of one of its statistics".into()))?;
            tables.push(Table::read(fields, counts)?);
        }
        let single = |name| Ok::<_, Error>(fields.get(name)?.number()? as f32);
        Ok(Statistic {
            table,
            borders: fields.list("borders", Field::single)?,
            class: fields.get("target_border_idx")?.index()?,
            prior: (single("prior_numerator")?, single("prior_denomerator")?),
            shift: single("shift")?,
            scale: single("scale")?,
        })
    })?;
    Ok((statistics, tables))
}

impl<'a> Table<'a> {
    fn read(statistic: Field<'a>, counts: Field<'a>) -> Result<Self, Error> {
        let is_feature = |element: &Field| element.optional("border").or(element.optional("value")).is_none();
        let (features, conditions): (Vec<_>, Vec<_>) =
            statistic.list("elements", Ok)?.into_iter().partition(is_feature);
        at_most("features in one statistic", features.len(), Combinations::MOST_MEMBERS)?;
        at_most("splits in one statistic", conditions.len(), MOST_CONDITIONS)?;
        let (listed, stride) = (counts.list("hash_map", Ok)?, counts.get("hash_stride")?.index()?);
        if features.is_empty() || stride < 2 || listed.len() % stride != 0 {
            return Err(Error::model(
                "one of its statistics has no feature, or a table that is cut short".into(),
            ));
        }
        let mut table = Self {
            kind: statistic.choice("ctr_type", &KINDS)?,
            features: features
                .iter()
                .map(|element| element.get("cat_feature_index")?.index())
                .collect::<Result<_, _>>()?,
            conditions,
            hashes: Vec::new(),
            counts: Vec::new(),
            denominator: counts.optional("counter_denominator").map_or(Ok(0.0), Field::number)?,
        };
        for entry in listed.chunks(stride) {
            let hash = entry[0].word()?.parse().map_err(|_| entry[0].not("a list of hashes and counts"))?;
            // That marks an empty bucket.
            if hash != u64::MAX {
                table.hashes.push(hash);
                table.counts.push(entry[1..].iter().map(|count| count.number()).collect::<Result<_, _>>()?);
            }
        }
        Ok(table)
    }
}

impl Statistic {
    /// Its value for one of its table's keys, or for one that was not seen, with CatBoost's rounding.
    pub fn value(&self, table: &Table, key: Option<usize>) -> f64 {
        let counts = key.map_or(&[][..], |key| &table.counts[key]);
        let (count, all) = (|class: usize| counts.get(class).copied().unwrap_or(0.0), counts.iter().sum());
        let (good, total) = match table.kind {
            Kind::Borders if counts.len() == 2 => (count(1), all),
            Kind::Borders => (counts.iter().skip(self.class + 1).sum(), all),
            Kind::Buckets => (count(self.class), all),
            Kind::Mean => (count(0), count(1)),
            Kind::Counter => (count(0), table.denominator),
        };
        let ratio = (good as f32 + self.prior.0) / (total as f32 + self.prior.1);
        ((ratio + self.shift) * self.scale).into()
    }
}
