//! Preprocessing, and how it is absorbed into splits.
//!
//! What a tree reads is a [`Column`]: a raw feature after some [`Step`]s. A split of a step's result
//! is a split of its argument, so a rule is taken back through the steps one by one. No step is
//! inverted by algebra, which would round otherwise than the library. Each is run forwards, to find
//! the very double at which the direction changes.

use std::rc::Rc;

use pdte_nostd::internal::encoding::code_f64;

use super::rule::Rule;

/// The most steps from a feature to a column.
const MOST_STEPS: usize = 64;

/// A function of one number. NaN is a missing value.
///
/// Arithmetic is on doubles. Followed by [`Self::Single`] it is that of `f32` too, since a double is
/// wide enough that rounding twice does no harm.
#[derive(Clone)]
pub enum Step {
    /// Rounds to the nearest `f32`.
    Single,
    /// Rounds towards zero.
    Truncate,
    Add(f64),
    Multiply(f64),
    Divide(f64),
    /// Raises to the first bound, and then lowers to the second.
    Clamp(f64, f64),
    /// 1 where the rule goes right, and 0 where it goes left.
    Test(Rule),
    /// This number where the rule goes right, and the argument elsewhere.
    Replace(Rule, f64),
    Lookup(Rc<Table>),
    Bins(Rc<Bins>),
}

/// A value for each run of numbers.
pub struct Bins {
    /// In rising order, the least number of each run but the first.
    edges: Vec<f64>,
    values: Vec<f64>,
    missing: f64,
}

impl Bins {
    /// Unless the edges are out of order, or the values are not one more.
    pub fn step(edges: Vec<f64>, values: Vec<f64>, missing: f64) -> Option<Step> {
        let is_valid =
            edges.is_sorted() && !edges.iter().any(|edge| edge.is_nan()) && values.len() == edges.len() + 1;
        is_valid.then(|| Step::Bins(Rc::new(Self { edges, values, missing })))
    }
}

/// A value for each of some keys, and one for all others. NaN may be a key.
pub struct Table {
    entries: Vec<(f64, f64)>,
    missing: f64,
    default: f64,
}

impl Table {
    pub fn new(entries: impl IntoIterator<Item = (f64, f64)>, default: f64) -> Self {
        let (missing, mut entries): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|entry| entry.0.is_nan());
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { entries, missing: missing.first().map_or(default, |entry| entry.1), default }
    }

    fn get(&self, x: f64) -> f64 {
        match self.entries.get(self.entries.partition_point(|entry| entry.0 < x)) {
            _ if x.is_nan() => self.missing,
            Some(&(key, value)) if key == x => value,
            _ => self.default,
        }
    }
}

impl Step {
    pub fn apply(&self, x: f64) -> f64 {
        match self {
            Self::Single => f64::from(x as f32),
            Self::Truncate => x.trunc(),
            Self::Add(term) => x + term,
            Self::Multiply(factor) => x * factor,
            Self::Divide(divisor) => x / divisor,
            Self::Clamp(..) if x.is_nan() => x,
            Self::Clamp(least, most) => x.max(*least).min(*most),
            Self::Test(rule) => f64::from(u8::from(rule.goes_right(x))),
            Self::Replace(rule, fill) if rule.goes_right(x) => *fill,
            Self::Replace(..) => x,
            Self::Lookup(table) => table.get(x),
            Self::Bins(bins) if x.is_nan() => bins.missing,
            Self::Bins(bins) => bins.values[bins.edges.partition_point(|&edge| edge <= x)],
        }
    }

    /// The split of this step's argument that agrees with a split of its result.
    pub fn pull_back(&self, rule: &Rule) -> Rule {
        let points: Vec<_> = match self {
            Self::Single => rule.cuts().to_vec(),
            Self::Test(test) => test.cuts().to_vec(),
            Self::Replace(test, _) => [test.cuts(), rule.cuts()].concat(),
            Self::Lookup(table) => table.entries.iter().map(|entry| entry.0).collect(),
            Self::Bins(bins) => {
                let turns = |values: &[f64]| rule.goes_right(values[0]) != rule.goes_right(values[1]);
                let edges = bins.edges.iter().zip(bins.values.windows(2));
                edges.filter_map(|(&edge, values)| turns(values).then_some(edge)).collect()
            }
            // These are monotone, but for the NaN of 0 × ∞ and its like.
            Self::Truncate | Self::Add(_) | Self::Multiply(_) | Self::Divide(_) | Self::Clamp(..) => {
                let crossings = rule.cuts().iter().map(|&cut| crossing(|x| self.apply(x) > cut));
                crossings.chain([f64::NEG_INFINITY, 0.0, f64::INFINITY]).collect()
            }
        };
        let goes_right = |x| rule.goes_right(self.apply(x));
        Rule::new(points, goes_right, goes_right(f64::NAN))
    }
}

