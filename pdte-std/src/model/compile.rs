//! A trained model's translation to integers.

use std::collections::HashMap;

use pdte_nostd::internal::card::{Chain, Decoding, Description, Link};
use pdte_nostd::internal::model::{self as core, Forest, Route};
use pdte_nostd::internal::parameters::{Combinations, Room};
use pdte_nostd::{Precision, Unlisted};

use super::combination::{self, Hashed};
use super::ensemble::Ensemble;
use super::rule::Rule;
use super::totals::{FixedPoint, Score, Scores};
use super::tree::{Node, Tree};
use crate::{Error, listed};

/// The trees that add to one set of scores, each with its number.
type Group<'a> = Vec<(usize, &'a Tree)>;

impl Ensemble {
    /// The model over integer codes, with its values in fixed point: a `stored` card's, or else its own with
    /// some room.
    pub fn compile(
        &self,
        precision: Precision,
        probabilities: bool,
        all_trees: bool,
        stored: Option<&Description>,
        room: Room,
    ) -> Result<(Forest, Decoding), Error> {
        let (groups, per_leaf) = (self.groups(all_trees), self.per_leaf());
        let combinations = stored
            .map_or_else(|| combination::for_a_card(&self.combinations), |card| card.combinations.0.into());
        let hashed = self.hashed_combinations(Combinations(&combinations))?;
        let mut router = Router { features: self.features, precision, hashed, routes: HashMap::new() };
        let forest = |trees, groups, per_leaf, chunks| Forest {
            features: self.features + Combinations(&combinations).count(),
            combinations: combinations.clone(),
            precision,
            trees,
            groups,
            per_leaf,
            chunks,
        };
        if let [group] = &groups[..]
            && let [(_, lone)] = group[..]
            && !self.labels.is_empty()
            && !probabilities
        {
            let tree = router.translate(lone, |values| vec![self.class(values) as u64]);
            return Ok((forest(vec![tree], 1, 1, 1), Decoding::Integers));
        }

        let scores = self.scores(&groups);
        let fixed = stored
            .and_then(FixedPoint::of_card)
            .map_or_else(|| scores.fixed_point(room), |stored| scores.check(stored))?;
        let bases = scores.scores.iter().map(|score| fixed.units(score.base) + self.tie_break(score, fixed));
        let bases = Vec::from_iter(bases);

        // The groups take turns, and the first tree of each carries its base score.
        let nothing = vec![Node::Leaf(vec![0.0; per_leaf])];
        let mut trees = Vec::new();
        for round in 0..groups.iter().map(Vec::len).max().unwrap_or(0) {
            for (group, bases) in groups.iter().zip(bases.chunks(per_leaf)) {
                let tree = group.get(round).map_or(&nothing, |(_, tree)| tree);
                trees.push(router.translate(tree, |values| {
                    let bases = bases.iter().map(|&base| if round == 0 { base } else { 0 });
                    let units = values.iter().map(|&value| fixed.units(value));
                    units.zip(bases).map(|(leaf, base)| leaf.wrapping_add(base) as u64).collect()
                }));
            }
        }
        let decoding = Decoding::Scores { exponent: fixed.exponent as i16, link: self.link };
        Ok((forest(trees, groups.len(), per_leaf, fixed.chunks), decoding))
    }

    fn hashed_combinations(&self, card: Combinations) -> Result<Vec<Hashed>, Error> {
        let hashed = self.combinations.iter().map(|combination| {
            let place = combination.place_in(card).ok_or_else(|| {
                let members = combination.features().into_iter().map(|feature| self.describe(feature));
                Error::Outgrown(
                    format!("it combines {}, which the card's clients do not", listed(members)).into(),
                )
            })?;
            combination.hashed((card, place), |feature, rule| self.sent_for(feature, rule))
        });
        hashed.collect()
    }

