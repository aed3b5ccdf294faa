//! Truth values in hashed text. CatBoost hashes `True` as the digit 1, and a file spells it in many ways.
//!
//! The reader of rows sends a column of `True` and `False` as those digits. It cannot do so for PostgreSQL's
//! `t` and `f`, which are as often categories of their own. Only the server sees which the model tests.

use std::collections::BTreeSet;

use pdte_nostd::category_hash;

use super::column::Step;
use super::ensemble::Ensemble;
use super::rule::Rule;

const WORDS: [(&str, [&str; 3]); 2] = [("0", ["False", "FALSE", "false"]), ("1", ["True", "TRUE", "true"])];
const LETTERS: [(&str, &str); 2] = [("0", "f"), ("1", "t")];

/// The hash that a column of truth values has in place of this word's, if it is one.
pub fn hash_of_digit(hash_of_word: u32) -> Option<u32> {
    WORDS
        .into_iter()
        .find(|(_, words)| words.map(category_hash).contains(&hash_of_word))
        .map(|(digit, _)| category_hash(digit))
}

impl Ensemble {
    /// The model with `t` and `f` for 1 and 0 in each feature that it tests for nothing else, if any.
    pub fn with_truth_letters(&self) -> Option<Self> {
        let mut tested = self.tested_hashes();
        let digits = BTreeSet::from(LETTERS.map(|(digit, _)| category_hash(digit)));
        tested.retain(|_, hashes| hashes.is_subset(&digits));
        if tested.is_empty() {
            return None;
        }
        let steps = LETTERS.map(|(digit, letter)| {
            Step::Replace(Rule::equal(category_hash(letter).into()), category_hash(digit).into())
        });
        let mut model = self.clone();
        model.absorb(|feature| tested.contains_key(&feature).then_some(&steps));
        Some(model)
    }
}