/// The finite double after which a condition changes, if it changes once.
fn crossing(condition: impl Fn(f64) -> bool) -> f64 {
    let zero = code_f64(0.0);
    let double = |code: u64| f64::from_bits(code.abs_diff(zero)) * if code < zero { -1.0 } else { 1.0 };
    let (at_first, mut before, mut after) = (condition(f64::MIN), code_f64(f64::MIN), code_f64(f64::MAX));
    while before + 1 < after {
        let middle = before.midpoint(after);
        if condition(double(middle)) == at_first { before = middle } else { after = middle }
    }
    double(before)
}

/// A function of one feature. Columns that began alike share those steps.
#[derive(Clone)]
pub struct Column {
    pub feature: usize,
    last: Option<Rc<(Column, Step)>>,
}

impl Column {
    /// The feature as the client sends it.
    pub fn raw(feature: usize) -> Self {
        Self { feature, last: None }
    }

    /// This column after one more step, unless that makes too many.
    pub fn then(self, step: Step) -> Option<Self> {
        let has_room = self.history().count() < MOST_STEPS;
        has_room.then(|| Self { feature: self.feature, last: Some(Rc::new((self, step))) })
    }

    /// Whether it starts by rounding the feature to an `f32`.
    pub fn is_single(&self) -> bool {
        matches!(self.history().last(), Some((_, Step::Single)))
    }

    /// Its value where the feature is x.
    pub fn apply(&self, x: f64) -> f64 {
        self.last.as_deref().map_or(x, |(before, step)| step.apply(before.apply(x)))
    }

    /// A split of this column as one of its raw feature.
    pub fn pull_back(&self, rule: Rule) -> Rule {
        self.history().fold(rule, |rule, (_, step)| step.pull_back(&rule))
    }

    /// A split of this column as one of an earlier column that it was made from.
    pub fn pull_back_to(&self, earlier: &Self, mut rule: Rule) -> Option<Rule> {
        let mut column = self;
        while column != earlier {
            let (before, step) = column.last.as_deref()?;
            (column, rule) = (before, step.pull_back(&rule));
        }
        Some(rule)
    }

    /// Each step with its argument, from the last to the first.
    fn history(&self) -> impl Iterator<Item = &(Self, Step)> {
        std::iter::successors(self.last.as_deref(), |(before, _)| before.last.as_deref())
    }
}

/// Whether two are copies of one column. Those that were only made alike are not equal.
impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.feature == other.feature
            && self.last.as_ref().map(Rc::as_ptr) == other.last.as_ref().map(Rc::as_ptr)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    fn number(rng: &mut StdRng) -> f64 {
        match rng.random_range(0..10) {
            0 => [0.0, f64::INFINITY, f64::NEG_INFINITY, 1e38, -1e-44][rng.random_range(0..5)],
            1..5 => rng.random_range(-3..4).into(),
            _ => rng.random_range(-3.0..3.0),
        }
    }

    fn step(rng: &mut StdRng) -> Step {
        let [a, b, c] = [(); 3].map(|()| number(rng));
        match rng.random_range(0..12) {
            0 => Step::Truncate,
            1 => Step::Add(a),
            2 => Step::Multiply(a),
            3 => Step::Divide(a),
            4 => Step::Clamp(a, b),
            5 => Step::Test(Rule::above(a)),
            6 => Step::Replace(Rule::equal(a), f64::NAN),
            7 => Step::Replace(Rule::equal(f64::NAN), a),
            8 => Step::Lookup(Rc::new(Table::new([(a, b), (f64::NAN, c)], a))),
            9 => Bins::step(vec![a.min(b), a.max(b)], vec![c, f64::NAN, a], b).unwrap(),
            _ => Step::Single,
        }
    }

    #[test]
    fn an_absorbed_split_agrees_with_running_the_steps() {
        let rng = &mut StdRng::seed_from_u64(0);
        let mut cuts = 0;
        for case in 0..20_000 {
            let steps: Vec<_> = (0..rng.random_range(1..5)).map(|_| step(rng)).collect();
            let column = steps.iter().fold(Column::raw(0), |column, step| column.then(step.clone()).unwrap());
            let threshold = number(rng);
            let rule = Rule::new([threshold], |x| x > threshold, rng.random());
            let absorbed = column.pull_back(rule.clone());
            cuts += absorbed.cuts().len();

            let beside_cuts = absorbed.cuts().iter().flat_map(|&cut| [cut.next_down(), cut, cut.next_up()]);
            for x in beside_cuts.chain((0..30).map(|_| number(rng))).chain([f64::NAN]) {
                let result = steps.iter().fold(x, |x, step| step.apply(x));
                assert_eq!(absorbed.goes_right(x), rule.goes_right(result), "case {case} at {x:e}");
            }
        }
        assert!(cuts > 10_000);
    }
}
