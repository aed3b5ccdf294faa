//! A trained model in one form for all libraries.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use pdte_nostd::internal::card::{Link, Names, Presentation};
use pdte_nostd::internal::parameters::{Categorical, Coding, Room};
use pdte_nostd::{DateUnit, Precision, Unlisted};

use super::column::Step;
use super::combination::Combination;
use super::rule::Rule;
use super::tree::{MOST_FEATURES, MOST_OUTPUTS, Node, Tree, at_most, features_read};
use crate::Error;

/// Scores are `base` plus the sum of the trees' leaves, and go through `link` or `chain`.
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
    /// The features that are dates.
    pub dates: BTreeMap<usize, DateUnit>,
    /// What splits read as the features from `features` on.
    pub combinations: Vec<Combination>,
    /// For every feature or for none, its rule for what is none of its categories.
    pub unlisted: Vec<Unlisted>,
    /// For every feature or for none, how many categories the file declares it to have, or 0. A card
    /// may show these, so they never depend on which features the trees use.
    pub category_counts: Vec<usize>,
    /// For the features of which its library drops rare categories, the codes that it kept.
    pub kept_codes: BTreeMap<usize, BTreeSet<usize>>,
    /// The features that have rare categories.
    pub rare: BTreeMap<usize, Rare>,
    /// Which numbers stand for a category.
    pub coding: Coding,
    /// A classifier's labels.
    pub labels: Vec<String>,
    /// Whether a score of exactly 0 gives the second of two labels.
    pub zero_is_second: bool,
    pub presentation: Presentation,
    /// The type in which a pipeline scales its features, if one does, and in one type.
    pub scales_in: Option<Precision>,
    /// For each of a pipeline's features.
    pub habits: Vec<Habits>,
    pub link: Link,
    /// The bytes of a [`Chain`](pdte_nostd::internal::card::Chain), or none.
    pub chain: Vec<u8>,
    /// One for each score.
    pub base: Vec<f64>,
    /// Each with its group: the run of as many scores as a leaf has values, which it adds to.
    pub trees: Vec<(usize, Tree)>,
    /// How many of the trees the library's own `predict` uses.
    pub best: usize,
    /// What its file left open, to tell the user.
    pub notes: Vec<String>,
    /// What its file has that may change answers, and that no reader knows.
    pub untested: Vec<String>,
    /// The model as stored cards and schemas may have it, if that is with other features or classes.
    pub stored_form: Option<Box<Self>>,
}

/// One feature's rare categories.
#[derive(Clone, Debug)]
pub struct Rare {
    pub codes: BTreeSet<usize>,
    /// Whether one code can stand for them and for all that is unknown.
    pub stand_for_unknown: bool,
}

/// How a pipeline takes one feature's values in Python. A card does not say.
#[derive(Clone, Copy, Debug)]
pub struct Habits {
    /// Whether `None` is a value, and not NaN.
    pub keeps_none: bool,
    /// The type that it answers for, if the pipeline scales rows that mix both.
    pub float: Option<Precision>,
}

/// Refuses a name that stands twice, with the cause.
pub fn distinct(names: &[String], what: &str) -> Result<(), String> {
    let mut seen = HashSet::new();
    let twice = names.iter().find(|name| !seen.insert(*name));
    twice.map_or(Ok(()), |name| Err(format!("its {what} have {name:?} twice")))
}

/// The labels 0, 1, … of a library that numbers its classes.
pub fn numbered(classes: usize) -> Vec<String> {
    (0..classes).map(|class| class.to_string()).collect()
}

/// What is [untested](Ensemble::untested) in a file with a field that a reader does not know.
pub fn unknown_field(key: &str) -> String {
    format!("it has the unknown field {key:?}")
}

/// The same for a version of its format.
pub fn unknown_version(found: &str, tested: &str) -> String {
    format!("it is in {found}, and the newest that pdte knows is {tested}")
}

pub fn leaves(tree: &Tree) -> impl Iterator<Item = &Vec<f64>> {
    tree.iter().filter_map(|node| if let Node::Leaf(values) = node { Some(values) } else { None })
}

