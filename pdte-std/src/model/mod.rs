//! Models, read from the files that their libraries save.

mod answer;
mod bundle;
mod catboost;
mod column;
mod combination;
mod compile;
mod ensemble;
mod format;
mod integer;
mod json;
mod lightgbm;
mod native;
mod onnx;
mod rare;
mod retrained;
mod rule;
mod schema;
mod score;
mod stored;
mod totals;
mod tree;
mod truths;
mod ubjson;
mod walk;
mod xgboost;

use std::fmt;

use ensemble::Ensemble;
pub use ensemble::Habits;
use integer::IntegerTree;
use pdte_nostd::Unlisted;
use pdte_nostd::internal::card::{Chain, Decoding, Description, Link, Names, Predicts, Presentation};
use pdte_nostd::internal::model::Forest;
use pdte_nostd::internal::parameters::{Categorical, Room};
use pdte_rows as rows;
pub use schema::Schema;
use tree::at_most;
pub use walk::Walk;

use crate::encoding::compose;
use crate::{Card, Columns, Encoding, Error, Precision, Remedy, Rows, Settings};

/// A decision tree or a forest. It displays as a summary, and `Debug` shows no more than that.
#[derive(Clone)]
pub struct Model {
    format: &'static str,
    body: Body,
    /// The trained model as a new card has it, where that is otherwise: without the names of rare
    /// categories, and with letters for truth values.
    published: Option<Ensemble>,
}

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "a model has one")]
enum Body {
    Integer(IntegerTree),
    Trained(Ensemble),
}

impl Model {
    /// The largest file that is read.
    pub const MOST_BYTES: usize = 500_000_000;

