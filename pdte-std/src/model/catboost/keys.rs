//! The keys of the statistics' tables, from their hashes.
//!
//! CatBoost hashes a key by h ← M·(h + M·e) modulo 2⁶⁴, for each element e: first each category's own hash, as a signed
//! 32-bit number, and then each condition's 0 or 1. That is linear, and M is odd. So given all elements but one, the
//! last follows, and it is a category only if it has 32 bits. CatBoost grows each combination from a smaller one, which
//! has a table too. So the tuples of one size give those of the next.
//!
//! A tuple that fits by chance has the very hash of the key, and CatBoost would take it for that.

use std::collections::{BTreeMap, BTreeSet};
use std::num::Wrapping;

use super::statistics::Table;
use crate::Error;
use crate::model::tree::at_most;

type Word = Wrapping<u64>;
/// The hash of each feature's category.
pub type Tuple = Vec<u32>;

const MULTIPLIER: Word = Wrapping(0x4906_ba49_4954_cb65);
/// The most tuples that are tried, and searches among them, for all of a model's tables.
const MOST_STEPS: usize = 100_000_000;
/// The most tuples that are made up from single features' categories.
const MOST_GUESSES: usize = 1_000_000;
const MOST_KEYS: usize = 4_000_000;
/// Chance never gives one hash so many keys.
const MOST_ALIKE: usize = 8;

pub struct Key {
    /// Its place in its table.
    pub place: usize,
    /// Bit i is the outcome of condition i.
    pub outcomes: usize,
    pub tuple: Tuple,
}

#[derive(Default)]
pub struct Keys {
    /// For each table.
    pub of_tables: Vec<Vec<Key>>,
    /// All that were seen of each list of features, single ones included.
    pub tuples: BTreeMap<Vec<usize>, BTreeSet<Tuple>>,
    steps: usize,
    found: usize,
}

impl Keys {
    pub fn find(tables: &[Table]) -> Result<Self, Error> {
        let mut keys = Self { of_tables: tables.iter().map(|_| Vec::new()).collect(), ..Self::default() };
        let mut open = Vec::from_iter(tables.iter().enumerate());
        open.sort_by_key(|(_, table)| table.features.len());
        // A table may have to wait for what a later one shows of a feature.
        while !open.is_empty() {
            let before = open.len();
            for (number, table) in std::mem::take(&mut open) {
                match keys.of_table(table)? {
                    Some(found) => keys.of_tables[number] = keys.remember(table, found)?,
                    None => open.push((number, table)),
                }
            }
            if open.len() == before {
                return Err(Error::Unsupported(
                    "a statistic of a combination whose categories stand in none of its other tables (train with max_ctr_complexity=1)".into(),
                ));
            }
        }
        Ok(keys)
    }

    fn remember(&mut self, table: &Table, keys: Vec<Key>) -> Result<Vec<Key>, Error> {
        self.found = at_most("keys in its statistics", self.found + keys.len(), MOST_KEYS)?;
        self.tuples
            .entry(table.features.clone())
            .or_default()
            .extend(keys.iter().map(|key| key.tuple.clone()));
        for (place, &feature) in table.features.iter().enumerate() {
            self.tuples
                .entry(vec![feature])
                .or_default()
                .extend(keys.iter().map(|key| vec![key.tuple[place]]));
        }
        Ok(keys)
    }

    /// A table's keys, if all can be found.
    fn of_table(&mut self, table: &Table) -> Result<Option<Vec<Key>>, Error> {
        for is_guess in [false, true] {
            for unknown in 0..table.features.len() {
                let others = [&table.features[..unknown], &table.features[unknown + 1..]].concat();
                let known = self.tuples.get(&others).filter(|_| !is_guess);
                let guessed = || (is_guess || others.is_empty()).then(|| self.product(&others)).flatten();
                let Some(starts) = known.map(|known| known.iter().cloned().collect()).or_else(guessed) else {
                    continue;
                };
                let steps = starts.len() + (table.hashes.len() << table.conditions.len());
                self.steps = at_most(
                    "steps in the search for its statistics' categories",
                    self.steps + steps,
                    MOST_STEPS,
                )?;
                if let Some(keys) = solve(table, unknown, &starts) {
                    return Ok(Some(keys));
                }
            }
        }
        Ok(None)
    }

    /// Every tuple of some features' known categories, unless those are too many.
    fn product(&self, features: &[usize]) -> Option<Vec<Tuple>> {
        features.iter().try_fold(vec![Tuple::new()], |tuples, &feature| {
            let values = self
                .tuples
                .get(&vec![feature])
                .filter(|values| tuples.len() * values.len() <= MOST_GUESSES)?;
            Some(
                tuples
                    .iter()
                    .flat_map(|start| values.iter().map(|value| [&start[..], value].concat()))
                    .collect(),
            )
        })
    }
}

/// By Newton's iteration, which doubles the bits that are right. An odd number is its own inverse modulo 8.
fn inverse(odd: Word) -> Word {
    (0..5).fold(odd, |inverse, _| inverse * (Wrapping(2) - odd * inverse))
}

/// The keys of a table, if each is one of `starts` with some category put in at the place `unknown`.
fn solve(table: &Table, unknown: usize, starts: &[Tuple]) -> Option<Vec<Key>> {
    // Dividing by the unknown's own factor leaves it with the factor 1.
    let elements = table.features.len() + table.conditions.len();
    let factor = |element: usize| Wrapping(MULTIPLIER.0.wrapping_pow((elements - element + 1) as u32));
    let scale = inverse(factor(unknown));
    let factors = Vec::from_iter(
        (0..elements).filter(|&element| element != unknown).map(|element| factor(element) * scale),
    );
    let (of_features, of_conditions) = factors.split_at(table.features.len() - 1);

    let sum = |start: &Tuple| {
        start.iter().zip(of_features).map(|(&hash, factor)| Wrapping(hash as i32 as u64) * factor).sum()
    };
    let mut sums: Vec<(Word, _)> = starts.iter().map(|start| (sum(start), start)).collect();
    sums.sort_unstable();

    let mut keys = Vec::new();
    for (place, &hash) in table.hashes.iter().enumerate() {
        let before = keys.len();
        for outcomes in 0..1 << of_conditions.len() {
            let holding =
                of_conditions.iter().enumerate().filter(|(condition, _)| outcomes >> condition & 1 == 1);
            let rest = Wrapping(hash) * scale - holding.map(|(_, factor)| factor).sum::<Word>();
            // The sums that leave a signed 32-bit number lie in one run, which may wrap around.
            let (lower, from_least) =
                sums.split_at(sums.partition_point(|&(sum, _)| sum < rest - Wrapping(i32::MAX as u64)));
            let fitting = from_least
                .iter()
                .chain(lower)
                .map_while(|&(sum, start)| Some((i32::try_from((rest - sum).0 as i64).ok()?, start)));
            keys.extend(fitting.take(MOST_ALIKE).map(|(category, start)| {
                let tuple = [&start[..unknown], &[category as u32], &start[unknown..]].concat();
                Key { place, outcomes, tuple }
            }));
        }
        if !(1..MOST_ALIKE).contains(&(keys.len() - before)) {
            return None;
        }
    }
    Some(keys)
}