impl Ensemble {
    /// A regressor of `f32` features, with no names.
    pub fn new(features: usize, link: Link, base: Vec<f64>, trees: Vec<(usize, Tree)>) -> Self {
        Self {
            features,
            precision: Precision::F32,
            feature_names: Vec::new(),
            categories: Vec::new(),
            hashed: Vec::new(),
            dates: BTreeMap::new(),
            combinations: Vec::new(),
            unlisted: Vec::new(),
            category_counts: Vec::new(),
            kept_codes: BTreeMap::new(),
            rare: BTreeMap::new(),
            coding: Coding::default(),
            labels: Vec::new(),
            zero_is_second: false,
            presentation: Presentation::default(),
            scales_in: None,
            habits: Vec::new(),
            link,
            chain: Vec::new(),
            base,
            best: trees.len(),
            trees,
            notes: Vec::new(),
            untested: Vec::new(),
            stored_form: None,
        }
    }

    /// A feature, for a message.
    pub fn describe(&self, feature: usize) -> String {
        self.feature_names.get(feature).map_or(format!("feature {feature}"), |name| format!("{name:?}"))
    }

    /// Whether a feature has named categories, or is hashed.
    pub fn is_text(&self, feature: usize) -> bool {
        self.categories.get(feature).is_some_and(|names| !names.is_empty()) || self.hashed.contains(&feature)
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

    /// Has the splits of some features read what these steps make of them.
    pub fn absorb<'a>(&mut self, steps_of: impl Fn(usize) -> Option<&'a [Step]>) {
        let mut absorbed = HashMap::new();
        self.change_rules(|feature, test| {
            if let Some(steps) = steps_of(feature) {
                let pull_back = || steps.iter().rev().fold(test.clone(), |rule, step| step.pull_back(&rule));
                *test = absorbed.entry((feature, test.clone())).or_insert_with(pull_back).clone();
            }
        });
    }

    /// Every rule with the feature that it reads: those of the splits, and those in combinations.
    pub fn rules(&self) -> impl Iterator<Item = (usize, &Rule)> {
        let splits = self.trees.iter().flat_map(|(_, tree)| tree).filter_map(|node| match node {
            Node::Split { feature, test, .. } => Some((*feature, test)),
            Node::Leaf(_) => None,
        });
        let members = self.combinations.iter().flat_map(|combination| &combination.members);
        splits.chain(members.flat_map(|member| member.values.iter().map(|rule| (member.feature, rule))))
    }

    /// Changes each of those.
    pub fn change_rules(&mut self, mut change: impl FnMut(usize, &mut Rule)) {
        for node in self.trees.iter_mut().flat_map(|(_, tree)| tree) {
            if let Node::Split { feature, test, .. } = node {
                change(*feature, test);
            }
        }
        for member in self.combinations.iter_mut().flat_map(|combination| &mut combination.members) {
            member.values.iter_mut().for_each(|rule| change(member.feature, rule));
        }
    }

    /// Has the rules of each feature read another, and those of each combination one that lies from `first_combination` on.
    pub fn renumber(&mut self, new_feature: impl Fn(usize) -> usize, first_combination: usize) {
        for node in self.trees.iter_mut().flat_map(|(_, tree)| tree) {
            if let Node::Split { feature, .. } = node {
                let combination = feature.checked_sub(self.features);
                *feature =
                    combination.map_or_else(|| new_feature(*feature), |place| first_combination + place);
            }
        }
        for member in self.combinations.iter_mut().flat_map(|combination| &mut combination.members) {
            member.feature = new_feature(member.feature);
        }
    }

    /// The hashes that its rules look for in each feature of hashed text.
    pub fn tested_hashes(&self) -> BTreeMap<usize, BTreeSet<u32>> {
        let mut tested = BTreeMap::<_, BTreeSet<_>>::new();
        for (feature, rule) in self.rules().filter(|(feature, _)| self.hashed.contains(feature)) {
            // A cut lies at each hash, and just under it.
            tested.entry(feature).or_default().extend(rule.cuts().iter().map(|cut| cut.round() as u32));
        }
        tested
    }

