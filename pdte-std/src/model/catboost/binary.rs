//! CatBoost's own format, `.cbm`, as the JSON that CatBoost would write of it. One reader then serves both.
//!
//! After `CBM1` comes the *core*, and then a count of tables of statistics, and those. Each is a FlatBuffer after its
//! length. The numbers of the fields are those of CatBoost's `model.fbs`, `features.fbs` and `ctr_data.fbs`.

use serde_json::{Map, Value, json};

use super::flat::{Table, broken, with_root};
use super::statistics::KINDS;
use crate::Error;
use crate::model::json::MOST_VALUES;
use crate::model::tree::{MOST_FEATURES, MOST_NODES, MOST_TREES, at_most, entry};

const VERSION: &str = "FlabuffersModel_v1";
/// CatBoost trains no tree deeper than 16.
const MOST_DEPTH: usize = 64;
const MOST_STATISTICS: usize = 100_000;
/// The most features and splits in one statistic.
const MOST_ELEMENTS: usize = 32;

/// The fields of the trees' table.
mod trees {
    pub const DIMENSION: u16 = 0;
    pub const SPLITS: u16 = 1;
    pub const SIZES: u16 = 2;
    pub const CATEGORICAL: u16 = 4;
    pub const NUMERIC: u16 = 5;
    pub const ONE_HOT: u16 = 6;
    pub const STATISTICS: u16 = 7;
    pub const LEAF_VALUES: u16 = 8;
    pub const STEPS: u16 = 10;
    pub const LEAF_OF_NODE: u16 = 11;
    pub const TEXT: u16 = 12;
    pub const SCALE: u16 = 14;
    pub const BIAS: u16 = 15;
    pub const BIASES: u16 = 16;
    pub const EMBEDDINGS: u16 = 18;
    /// Those that a later release would add.
    pub const UNKNOWN: std::ops::Range<u16> = 19..24;
}

pub fn as_json(bytes: &[u8]) -> Result<Value, Error> {
    let mut rest = bytes.strip_prefix(b"CBM1").ok_or_else(broken)?;
    let mut file = with_root(buffer(&mut rest)?, core)?;
    let (mut tables, mut values) = (Map::new(), 0);
    if file["features_info"]["ctrs"].get(0).is_some() {
        for _ in 0..at_most("tables of statistics", count(&mut rest)?, MOST_STATISTICS)? {
            let (key, table) = with_root(buffer(&mut rest)?, |table| counts(table, &mut values))?;
            tables.insert(key, table);
        }
    }
    file["ctr_data"] = tables.into();
    Ok(file)
}

fn count(rest: &mut &[u8]) -> Result<usize, Error> {
    let (bytes, after) = rest.split_first_chunk().ok_or_else(broken)?;
    *rest = after;
    Ok(u32::from_le_bytes(*bytes) as usize)
}

fn buffer<'a>(rest: &mut &'a [u8]) -> Result<&'a [u8], Error> {
    let length = count(rest)?;
    rest.split_off(..length).ok_or_else(broken)
}

fn integer(table: Table, field: u16, default: i32) -> Result<i32, Error> {
    Ok(table.number(field, i32::from_le_bytes)?.unwrap_or(default))
}

fn choice(table: Table, field: u16, names: &[&str]) -> Result<String, Error> {
    let number = table.number(field, u8::from_le_bytes)?.unwrap_or(0);
    Ok(names.get(usize::from(number)).map_or(number.to_string(), |&name| name.into()))
}

/// JSON has no infinities, and the reader takes them as text.
fn number(number: impl Into<f64>) -> Value {
    let number = number.into();
    if number.is_finite() { number.into() } else { number.to_string().into() }
}

fn numbers<T: Into<f64>, const BYTES: usize>(items: &[[u8; BYTES]], read: fn([u8; BYTES]) -> T) -> Value {
    items.iter().map(|&bytes| number(read(bytes))).collect()
}

/// The two halves of a struct.
fn halves(bytes: [u8; 8]) -> [[u8; 4]; 2] {
    let both = u64::from_le_bytes(bytes);
    [both as u32, (both >> 32) as u32].map(u32::to_le_bytes)
}

fn core(core: Table) -> Result<Value, Error> {
    let version = core.text(0)?;
    if version != VERSION {
        return Err(Error::Unsupported(format!("CatBoost's binary format {version:?}")));
    }
    let pair = |pair: Table| Ok((pair.text(0)?.into(), String::from_utf8_lossy(pair.bytes(1)?).into()));
    let info: Map<_, _> = core.tables(2)?.into_iter().map(pair).collect::<Result<_, Error>>()?;

    let model = core.table(1)?;
    let double =
        |field, default| Ok::<_, Error>(number(model.number(field, f64::from_le_bytes)?.unwrap_or(default)));
    let bias = match model.items(trees::BIASES)? {
        [] => double(trees::BIAS, 0.0)?,
        biases => numbers(biases, f64::from_le_bytes),
    };
    let mut file = json!({"scale_and_bias": [double(trees::SCALE, 1.0)?, bias]});
    (file["model_info"], file["features_info"]) = (info.into(), features(model)?);
    let mut forest = Forest::new(model)?;
    let sizes = model.items(trees::SIZES)?;
    at_most("trees", sizes.len(), MOST_TREES)?;
    let key = if forest.steps.is_empty() { "oblivious_trees" } else { "trees" };
    file[key] = sizes
        .iter()
        .map(|&size| forest.next_tree(u32::from_le_bytes(size) as usize))
        .collect::<Result<_, _>>()?;
    for field in trees::UNKNOWN {
        if model.has(field)? {
            file[format!("{field} of its trees")] = true.into();
        }
    }
    Ok(file)
}

