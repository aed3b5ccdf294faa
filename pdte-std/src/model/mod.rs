//! Models, read from the files that their libraries save.

mod ensemble;
mod integer;
mod json;
mod lightgbm;
mod native;
mod onnx;
mod rule;
mod tree;
mod ubjson;
mod xgboost;

use std::fmt;

use ensemble::Ensemble;
use integer::IntegerTree;
use json::Field;
use pdte_nostd::internal::card::{Decoding, Names};
use pdte_nostd::internal::model::{Forest, Program};

use crate::rows::text;
use crate::{Card, Columns, Error, Precision, Prediction, Settings, Value};

const FORMATS: &str =
    "XGBoost JSON or UBJSON, LightGBM text, ONNX, pdte's JSON, or a Level Up or SortingHat tree";

/// A decision tree or a forest. It displays as a summary, and `Debug` shows no more than that.
#[derive(Clone)]
pub struct Model {
    format: &'static str,
    body: Body,
}

#[derive(Clone)]
enum Body {
    Integer(IntegerTree),
    Trained(Ensemble),
}

impl Model {
    /// Reads a model in any of the formats of `docs/models.md`, which it tells apart by content.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let trained = |format, ensemble: Ensemble| {
            ensemble.check().map(|()| Self { format, body: Body::Trained(ensemble) })
        };
        match bytes {
            [b'{', b'L' | b'l' | b'I' | b'U' | b'i', ..] => {
                return trained("XGBoost", xgboost::read(Field::root(&ubjson::parse(bytes)?))?);
            }
            [0x08, ..] => return trained("ONNX", onnx::read(bytes)?),
            [0x80, 2..=5, ..] => {
                return Err(Error::Unsupported(
                    "Python's pickle format (save it with its library, or with pdte_sklearn.py)".into(),
                ));
            }
            [b'b', b'i', b'n', b'f', ..] => {
                return Err(Error::Unsupported("XGBoost's old binary format (save it as JSON)".into()));
            }
            _ => {}
        }
        let text = text::decode(bytes, &[]).map_err(Error::Model)?.text;
        match text.trim_start() {
            "" => Err(Error::Model("the file is empty".into())),
            text if text.starts_with("tree") => trained("LightGBM", lightgbm::read(text)?),
            text if text.starts_with('{') => json::with_parsed(text, |root| {
                let root = Field::root(root);
                let has = |name| root.optional(name).is_some();
                if has("learner") {
                    trained("XGBoost", xgboost::read(root)?)
                } else if root.value["format"] == "pdte" {
                    trained("pdte", native::read(root)?)
                } else if has("type") || has("internal") || has("leaf") {
                    let format = if has("type") { "Level Up" } else { "SortingHat" };
                    Ok(Self { format, body: Body::Integer(integer::read(root)?) })
                } else {
                    Err(Error::Model(format!(
                        "this JSON is none of the known formats: {FORMATS}. A dump is not a saved model"
                    )))
                }
            }),
            _ => Err(Error::Model(format!("it is none of the known formats: {FORMATS}"))),
        }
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

    /// What rows for this model look like.
    pub fn columns(&self, settings: &Settings) -> Columns {
        let precision = self.precision(settings);
        match &self.body {
            Body::Integer(tree) => {
                let least = settings.features.unwrap_or(tree::features_read(&tree.0).max(1));
                Columns {
                    least,
                    exact: settings.features.is_some(),
                    precision,
                    names: Vec::new(),
                    categories: Vec::new(),
                }
            }
            Body::Trained(Ensemble { features, feature_names, categories, .. }) => Columns {
                least: *features,
                exact: true,
                precision,
                names: feature_names.clone(),
                categories: categories.clone(),
            },
        }
    }

    /// Plans the card. Models of the same padded sizes and names get the same one.
    pub fn card(&self, settings: &Settings) -> Result<Card, Error> {
        let (forest, decoding) = self.compile(settings)?;
        let [features, labels, categories] = &self.names();
        Card::plan(
            Program::forest(&forest)?.shape(),
            decoding,
            Names { features, labels, categories },
            settings,
        )
    }

    /// The predictions that a server with this card would give for rows, without encryption.
    pub fn predict_in_the_clear(
        &self,
        card: &Card,
        settings: &Settings,
        values: &[Value],
    ) -> Result<Vec<Prediction>, Error> {
        let (forest, card) = (self.compile_for(card, settings)?, card.view());
        card.check_rows(values)?;
        values.chunks(card.features()).map(|row| Prediction::new(&card, &forest.walk(row))).collect()
    }

    fn trained(&self) -> Option<&Ensemble> {
        if let Body::Trained(ensemble) = &self.body { Some(ensemble) } else { None }
    }

    fn precision(&self, settings: &Settings) -> Precision {
        let default =
            self.integer_bits().map_or(Precision::F32, |bits| Precision::Bits(bits.next_multiple_of(8)));
        settings.precision.unwrap_or(default)
    }

    /// The lists of a card's [`Names`].
    fn names(&self) -> [String; 3] {
        let list =
            |names: &[String]| names.iter().map(|name| format!("{name}{}", Names::END)).collect::<String>();
        self.trained().map_or_else(Default::default, |ensemble| {
            let categories =
                ensemble.categories.iter().map(|names| format!("{}{}", list(names), Names::END_LIST));
            [list(&ensemble.feature_names), list(&ensemble.labels), categories.collect()]
        })
    }

    fn compile(&self, settings: &Settings) -> Result<(Forest, Decoding), Error> {
        let precision = self.precision(settings);
        if !(1..=64).contains(&precision.bits()) {
            return Err(pdte_nostd::Error::Bits(precision.bits()).into());
        }
        if settings.probabilities && self.trained().is_none_or(|ensemble| ensemble.labels.is_empty()) {
            return Err(Error::Settings(
                "the model has no probabilities: its leaves are values, not classes' scores".into(),
            ));
        }
        match (&self.body, settings.features) {
            (Body::Integer(tree), features) => Ok((tree.compile(precision, features)?, Decoding::Integers)),
            (Body::Trained(ensemble), Some(features)) if features != ensemble.features => {
                Err(Error::Settings(format!("the model has {} features, not {features}", ensemble.features)))
            }
            (Body::Trained(ensemble), _) => {
                Ok(ensemble.compile(precision, settings.probabilities, settings.all_trees))
            }
        }
    }

    /// The model as a card describes it.
    pub(crate) fn compile_for(&self, card: &Card, settings: &Settings) -> Result<Forest, Error> {
        let card = card.view();
        let (precision, features, probabilities) =
            (Some(card.precision()), Some(card.features()), card.has_probabilities());
        let other = |cause: &dyn fmt::Display| {
            Error::Settings(format!("the card was made for another model: {cause}"))
        };
        let compiled = self.compile(&Settings { precision, features, probabilities, ..settings.clone() });
        let (forest, decoding) = compiled.map_err(|cause| other(&cause))?;
        let ([features, labels, categories], described) = (&self.names(), card.description());
        if (decoding, Names { features, labels, categories }) != (described.decoding, described.names) {
            return Err(other(&"its names, labels or scale differ"));
        }
        if !Program::forest(&forest)?.fits(&described.shape) {
            return Err(other(&"this one does not fit its sizes"));
        }
        Ok(forest)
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
            Body::Trained(Ensemble { trees, features, labels, .. }) => {
                let task = if labels.is_empty() {
                    "regressor".into()
                } else {
                    format!("classifier of {} classes", labels.len())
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
