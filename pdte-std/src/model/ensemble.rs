//! A trained model in one form for all libraries, and its translation to integers.

use pdte_nostd::internal::card::{Decoding, Link, Names, Presentation};
use pdte_nostd::internal::model::{self as core, Forest};
use pdte_nostd::internal::parameters::{Categorical, Coding};
use pdte_nostd::{Precision, Unlisted};

use super::column::Step;
use super::rule::Rule;
use super::tree::{MOST_FEATURES, MOST_OUTPUTS, Node, Tree, at_most, features_read};
use crate::Error;

/// Scores are `base` plus the sum of the trees' leaves, and go through `link`.
#[derive(Clone, Debug)]
pub struct Ensemble {
    pub features: usize,
    /// The type that its library compares. It follows from the kind of model, never from a threshold.
    pub precision: Precision,
    /// Every feature's name, or none.
    pub feature_names: Vec<String>,
    /// For every feature or for none, the names of its categories 0, 1, 2, ….
    pub categories: Vec<Vec<String>>,
    /// The features that [are hashed](pdte_nostd::Card::is_hashed) text, in rising order.
    pub hashed: Vec<usize>,
    /// For every feature or for none, its rule for what is none of its categories.
    pub unlisted: Vec<Unlisted>,
    /// For every feature or for none, how many categories the file declares it to have, or 0. A card
    /// may show these, so they never depend on which features the trees use.
    pub category_counts: Vec<usize>,
    /// Which numbers stand for a category.
    pub coding: Coding,
    /// A classifier's labels.
    pub labels: Vec<String>,
    pub presentation: Presentation,
    pub link: Link,
    /// One for each score.
    pub base: Vec<f64>,
    /// Each with the score that its leaves add to. Leaves of several values add to all the scores.
    pub trees: Vec<(usize, Tree)>,
    /// How many of the trees the library's own `predict` uses.
    pub best: usize,
    /// What its file left open, to tell the user.
    pub notes: Vec<String>,
}

/// The labels 0, 1, … of a library that numbers its classes.
pub fn numbered(classes: usize) -> Vec<String> {
    (0..classes).map(|class| class.to_string()).collect()
}

/// The note on a file from a later release of its library than any that was tested.
pub fn newer_than_tested(library: &str, tested: &str) -> String {
    format!(
        "the file is from {library}, and the newest tested is {tested}. Compare `pdte predict --clear` with the library"
    )
}

/// The note on a field that a reader does not know.
pub fn passed_over(key: &str) -> String {
    format!(
        "the file has the unknown field {key:?}, which may change answers. Compare `pdte predict --clear` with the library"
    )
}

pub fn leaves(tree: &Tree) -> impl Iterator<Item = &Vec<f64>> {
    tree.iter().filter_map(|node| if let Node::Leaf(values) = node { Some(values) } else { None })
}

impl Ensemble {
    /// A regressor of `f32` features, with no names.
    pub fn new(features: usize, link: Link, base: Vec<f64>, trees: Vec<(usize, Tree)>) -> Self {
        let (feature_names, categories, hashed, unlisted, category_counts) = Default::default();
        let (coding, labels, presentation, notes) = Default::default();
        Self {
            features,
            precision: Precision::F32,
            feature_names,
            categories,
            hashed,
            unlisted,
            category_counts,
            coding,
            labels,
            presentation,
            link,
            base,
            best: trees.len(),
            trees,
            notes,
        }
    }

    /// A feature, for a message.
    pub fn describe(&self, feature: usize) -> String {
        self.feature_names.get(feature).map_or(format!("feature {feature}"), |name| format!("{name:?}"))
    }

    /// Makes a feature text: one of these categories or, if there are none, any text by its hash.
    pub fn set_text(&mut self, feature: usize, categories: Vec<String>) {
        if categories.is_empty() {
            self.hashed.insert(self.hashed.partition_point(|&other| other < feature), feature);
        }
        self.category_counts.resize(self.features, 0);
        self.category_counts[feature] = categories.len();
        self.categories.resize(self.features, Vec::new());
        self.categories[feature] = categories;
    }

    /// Has each split send this number the way of a missing value, unless its feature is text.
    pub fn read_as_missing(&mut self, marker: f64) {
        if marker.is_nan() {
            return;
        }
        let is_marker = match self.precision {
            Precision::F32 => Step::Single.fold(&Rule::equal(Step::Single.apply(marker))),
            _ => Rule::equal(marker),
        };
        let step = Step::Replace(is_marker, f64::NAN);
        for node in self.trees.iter_mut().flat_map(|(_, tree)| tree) {
            if let Node::Split { feature, test, .. } = node
                && self.categories.get(*feature).is_none_or(Vec::is_empty)
                && !self.hashed.contains(feature)
            {
                *test = step.fold(test);
            }
        }
    }

    fn per_leaf(&self) -> usize {
        self.trees.first().and_then(|(_, tree)| leaves(tree).next()).map_or(1, Vec::len)
    }