fn features(model: Table) -> Result<Value, Error> {
    let list = |field, most, read: &dyn Fn(Table) -> Result<Value, Error>| {
        let tables = model.tables(field)?;
        at_most("features or statistics", tables.len(), most)?;
        tables.into_iter().map(read).collect::<Result<Vec<_>, _>>()
    };
    let named = |feature: Table, [index, column, name]: [u16; 3]| {
        let (index, column) = (integer(feature, index, -1)?, integer(feature, column, -1)?);
        Ok(json!({"feature_index": index, "flat_feature_index": column, "feature_id": feature.text(name)?}))
    };
    let values = std::cell::Cell::new(0);
    let counted =
        |count: usize| at_most("values", values.get() + count, MOST_VALUES).map(|sum| values.set(sum));
    let borders = |table: Table, field| {
        let borders = table.items(field)?;
        counted(borders.len()).map(|()| numbers(borders, f32::from_le_bytes))
    };
    let numeric = list(trees::NUMERIC, MOST_FEATURES, &|table| {
        let mut feature = named(table, [1, 2, 4])?;
        feature["has_nans"] = table.number(0, u8::from_le_bytes)?.unwrap_or(0).into();
        feature["borders"] = borders(table, 3)?;
        feature["nan_value_treatment"] = choice(table, 5, &["AsIs", "AsFalse", "AsTrue"])?.into();
        Ok(feature)
    })?;
    let mut categorical = list(trees::CATEGORICAL, MOST_FEATURES, &|table| named(table, [0, 1, 2]))?;
    // Splits are numbered in this order, so it has to be the features' own.
    let mut later = categorical.iter_mut();
    for one_hot in model.tables(trees::ONE_HOT)? {
        let (index, hashes) = (integer(one_hot, 0, -1)?, one_hot.items(1)?);
        let feature = later.find(|feature| feature["feature_index"] == index).ok_or_else(broken)?;
        counted(hashes.len())?;
        feature["values"] = hashes.iter().map(|&hash| i32::from_le_bytes(hash)).collect();
    }
    let statistics = list(trees::STATISTICS, MOST_STATISTICS, &|table| {
        let statistic = table.table(0)?;
        let mut described = base(statistic.table(0)?)?;
        described["identifier"] = described.to_string().into();
        described["target_border_idx"] = integer(statistic, 1, 0)?.into();
        let factors = [("prior_numerator", 0.0), ("prior_denomerator", 1.0), ("shift", 0.0), ("scale", 1.0)];
        for (field, (name, default)) in (2..).zip(factors) {
            described[name] = number(statistic.number(field, f32::from_le_bytes)?.unwrap_or(default));
        }
        described["borders"] = borders(table, 1)?;
        Ok(described)
    })?;

    let lists = [("float_features", numeric), ("categorical_features", categorical), ("ctrs", statistics)];
    let mut info = Map::from_iter(lists.map(|(name, list)| (name.into(), list.into())));
    for (field, name) in [(trees::TEXT, "text_features"), (trees::EMBEDDINGS, "embedding_features")] {
        info.extend((!model.tables(field)?.is_empty()).then(|| (name.into(), true.into())));
    }
    Ok(info.into())
}

/// What a statistic counts, and over which features and splits.
fn base(base: Table) -> Result<Value, Error> {
    let combination = base.table(0)?;
    let (features, numeric, one_hot) = (combination.items(0)?, combination.items(1)?, combination.items(2)?);
    at_most("elements in one statistic", features.len() + numeric.len() + one_hot.len(), MOST_ELEMENTS)?;
    let whole = i32::from_le_bytes;
    let features = features.iter().map(|&index| json!({"cat_feature_index": whole(index)}));
    let numeric = numeric.iter().copied().map(halves).map(|[index, border]| {
        json!({"float_feature_index": whole(index), "border": number(f32::from_le_bytes(border))})
    });
    let one_hot = one_hot.iter().copied().map(halves);
    let one_hot =
        one_hot.map(|[index, hash]| json!({"cat_feature_index": whole(index), "value": whole(hash)}));
    let elements = Value::from_iter(features.chain(numeric).chain(one_hot));
    Ok(
        json!({"elements": elements, "ctr_type": choice(base, 1, &KINDS.map(|kind| kind.0))?, "targets": integer(base, 2, 0)?}),
    )
}