    /// The codes or hashes that a client may send for a feature, and that a rule sends right.
    fn sent_for(&self, feature: usize, rule: &Rule) -> Result<Vec<f64>, Error> {
        let listed = self.categories.get(feature).map_or(0, Vec::len) as u32;
        let mut sent = Vec::from_iter(rule.goes_right(f64::NAN).then_some(f64::NAN));
        for (above, up_to) in rule.runs().filter(|&(_, up_to)| up_to >= 0.0) {
            let (first, mut last) = ((above.floor() + 1.0) as u32, up_to as u32);
            // Only a rule for unknown names is so wide, and those have the code after the last.
            if last.saturating_sub(first) > listed {
                if listed == 0 || self.unlisted.get(feature) == Some(&Unlisted::Hashed) {
                    let feature = self.describe(feature);
                    return Err(Error::Unsupported(format!(
                        "a combination that knows any other value of {feature}"
                    )));
                }
                last = listed;
            }
            sent.extend((first..=last).map(f64::from));
        }
        Ok(sent)
    }

    /// The chain that a card shows. A lone tree's label has been through it already.
    pub fn chain_under(&self, decoding: Decoding) -> Chain<'_> {
        if decoding == Decoding::Integers { Chain::default() } else { Chain(&self.chain) }
    }

    /// How far from zero a score can be.
    pub fn bound(&self) -> f64 {
        self.scores(&self.groups(false)).bound()
    }

    fn groups(&self, all_trees: bool) -> Vec<Group<'_>> {
        let mut groups = vec![Vec::new(); self.base.len() / self.per_leaf()];
        let used = self.trees.iter().take(if all_trees { self.trees.len() } else { self.best });
        used.enumerate().for_each(|(number, (group, tree))| groups[*group].push((number, tree)));
        groups
    }

    fn scores<'a>(&self, groups: &'a [Group]) -> Scores<'a> {
        let per_leaf = self.per_leaf();
        let score = |(index, &base): (usize, &f64)| Score {
            base,
            trees: &groups[index / per_leaf],
            place: index % per_leaf,
        };
        let is_absolute =
            matches!(self.link, Link::Logistic | Link::Softmax | Link::Exp | Link::Step | Link::MultiLabel);
        Scores {
            scores: self.base.iter().enumerate().map(score).collect(),
            are_values: self.labels.is_empty() && !is_absolute && self.chain.is_empty(),
            have_chain: !self.chain.is_empty(),
        }
    }

    /// The units that keep a score of exactly 0 on its own side, where the side decides a label. Its
    /// leaves' roundings need not cancel as they do. Ties among several scores are the client's to see.
    fn tie_break(&self, score: &Score, fixed: FixedPoint) -> i64 {
        let is_binary = self.base.len() == 1 && self.labels.len() == 2 && self.link.boundary() == 0.0;
        if !is_binary && !matches!(self.link, Link::Step | Link::MultiLabel) {
            return 0;
        }
        let rounding = score.most_rounding(fixed) as i64;
        if self.zero_is_second { rounding + 1 } else { -rounding }
    }

    /// The class of a lone tree's leaf.
    fn class(&self, values: &[f64]) -> usize {
        let score = |class: usize| values[class] + self.base[class];
        match values.len() {
            scores if !self.chain.is_empty() => Chain(&self.chain).class(self.labels.len(), scores, &score),
            1 if self.labels.len() == 2 => {
                usize::from(score(0) > self.link.boundary() || (self.zero_is_second && score(0) == 0.0))
            }
            classes => {
                (0..classes).fold(0, |best, class| if score(class) > score(best) { class } else { best })
            }
        }
    }
}

/// Takes splits to codes.
struct Router<'a> {
    features: usize,
    precision: Precision,
    hashed: Vec<Hashed>,
    /// Those of the combinations' splits, which an oblivious tree repeats.
    routes: HashMap<(usize, &'a Rule), Route>,
}

impl<'a> Router<'a> {
    fn translate(&mut self, tree: &'a Tree, leaf: impl Fn(&[f64]) -> Vec<u64>) -> core::Tree {
        let nodes = tree.iter().map(|node| match *node {
            Node::Split { feature, ref test, right, .. } if feature < self.features => {
                core::Node::Split { feature, route: test.route(self.precision), right }
            }
            Node::Split { feature, ref test, right, .. } => {
                let hashed = &self.hashed[feature - self.features];
                let route = self.routes.entry((feature, test)).or_insert_with(|| hashed.route(test)).clone();
                core::Node::Split { feature: self.features + hashed.place, route, right }
            }
            Node::Leaf(ref values) => core::Node::Leaf(leaf(values)),
        });
        core::Tree(nodes.collect())
    }
}
