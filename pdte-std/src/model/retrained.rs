//! A model's categories under the lists of a card that was planned before it was trained again.
//!
//! More rows make [rare](super::rare) names common, and bring new ones. So the clients of a card with room send a name
//! that it does not list by its hash, and the server looks up those that its trees have a use for.

use std::collections::{HashMap, HashSet};

use pdte_nostd::{Card, Unlisted};
use pdte_rows::Categories;

use super::ensemble::{Ensemble, Rare};
use super::rare::{Sent, numbers};
use super::rule::Rule;
use crate::encoding::compose;

impl Ensemble {
    /// The model of a new card, with room in each list that leaves out rare names.
    pub fn with_room_for_categories(&self) -> Self {
        let mut model = self.clone();
        for (&feature, rare) in &self.rare {
            if rare.stand_for_unknown && !self.categories[feature].is_empty() {
                model.unlisted[feature] = Unlisted::Hashed;
            }
        }
        model
    }

    /// The model as a stored card has it, if that leaves anything out. Such a card may list names that have become
    /// rare since, or are gone, and may lack some that have become common.
    pub fn as_listed_in(&self, card: &Card) -> Option<Self> {
        let named = self.categories.iter().enumerate().filter(|(_, names)| !names.is_empty());
        self.respelt(named.filter_map(|(feature, names)| {
            let shown = Vec::from_iter(card.categories(feature).map(String::from));
            let sent = match self.rare.get(&feature) {
                Some(Rare { stand_for_unknown: true, .. }) => {
                    self.sent_under(feature, shown, card.unlisted(feature))
                }
                None if card.unlisted(feature).takes_others()
                    && !shown.is_empty()
                    && self.stand_in(feature).is_some() =>
                {
                    self.sent_under(feature, shown, card.unlisted(feature))
                }
                Some(_) if card.is_hashed(feature) => Sent::Hash,
                Some(_) if shown.is_empty() && numbers(names).is_some() => Sent::Number,
                _ => return None,
            };
            Some((feature, sent))
        }))
    }

    /// What is sent for a feature under a card's list and rule. A name that the list lacks matters only if a split
    /// tells it from an unknown one. It then goes by its hash if it can, and otherwise lengthens the list, which the
    /// card then fails to match.
    fn sent_under(&self, feature: usize, shown: Vec<String>, rule: Unlisted) -> Sent {
        let rules = self.rules().filter(|&(read, _)| read == feature).map(|(_, rule)| rule);
        let (rules, stand_in) =
            (HashSet::<&Rule>::from_iter(rules), self.stand_in(feature).unwrap_or(f64::NAN));
        let is_told_apart = |code: usize| {
            let is_rare = self.rare.get(&feature).is_some_and(|rare| rare.codes.contains(&code));
            !is_rare && rules.iter().any(|rule| rule.goes_right(code as f64) != rule.goes_right(stand_in))
        };
        let (is_shown, reader) = (HashSet::<&String>::from_iter(&shown), Categories::new(&shown, compose));
        let unlisted =
            self.categories[feature].iter().enumerate().filter(|(_, name)| !is_shown.contains(name));
        let needed = unlisted.clone().filter(|&(code, _)| is_told_apart(code));
        if rule != Unlisted::Hashed {
            return Sent::Code(shown.iter().chain(needed.map(|(_, name)| name)).cloned().collect());
        }

        let mut names_with = HashMap::<u32, usize>::new();
        for hash in unlisted.flat_map(|(_, name)| reader.codes_of_unlisted(name)) {
            *names_with.entry(hash).or_default() += 1;
        }
        let (mut list, mut hashes) = (shown.clone(), Vec::new());
        for (code, name) in needed {
            let own = reader.codes_of_unlisted(name);
            if reader.can_send_unlisted(name) && own.iter().all(|hash| names_with[hash] == 1) {
                hashes.extend(own.into_iter().map(|hash| (f64::from(hash), code as f64)));
            } else {
                list.push(name.clone());
            }
        }
        Sent::CodeOrHash(list, hashes)
    }
}