/// A table's key, and its hashes with the counts of each. `values` counts those of all the tables.
fn counts(table: Table, values: &mut usize) -> Result<(String, Value), Error> {
    let (base, (words, _)) = (base(table.table(0)?)?, table.bytes(2)?.as_chunks());
    let is_mean = base["ctr_type"].as_str().is_some_and(|kind| kind.ends_with("MeanValue"));
    let each = match base["ctr_type"].as_str() {
        _ if is_mean => 2,
        Some("Counter" | "FeatureFreq") => 1,
        _ => integer(table, 4, 0)?.max(1) as usize,
    };
    // A bucket is a hash of 64 bits and an index of 32.
    let (buckets, _) = table.bytes(1)?.as_chunks::<12>();
    let mut listed = Vec::new();
    for (entries, &[hash @ .., a, b, c, d]) in
        buckets.iter().filter(|bucket| bucket[..8] != [0xff; 8]).enumerate()
    {
        let own = words.chunks_exact(each).nth(u32::from_le_bytes([a, b, c, d]) as usize);
        let own = own.filter(|_| entries < words.len() / each).ok_or_else(broken)?;
        *values = at_most("values", *values + 1 + each, MOST_VALUES)?;
        listed.push(u64::from_le_bytes(hash).into());
        // A mean has its sum first.
        let count = |(place, &bytes)| match is_mean && place == 0 {
            true => number(f32::from_le_bytes(bytes)),
            false => i32::from_le_bytes(bytes).into(),
        };
        listed.extend(own.iter().enumerate().map(count));
    }
    let mut counts = json!({"hash_stride": 1 + each, "counter_denominator": integer(table, 3, 0)?});
    counts["hash_map"] = listed.into();
    Ok((base.to_string(), counts))
}

/// The lists that hold all the trees, end to end.
struct Forest<'a> {
    dimension: usize,
    splits: &'a [[u8; 4]],
    values: &'a [[u8; 8]],
    /// Unless the trees are oblivious: for each node, how far on its children are, and where its own leaf's values are.
    steps: &'a [[u8; 4]],
    leaves: &'a [[u8; 4]],
    /// The splits and the values that the trees so far have taken.
    splits_read: usize,
    values_read: usize,
}

impl<'a> Forest<'a> {
    fn new(model: Table<'a>) -> Result<Self, Error> {
        let (splits, values) = (model.items(trees::SPLITS)?, model.items(trees::LEAF_VALUES)?);
        at_most("nodes", splits.len(), MOST_NODES)?;
        at_most("values", values.len(), MOST_VALUES)?;
        Ok(Self {
            dimension: integer(model, trees::DIMENSION, 0)?.max(1) as usize,
            splits,
            values,
            steps: model.items(trees::STEPS)?,
            leaves: model.items(trees::LEAF_OF_NODE)?,
            splits_read: 0,
            values_read: 0,
        })
    }

    fn next_tree(&mut self, size: usize) -> Result<Value, Error> {
        let first = self.splits_read;
        self.splits_read = first.saturating_add(size);
        if !self.steps.is_empty() {
            return self.node(first, 0);
        }
        let count = self.dimension.saturating_mul(1 << size.min(31));
        let values = self.take_values(self.values_read, count)?;
        let splits =
            (first..self.splits_read).map(|index| self.split(index)).collect::<Result<Value, _>>()?;
        Ok(Value::from_iter([("splits", splits), ("leaf_values", values)]))
    }

    fn split(&self, index: usize) -> Result<Value, Error> {
        Ok(json!({"split_index": i32::from_le_bytes(entry(self.splits, index, "its list of splits")?)}))
    }

    /// No value serves two leaves, so a small file cannot make a large tree.
    fn take_values(&mut self, first: usize, count: usize) -> Result<Value, Error> {
        self.values_read = self.values_read.saturating_add(count);
        let values = self
            .values
            .get(first..first.saturating_add(count))
            .filter(|_| self.values_read <= self.values.len());
        Ok(numbers(values.ok_or_else(broken)?, f64::from_le_bytes))
    }

    fn leaf(&mut self, node: usize) -> Result<Value, Error> {
        let first = u32::from_le_bytes(entry(self.leaves, node, "its list of leaves")?);
        Ok(Value::from_iter([("value", self.take_values(first as usize, self.dimension)?)]))
    }

    /// A step of 0 leads to the node's own leaf.
    fn node(&mut self, node: usize, depth: usize) -> Result<Value, Error> {
        at_most("levels in a tree", depth, MOST_DEPTH)?;
        let steps = u32::from_le_bytes(entry(self.steps, node, "its list of nodes")?) as usize;
        let mut child = |step| if step == 0 { self.leaf(node) } else { self.node(node + step, depth + 1) };
        if steps == 0 {
            return child(0);
        }
        let (left, right) = (child(steps & 0xffff)?, child(steps >> 16)?);
        Ok(Value::from_iter([("split", self.split(node)?), ("left", left), ("right", right)]))
    }
}