    /// Reads a model in any of the formats of `docs/models.md`, which it tells apart by content.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::with_schema(bytes, &Schema::default())
    }

    /// Reads a model, with what its owner knows and its file leaves open.
    pub fn with_schema(bytes: &[u8], schema: &Schema) -> Result<Self, Error> {
        Self::with_encoding(bytes, schema, Encoding::default())
    }

    /// The same, for a file of text that is not UTF-8.
    pub fn with_encoding(bytes: &[u8], schema: &Schema, encoding: Encoding) -> Result<Self, Error> {
        at_most("bytes", bytes.len(), Self::MOST_BYTES)?;
        let (format, mut body) = format::read(bytes, schema, encoding)?;
        let published = match &mut body {
            Body::Trained(ensemble) => {
                schema.complete_either_form(ensemble)?;
                ensemble.settle_rare();
                let listed = ensemble.without_rare();
                listed.as_ref().unwrap_or(ensemble).with_truth_letters().or(listed)
            }
            Body::Integer(_) if *schema == Schema::default() => None,
            Body::Integer(_) => return Err(Error::schema("an integer tree takes none".into())),
        };
        Ok(Self { format, body, published })
    }

    /// The model for one who has both sides, whose card goes to no one and so may list every name.
    #[doc(hidden)]
    #[must_use]
    pub fn unpublished(self) -> Self {
        Self { published: self.with_all_names().and_then(Ensemble::with_truth_letters), ..self }
    }

    /// The library whose file it is, or has inside.
    #[doc(hidden)]
    pub fn library(&self) -> &'static str {
        self.format
    }

    /// Whether its scores give probabilities.
    #[doc(hidden)]
    pub fn has_probabilities(&self) -> bool {
        self.trained().is_some_and(Ensemble::has_probabilities)
    }

    /// How far from zero a trained model's scores can be.
    #[doc(hidden)]
    pub fn bound(&self) -> f64 {
        self.trained().map_or(0.0, Ensemble::bound)
    }

    /// The sums that its trees add to.
    #[doc(hidden)]
    pub fn scores(&self) -> usize {
        self.trained().map_or(1, |ensemble| ensemble.base.len())
    }

    /// How much the curves after its trees can magnify a rounding, or 1.
    #[doc(hidden)]
    pub fn steepness(&self) -> f64 {
        self.trained().map_or(1.0, |ensemble| answer::steepness(Chain(&ensemble.chain)))
    }

    /// For each feature in rising order, the numbers above which some split turns.
    #[doc(hidden)]
    pub fn cuts(&self) -> Vec<Vec<f64>> {
        let Some(ensemble) = self.with_all_names() else { return Vec::new() };
        let mut cuts = vec![Vec::new(); ensemble.features];
        for (feature, rule) in ensemble.rules() {
            cuts.get_mut(feature).into_iter().for_each(|cuts| cuts.extend_from_slice(rule.cuts()));
        }
        for cuts in &mut cuts {
            cuts.sort_by(f64::total_cmp);
            cuts.dedup();
        }
        cuts
    }

    /// For each of a pipeline's features, how it takes Python's values.
    #[doc(hidden)]
    pub fn habits(&self) -> &[Habits] {
        self.trained().map_or(&[], |ensemble| &ensemble.habits)
    }

    /// What its card says beside its answers.
    #[doc(hidden)]
    pub fn presentation(&self, settings: &Settings) -> Presentation {
        self.trained().map_or_else(Presentation::default, |ensemble| Presentation {
            scales_at_precision: ensemble.scales_in == Some(self.precision(settings)),
            ..ensemble.presentation
        })
    }

    /// What its file does not say, and what these settings change of its library's answers.
    pub fn notes(&self, settings: &Settings) -> Vec<String> {
        let Some(ensemble) = self.trained() else { return Vec::new() };
        let mut notes = ensemble.notes.clone();
        if (ensemble.precision, settings.precision) == (Precision::F64, Some(Precision::F32)) {
            notes.push(
                "this model compares doubles, and at f32 its answers are those for rows that were rounded to f32. The precision f64 rounds nothing"
                    .into(),
            );
        }
        notes.extend(ensemble.untested.iter().map(|doubt| format!("{doubt}, which may change answers")));
        notes
    }

    /// For an integer tree, the bits of its largest threshold. A trained model has none.
    pub fn integer_bits(&self) -> Option<u8> {
        if let Body::Integer(tree) = &self.body { Some(tree.bits()) } else { None }
    }

    /// The trees in the file.
    pub fn trees(&self) -> usize {
        self.trained().map_or(1, |ensemble| ensemble.trees.len())
    }

    /// The trees up to XGBoost's `best_iteration`, which are all that is used unless
    /// [`Settings::all_trees`] is set.
    pub fn best_trees(&self) -> usize {
        self.trained().map_or(1, |ensemble| ensemble.best)
    }

    /// The type of its features under these settings.
    pub fn precision(&self, settings: &Settings) -> Precision {
        settings.precision.unwrap_or_else(|| match &self.body {
            Body::Integer(tree) => Precision::Bits(
                tree.bits_with(settings.checked_room().unwrap_or_default()).next_multiple_of(8),
            ),
            Body::Trained(ensemble) => self.published.as_ref().unwrap_or(ensemble).precision,
        })
    }

    /// What rows look like for the card that it plans. For a stored card, take the card's own.
    pub fn columns(&self, settings: &Settings) -> Columns {
        let precision = self.precision(settings);
        Columns::of(match &self.body {
            Body::Integer(tree) => {
                let least = settings.features.unwrap_or(tree::features_read(&tree.0).max(1));
                rows::RowFormat {
                    exact: settings.features.is_some(),
                    ..rows::RowFormat::unnamed(least, precision, compose)
                }
            }
            Body::Trained(ensemble) => {
                let Ensemble { features, feature_names, categories, hashed, dates, unlisted, .. } =
                    self.published.as_ref().unwrap_or(ensemble);
                rows::RowFormat {
                    names: feature_names.clone(),
                    categories: categories.clone(),
                    hashed: hashed.clone(),
                    dates: dates.iter().map(|(&feature, &unit)| (feature, unit)).collect(),
                    unlisted: unlisted.clone(),
                    ..rows::RowFormat::unnamed(*features, precision, compose)
                }
            }
        })
    }

    /// Its rows, from a reader that is told their columns. What an integer tree leaves open in the
    /// settings, the rows settle.
    #[doc(hidden)]
    pub fn read_rows<E>(
        &self,
        settings: &mut Settings,
        read: impl FnOnce(Columns) -> Result<Rows, E>,
    ) -> Result<Rows, E> {
        let open_bits = self.integer_bits().filter(|_| settings.precision.is_none());
        settings.precision = settings.precision.or(open_bits.map(|_| Precision::Bits(64)));
        let rows = read(self.columns(settings))?;
        settings.features = settings.features.or(Some(rows.features()));
        if let Some(bits) = open_bits {
            settings.precision = Some(Precision::Bits(bits.max(rows.integer_bits())));
        }
        Ok(rows)
    }

    /// Plans the card. It holds the model's names and its rounded sizes, and nothing else of it.
    pub fn card(&self, settings: &Settings) -> Result<Card, Error> {
        let (forest, decoding) = self.compile(self.trained(), settings, None)?;
        let room = settings.checked_room()?;
        // A hash takes a double.
        let has_room = room != Room::default() && forest.precision == Precision::F64;
        let with_room = self.trained().filter(|_| has_room).map(Ensemble::with_room_for_categories);
        let trained = with_room.as_ref().or(self.trained());
        let [features, labels, categories] = &trained.map(Ensemble::names).unwrap_or_default();
        let mut columns =
            trained.map(|ensemble| ensemble.columns(forest.precision, room)).unwrap_or_default();
        columns.resize(if columns.is_empty() { 0 } else { forest.features }, 0);
        let categorical =
            trained.filter(|_| !columns.is_empty()).map_or_else(Categorical::default, |ensemble| {
                let has_numbers = ensemble.unlisted.contains(&Unlisted::Hashed);
                Categorical { coding: ensemble.coding, columns: &columns, has_numbers }
            });
        let names = Names { features, labels, categories };
        let chain = trained.map(|ensemble| ensemble.chain_under(decoding)).unwrap_or_default();
        Card::for_forest(
            &forest,
            categorical,
            (decoding, chain),
            names,
            self.presentation(settings),
            settings,
        )
    }

    /// A trained model as a new card has it.
    fn trained(&self) -> Option<&Ensemble> {
        self.published.as_ref().or(self.with_all_names())
    }

    fn with_all_names(&self) -> Option<&Ensemble> {
        if let Body::Trained(ensemble) = &self.body { Some(ensemble) } else { None }
    }

    /// The model over integer codes, if trained as `ensemble` spells it. Its totals are a `stored` card's.
    fn compile(
        &self,
        ensemble: Option<&Ensemble>,
        settings: &Settings,
        stored: Option<&Description>,
    ) -> Result<(Forest, Decoding), Error> {
        let precision = self.precision(settings);
        let room = if stored.is_some() { Room::default() } else { settings.checked_room()? };
        if !(1..=64).contains(&precision.bits()) {
            return Err(pdte_nostd::Error::Bits(precision.bits()).into());
        }
        if settings.probabilities && !ensemble.is_some_and(Ensemble::has_probabilities) {
            return Err(Error::settings(
                "the model has no probabilities: its leaves are values, not classes' scores".into(),
            ));
        }
        let ensemble = match &self.body {
            Body::Trained(whole) => {
                let sent = ensemble.unwrap_or(whole);
                whole.check_hashes_in(sent).map(|()| sent)?
            }
            Body::Integer(tree) => {
                let forest = tree.compile(precision, settings.features, room)?;
                let chunks = forest.chunks.max(stored.map_or(0, |card| card.shape.chunks()));
                return Ok((Forest { chunks, ..forest }, Decoding::Integers));
            }
        };
        if let Some(doubt) = ensemble.untested.first().filter(|_| !settings.allow_untested) {
            return Err(Error::Model(
                Remedy::AllowUntested.settles(format!("{doubt}, which may change answers")),
            ));
        }
        if precision != Precision::F64 && !ensemble.combinations.is_empty() {
            return Err(Error::settings(format!(
                "the hashes of its combinations of features need f64, not {precision}"
            )));
        }
        if let Some(features) = settings.features.filter(|&features| features != ensemble.features) {
            return Err(Error::settings(format!(
                "the model has {} features, not {features}",
                ensemble.features
            )));
        }
        if ![ensemble.precision, Precision::F64].contains(&precision) && !ensemble.hashed.is_empty() {
            return Err(Error::Settings(Remedy::GiveSchema.settles(format!(
                "the hashes of its text need {}, not {precision}, unless its categories are named",
                ensemble.precision
            ))));
        }
        let probabilities =
            settings.probabilities || ensemble.presentation.predicts == Predicts::Probabilities;
        ensemble.compile(precision, probabilities, settings.all_trees, stored, room)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.body {
            Body::Integer(tree) => {
                let (nodes, read, bits) = (tree.0.len(), tree::features_read(&tree.0), tree.bits());
                write!(
                    f,
                    "{} integer tree: {nodes} nodes, at least {read} features, thresholds of up to {bits} bits",
                    self.format
                )
            }
            Body::Trained(Ensemble { trees, features, labels, link, base, .. }) => {
                let task = match labels.len() {
                    0 if *link == Link::MultiLabel => {
                        format!("multi-label classifier of {} labels", base.len())
                    }
                    0 => "regressor".into(),
                    1 => "classifier of 1 class".into(),
                    classes => format!("classifier of {classes} classes"),
                };
                let nodes: usize = trees.iter().map(|(_, tree)| tree.len()).sum();
                write!(f, "{} {task}: {} trees, {nodes} nodes, {features} features", self.format, trees.len())
            }
        }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Model({self})")
    }
}
