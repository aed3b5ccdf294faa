//! Models, read from the files that their libraries save.

mod bundle;
mod catboost;
mod column;
mod ensemble;
mod format;
mod integer;
mod json;
mod lightgbm;
mod native;
mod onnx;
mod rule;
mod schema;
mod tree;
mod ubjson;
mod xgboost;

use std::fmt;

use ensemble::Ensemble;
use integer::IntegerTree;
use pdte_nostd::internal::card::{Decoding, Description, Link, Names, Predicts};
use pdte_nostd::internal::model::{Forest, Program};
use pdte_nostd::internal::parameters::Categorical;
use pdte_nostd::internal::rows;
pub use schema::Schema;
use tree::at_most;

use crate::{Card, Columns, Error, Format, Precision, Prediction, Rows, Settings, Value};

/// A decision tree or a forest. It displays as a summary, and `Debug` shows no more than that.
#[derive(Clone)]
pub struct Model {
    format: &'static str,
    body: Body,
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
        at_most("bytes", bytes.len(), Self::MOST_BYTES)?;
        let (format, mut body) = format::read(bytes, schema)?;
        match &mut body {
            Body::Trained(ensemble) => schema.complete(ensemble)?,
            Body::Integer(_) if *schema == Schema::default() => {}
            Body::Integer(_) => return Err(Error::Schema("an integer tree takes none".into())),
        }
        Ok(Self { format, body })
    }

    /// Where its answers may differ from its library's under these settings, to tell the user.
    pub fn notes(&self, settings: &Settings) -> Vec<String> {
        let Some(ensemble) = self.trained() else { return Vec::new() };
        let mut notes = ensemble.notes.clone();
        if (ensemble.precision, settings.precision) == (Precision::F64, Some(Precision::F32)) {
            notes.push(
                "this model compares doubles, so at f32 a value near a threshold may go the other way. --precision f64 is exact"
                    .into(),
            );
        }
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
            Body::Integer(tree) => Precision::Bits(tree.bits().next_multiple_of(8)),
            Body::Trained(ensemble) => ensemble.precision,
        })
    }

    /// What rows for this model look like.
    pub fn columns(&self, settings: &Settings) -> Columns {
        let precision = self.precision(settings);
        Columns(match &self.body {
            Body::Integer(tree) => {
                let least = settings.features.unwrap_or(tree::features_read(&tree.0).max(1));
                rows::Columns {
                    exact: settings.features.is_some(),
                    ..rows::Columns::unnamed(least, precision)
                }
            }
            Body::Trained(Ensemble { features, feature_names, categories, hashed, unlisted, .. }) => {
                rows::Columns {
                    names: feature_names.clone(),
                    categories: categories.clone(),
                    hashed: hashed.clone(),
                    unlisted: unlisted.clone(),
                    ..rows::Columns::unnamed(*features, precision)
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
        let (forest, decoding) = self.compile(settings, None)?;
        let [features, labels, categories] = &self.names(settings.format);
        let (coding, columns, presentation) = self
            .trained()
            .map(|ensemble| (ensemble.coding, ensemble.columns(forest.precision), ensemble.presentation))
            .unwrap_or_default();
        let categorical = if columns.is_empty() {
            Categorical::default()
        } else {
            Categorical { coding, columns: &columns }
        };
        let names = Names { features, labels, categories };
        Card::for_forest(&forest, categorical, decoding, names, presentation, settings)
    }

    /// The predictions that a server with this card would give for rows, without encryption.
    pub fn predict_in_the_clear(
        &self,
        card: &Card,
        settings: &Settings,
        values: &[Value],
    ) -> Result<Vec<Prediction>, Error> {
        let ((forest, _), card) = (self.compile_for(card, settings)?, card.view());
        card.check_rows(values)?;
        values.chunks(card.features()).map(|row| Prediction::new(&card, &forest.walk(row))).collect()
    }

    fn trained(&self) -> Option<&Ensemble> {
        if let Body::Trained(ensemble) = &self.body { Some(ensemble) } else { None }
    }

    /// The lists of a card's [`Names`]. Clients of version 1 send any unlisted category as missing.
    fn names(&self, format: Format) -> [String; 3] {
        let list =
            |names: &[String]| names.iter().map(|name| format!("{name}{}", Names::END)).collect::<String>();
        self.trained().map_or_else(Default::default, |ensemble| {
            let categories = ensemble.categories.iter().enumerate().map(|(feature, names)| {
                let names =
                    if ensemble.hashed.contains(&feature) { Names::HASHED.into() } else { list(names) };
                let rule = ensemble.unlisted.get(feature).filter(|_| format != Format::V1);
                format!("{names}{}{}", rule.map_or("", |rule| rule.mark()), Names::END_LIST)
            });
            [list(&ensemble.feature_names), list(&ensemble.labels), categories.collect()]
        })
    }

    /// The model over integer codes. Its totals are as `earlier` has them, if they fit that.
    fn compile(
        &self,
        settings: &Settings,
        earlier: Option<&Description>,
    ) -> Result<(Forest, Decoding), Error> {
        let precision = self.precision(settings);
        if !(1..=64).contains(&precision.bits()) {
            return Err(pdte_nostd::Error::Bits(precision.bits()).into());
        }
        if settings.probabilities && !self.trained().is_some_and(Ensemble::has_probabilities) {
            return Err(Error::Settings(
                "the model has no probabilities: its leaves are values, not classes' scores".into(),
            ));
        }
        match (&self.body, settings.features) {
            (Body::Integer(tree), features) => {
                let forest = tree.compile(precision, features)?;
                let chunks = forest.chunks.max(earlier.map_or(0, |card| card.shape.chunks()));
                Ok((Forest { chunks, ..forest }, Decoding::Integers))
            }
            (Body::Trained(ensemble), Some(features)) if features != ensemble.features => {
                Err(Error::Settings(format!("the model has {} features, not {features}", ensemble.features)))
            }
            (Body::Trained(ensemble), _)
                if ![ensemble.precision, Precision::F64].contains(&precision)
                    && !ensemble.hashed.is_empty() =>
            {
                Err(Error::Settings(format!(
                    "the hashes of its text need {}, not {precision}. --schema can name the categories instead",
                    ensemble.precision
                )))
            }
            (Body::Trained(ensemble), _) => Ok(ensemble.compile(
                precision,
                settings.probabilities || ensemble.presentation.predicts == Predicts::Probabilities,
                settings.all_trees,
                earlier.and_then(Description::magnitude),
            )),
        }
    }

    /// The model as a card describes it.
    pub(crate) fn compile_for(&self, card: &Card, settings: &Settings) -> Result<(Forest, Program), Error> {
        let card = card.view();
        let (precision, features, probabilities) =
            (Some(card.precision()), Some(card.features()), card.has_probabilities());
        let (settings, described) =
            (Settings { precision, features, probabilities, ..settings.clone() }, card.description());
        let (forest, decoding) = self.compile(&settings, Some(described)).map_err(Error::other_model)?;

        let [features, labels, categories] = &self.names(card.format());
        if (Names { features, labels, categories }) != described.names {
            return Err(Error::other_model("its names, labels or categories differ"));
        }
        match (decoding, described.decoding, described.magnitude()) {
            (own, card, _) if own == card => {}
            (Decoding::Scores { link: own, .. }, Decoding::Scores { link, .. }, Some(magnitude))
                if own == link =>
            {
                return Err(Error::other_model(format_args!(
                    "the bound on this one's scores is beyond the card's 2^{magnitude}, or far under it"
                )));
            }
            _ => return Err(Error::other_model("its kind of output or its link differs")),
        }
        let program = Program::fitting(&forest, &described.shape, described.categorical);
        Ok((forest, program.map_err(Error::other_model)?))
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