    /// Has each split send this number the way of a missing value, unless its feature is text.
    pub fn read_as_missing(&mut self, marker: f64) {
        if marker.is_nan() {
            return;
        }
        let is_marker = match self.precision {
            Precision::F32 => Step::Single.pull_back(&Rule::equal(Step::Single.apply(marker))),
            _ => Rule::equal(marker),
        };
        let steps = [Step::Replace(is_marker, f64::NAN)];
        let numbers = BTreeSet::from_iter((0..self.features).filter(|&feature| !self.is_text(feature)));
        self.absorb(|feature| numbers.contains(&feature).then_some(&steps));
        // A split that looks for the marker is no set of codes, so they go as numbers, used or not.
        let counts = self.category_counts.iter_mut().enumerate();
        counts.filter(|(feature, _)| numbers.contains(feature)).for_each(|(_, count)| *count = 0);
    }

    /// The values in each leaf.
    pub fn per_leaf(&self) -> usize {
        self.trees.first().and_then(|(_, tree)| leaves(tree).next()).map_or(1, Vec::len)
    }

    pub fn check(&self) -> Result<(), Error> {
        let fail = |cause: &str| Err(Error::model(cause.into()));
        let (scores, per_leaf) =
            (at_most("classes or outputs", self.base.len(), MOST_OUTPUTS)?, self.per_leaf());
        at_most("features", self.features + self.combinations.len(), MOST_FEATURES)?;
        if self.best == 0 || self.trees.is_empty() || scores == 0 || self.features == 0 {
            return fail("it has no trees, no outputs or no features");
        }
        for (number, (score, tree)) in self.trees.iter().enumerate() {
            let (read, features) = (features_read(tree), self.features);
            if read > features + self.combinations.len() {
                return fail(&format!(
                    "tree {number} reads feature {}, but there are only {features}",
                    read - 1
                ));
            }
            let fits = (score + 1) * per_leaf <= scores
                && ([1, scores].contains(&per_leaf) || !self.chain.is_empty());
            if !fits || leaves(tree).any(|values| values.len() != per_leaf) {
                return fail(&format!(
                    "the leaves of tree {number} do not match the model's {scores} outputs"
                ));
            }
            if leaves(tree).flatten().chain(&self.base).any(|value| value.is_nan() || value.abs() > 1e100) {
                return fail(&format!(
                    "a leaf of tree {number}, or the base score, is beyond 1e100, or no number"
                ));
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
        if self.chain.is_empty() && ![0, scores, scores.max(2)].contains(&self.labels.len()) {
            return fail(&format!("it has {} labels for {scores} scores", self.labels.len()));
        }
        let mut names = self.feature_names.iter().chain(&self.labels).chain(self.categories.iter().flatten());
        if names.any(|name| name.contains([Names::END, Names::END_LIST])) {
            return fail("a name holds a control character");
        }
        distinct(&self.labels, "labels").map_err(Error::model)
    }

    /// The lists of a card's [`Names`].
    pub fn names(&self) -> [String; 3] {
        let list =
            |names: &[String]| names.iter().map(|name| format!("{name}{}", Names::END)).collect::<String>();
        let categories = (0..self.features).map(|feature| {
            let names = match self.dates.get(&feature) {
                Some(&unit) => char::from(unit as u8).into(),
                None if self.hashed.contains(&feature) => Names::HASHED.into(),
                None => self.categories.get(feature).map(|names| list(names)).unwrap_or_default(),
            };
            let rule = self.unlisted.get(feature);
            format!("{names}{}{}", rule.map_or("", |rule| rule.mark()), Names::END_LIST)
        });
        let categories = Some(String::from_iter(categories));
        let categories = categories.filter(|lists| lists.contains(|letter| letter != Names::END_LIST));
        [list(&self.feature_names), list(&self.labels), categories.unwrap_or_default()]
    }

    /// The [columns](Categorical::columns) of its features, or none if all are numbers.
    pub fn columns(&self, precision: Precision, room: Room) -> Vec<u8> {
        // New names go by their hashes, so only bare codes need more columns. One that is too much is left out.
        let columns = self.category_counts.iter().enumerate().map(|(feature, &count)| {
            let is_named = self.categories.get(feature).is_some_and(|names| !names.is_empty());
            let [own, grown] =
                [count, room.grown(count)].map(|count| Categorical::columns_for(count, precision));
            if is_named { own } else { own.max(grown) }
        });
        Some(columns.collect::<Vec<_>>())
            .filter(|columns| columns.iter().any(|&count| count > 0))
            .unwrap_or_default()
    }

    /// Whether its scores give probabilities.
    pub fn has_probabilities(&self) -> bool {
        !self.labels.is_empty() || self.link == Link::MultiLabel
    }
}