    pub fn check(&self) -> Result<(), Error> {
        let fail = |cause: &str| Err(Error::Model(cause.into()));
        let (scores, per_leaf) =
            (at_most("classes or outputs", self.base.len(), MOST_OUTPUTS)?, self.per_leaf());
        at_most("features", self.features, MOST_FEATURES)?;
        if self.best == 0 || self.trees.is_empty() || scores == 0 || self.features == 0 {
            return fail("it has no trees, no outputs or no features");
        }
        for (number, (score, tree)) in self.trees.iter().enumerate() {
            let (read, features) = (features_read(tree), self.features);
            if read > features {
                return fail(&format!(
                    "tree {number} reads feature {}, but there are only {features}",
                    read - 1
                ));
            }
            let fits = (per_leaf == 1 && *score < scores) || (per_leaf == scores && *score == 0);
            if !fits || leaves(tree).any(|values| values.len() != per_leaf) {
                return fail(&format!(
                    "the leaves of tree {number} do not match the model's {scores} outputs"
                ));
            }
            if leaves(tree).flatten().chain(&self.base).any(|value| value.is_nan() || value.abs() > 1e100) {
                return fail(&format!("a leaf of tree {number}, or the base score, is not a finite number"));
            }
        }
        if [self.feature_names.len(), self.categories.len(), self.category_counts.len()]
            .iter()
            .any(|&count| count != 0 && count != self.features)
        {
            return fail(&format!(
                "it has {} features, but another number of names or of category lists",
                self.features
            ));
        }
        if ![0, scores, scores.max(2)].contains(&self.labels.len()) {
            return fail(&format!("it has {} labels for {scores} scores", self.labels.len()));
        }
        let mut names = self.feature_names.iter().chain(&self.labels).chain(self.categories.iter().flatten());
        if names.any(|name| name.contains([Names::END, Names::END_LIST])) {
            return fail("a name holds a control character");
        }
        Ok(())
    }

    /// The [columns](Categorical::columns) of its features, or none if all are numbers.
    pub fn columns(&self, precision: Precision) -> Vec<u8> {
        let columns = self.category_counts.iter().map(|&count| Categorical::columns_for(count, precision));
        Some(columns.collect::<Vec<_>>())
            .filter(|columns| columns.iter().any(|&count| count > 0))
            .unwrap_or_default()
    }

    /// The model over integer codes, with its values in fixed point. It keeps an `earlier` bound of
    /// 2 to that power on its scores, if its own is the next lower one.
    pub fn compile(
        &self,
        precision: Precision,
        probabilities: bool,
        all_trees: bool,
        earlier: Option<i32>,
    ) -> (Forest, Decoding) {
        let per_leaf = self.per_leaf();
        let mut groups = vec![Vec::new(); self.base.len() / per_leaf];
        let used = &self.trees[..if all_trees { self.trees.len() } else { self.best.min(self.trees.len()) }];
        used.iter().for_each(|(score, tree)| groups[*score].push(tree));
        let forest = |trees, groups, per_leaf, chunks| Forest {
            features: self.features,
            precision,
            trees,
            groups,
            per_leaf,
            chunks,
        };

        if used.len() == 1 && groups.len() == 1 && !self.labels.is_empty() && !probabilities {
            let tree = translate(&used[0].1, precision, |values| vec![self.class(values) as u64]);
            return (forest(vec![tree], 1, 1, 1), Decoding::Integers);
        }

        // The card shows the bound on the scores only to the nearest factor of 256.
        let largest =
            |tree: &&Tree| leaves(tree).flatten().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let bound = groups.iter().map(|trees| trees.iter().map(largest).sum()).fold(0.0, f64::max)
            + self.base.iter().fold(0.0, |largest: f64, base| largest.max(base.abs()));
        let magnitude = ((1.001 * bound).log2().max(-128.0) / 8.0).floor() as i32 * 8 + 8;
        let magnitude = if magnitude == 0 { 8 } else { magnitude };
        let magnitude = earlier.filter(|&earlier| earlier == magnitude + 8).unwrap_or(magnitude);
        let chunks = if magnitude <= 16 { 3 } else { 4 };
        let exponent = magnitude + 1 - 16 * i32::from(chunks);
        let fixed = |value: f64| (value * 2f64.powi(-exponent)).round() as i64 as u64;

        // The groups take turns, and the first tree of each carries its base score.
        let nothing = vec![Node::Leaf(vec![0.0; per_leaf])];
        let mut trees = Vec::new();
        for round in 0..groups.iter().map(Vec::len).max().unwrap_or(0) {
            for (group, base) in groups.iter().zip(self.base.chunks(per_leaf)) {
                trees.push(translate(group.get(round).unwrap_or(&&nothing), precision, |values| {
                    let bases = base.iter().map(|&base| if round == 0 { fixed(base) } else { 0 });
                    values.iter().zip(bases).map(|(&value, base)| fixed(value).wrapping_add(base)).collect()
                }));
            }
        }
        (
            forest(trees, groups.len(), per_leaf, chunks),
            Decoding::Scores { exponent: exponent as i16, link: self.link },
        )
    }

    /// Whether its scores give probabilities.
    pub fn has_probabilities(&self) -> bool {
        !self.labels.is_empty() || self.link == Link::MultiLabel
    }

    /// The class of a lone tree's leaf.
    fn class(&self, values: &[f64]) -> usize {
        let score = |class: usize| values[class] + self.base[class];
        match values.len() {
            1 if self.labels.len() == 2 => usize::from(score(0) > self.link.boundary()),
            classes => {
                (0..classes).fold(0, |best, class| if score(class) > score(best) { class } else { best })
            }
        }
    }
}

fn translate(tree: &Tree, precision: Precision, leaf: impl Fn(&[f64]) -> Vec<u64>) -> core::Tree {
    let nodes = tree.iter().map(|node| match *node {
        Node::Split { feature, ref test, right, .. } => {
            core::Node::Split { feature, route: test.route(precision), right }
        }
        Node::Leaf(ref values) => core::Node::Leaf(leaf(values)),
    });
    core::Tree(nodes.collect())
}
