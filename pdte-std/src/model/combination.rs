//! Splits on several categorical features at once, and the hashes by which a client sends those.
//!
//! To the trees a combination is one more feature, after the row's own, whose value is the place of the row's tuple in a
//! list. That list stays here. A card names only the features, and its client [hashes](Combinations::hash) whatever
//! it sends for them.

use std::collections::{BTreeSet, HashMap};

use pdte_nostd::internal::encoding::code_f64;
use pdte_nostd::internal::model::Route;
use pdte_nostd::internal::parameters::Combinations;

use super::rule::Rule;
use super::tree::{MOST_NODES, at_most};
use crate::Error;

/// The tuples of categories that a model knows of some features.
#[derive(Clone, Debug)]
pub struct Combination {
    pub members: Vec<Member>,
    /// For each member, an index into its values.
    pub tuples: Vec<Vec<usize>>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub feature: usize,
    /// For each of its categories, the rule that sends that one right.
    pub values: Vec<Rule>,
}

/// A combination as a card has it.
pub struct Hashed {
    /// Its place among the card's.
    pub place: usize,
    /// In rising order, each hash that a client may send for a known tuple, with that tuple's place in the list.
    hashes: Vec<(u64, usize)>,
}

/// The bytes that a new card has for some combinations. Their order shows nothing.
pub fn for_a_card(combinations: &[Combination]) -> Vec<u8> {
    let lists = BTreeSet::from_iter(combinations.iter().map(Combination::features));
    Combinations::bytes_of(lists.iter().map(Vec::as_slice), lists.iter().map(Vec::len).max().unwrap_or(0))
}

impl Combination {
    pub fn features(&self) -> Vec<usize> {
        self.members.iter().map(|member| member.feature).collect()
    }

    /// Its place among a card's combinations, if it has one.
    pub fn place_in(&self, card: Combinations) -> Option<usize> {
        let own = Combinations::bytes_of([&self.features()[..]], card.width().max(self.members.len()));
        (0..card.count()).find(|&place| card.members(place).eq(Combinations(&own).members(0)))
    }

    /// Its hashes, at a place on a card. `sent` gives the numbers that a client may send for a feature's category.
    pub fn hashed(
        &self,
        (card, place): (Combinations, usize),
        sent: impl Fn(usize, &Rule) -> Result<Vec<f64>, Error>,
    ) -> Result<Hashed, Error> {
        let code = |number: f64| if number.is_nan() { 0 } else { code_f64(number) };
        let numbers = |member: &Member| member.values.iter().map(|rule| sent(member.feature, rule)).collect();
        let numbers: Vec<Vec<_>> = self.members.iter().map(numbers).collect::<Result<_, _>>()?;
        let mut hashes = HashMap::new();
        for (index, tuple) in self.tuples.iter().enumerate() {
            let mut spellings = vec![Vec::new()];
            for (numbers, &value) in numbers.iter().zip(tuple) {
                at_most(
                    "tuples of categories",
                    hashes.len() + spellings.len() * numbers[value].len(),
                    MOST_NODES,
                )?;
                let longer = |start: &Vec<u64>| {
                    Vec::from_iter(numbers[value].iter().map(|&x| [start, &[code(x)][..]].concat()))
                };
                spellings = spellings.iter().flat_map(longer).collect();
            }
            for mut codes in spellings {
                codes.resize(card.width(), codes[codes.len() - 1]);
                if hashes.insert(Combinations::hash(codes.into_iter()), index).is_some() {
                    return Err(Error::Unsupported("two tuples of categories with one hash".into()));
                }
            }
        }
        let mut hashes = Vec::from_iter(hashes);
        hashes.sort_unstable();
        Ok(Hashed { place, hashes })
    }
}

impl Hashed {
    /// A split of the list as one of hashes. Any other tuple goes as a missing value does.
    pub fn route(&self, rule: &Rule) -> Route {
        let others_right = rule.goes_right(f64::NAN);
        let members = self.hashes.iter().filter(|&&(_, index)| rule.goes_right(index as f64) != others_right);
        let cuts = members.flat_map(|&(hash, _)| [hash - 1, hash]).collect();
        Route { least_right: others_right, cuts, missing_right: others_right }
    }
}
