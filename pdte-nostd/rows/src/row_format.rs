//! What rows have to hold.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;

use pdte_nostd::{Card, DateUnit, Precision, Unlisted};

/// Gives a text in Unicode's composed form, NFC. The host supplies it: its tables are larger than the
/// whole client, and a browser has them already.
pub type Composer = fn(&str) -> String;

pub(super) fn composed(text: &str, compose: Composer) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { compose(text).into() }
}

/// The features of a model or of a card, as a reader of rows needs them.
#[derive(Clone, Debug)]
pub struct RowFormat {
    /// The features, or unless `exact` the fewest.
    pub least: usize,
    /// Whether a row may have no more.
    pub exact: bool,
    /// Their type. Integers have 1 to 64 bits.
    pub precision: Precision,
    /// Every feature's name, or none.
    pub names: Vec<String>,
    /// For every feature or for none, the categories that its values 0, 1, 2, … stand for.
    pub categories: Vec<Vec<String>>,
    /// The features that are hashed text, in rising order.
    pub hashed: Vec<usize>,
    /// The features that are dates, with their units.
    pub dates: Vec<(usize, DateUnit)>,
    /// For every feature or for none, its rule for what is none of its categories.
    pub unlisted: Vec<Unlisted>,
    /// Whether a file has a header, if the user has said.
    pub has_header: Option<bool>,
    /// Whether the user has said that unknown categories are meant.
    pub takes_unknown: bool,
    /// What makes accents comparable.
    pub compose: Composer,
}

impl RowFormat {
    /// Exactly this many numbers.
    pub fn unnamed(features: usize, precision: Precision, compose: Composer) -> Self {
        Self {
            least: features,
            exact: true,
            precision,
            names: Vec::new(),
            categories: Vec::new(),
            hashed: Vec::new(),
            dates: Vec::new(),
            unlisted: Vec::new(),
            has_header: None,
            takes_unknown: false,
            compose,
        }
    }

    /// Those of a card.
    pub fn of_card(card: &Card, compose: Composer) -> Self {
        let names = card.feature_names().map(String::from).collect();
        let mut columns = Self { names, ..Self::unnamed(card.features(), card.precision(), compose) };
        for (feature, list) in card.description().names.lists().enumerate() {
            columns.categories.push(list.categories().map(String::from).collect());
            columns.hashed.extend(list.is_hashed().then_some(feature));
            columns.dates.extend(list.date_unit().map(|unit| (feature, unit)));
            columns.unlisted.push(list.unlisted);
        }
        columns
    }

    pub(super) fn composed<'a>(&self, text: &'a str) -> Cow<'a, str> {
        composed(text, self.compose)
    }

    /// Whether the features are whole numbers, which cannot be missing.
    pub fn is_integers(&self) -> bool {
        matches!(self.precision, Precision::Bits(_))
    }

    /// Whether a feature's cells hold text.
    pub fn is_text(&self, feature: usize) -> bool {
        self.categories.get(feature).is_some_and(|names| !names.is_empty())
            || self.is_hashed(feature)
            || self.unlisted(feature) != Unlisted::Missing
    }

    /// Whether they hold any text, which is sent as its hash.
    pub fn is_hashed(&self, feature: usize) -> bool {
        self.hashed.binary_search(&feature).is_ok()
    }

    /// The unit of a feature that is a date.
    pub fn date_unit(&self, feature: usize) -> Option<DateUnit> {
        self.dates.iter().find(|date| date.0 == feature).map(|date| date.1)
    }

    /// A feature's rule for what is none of its categories.
    pub fn unlisted(&self, feature: usize) -> Unlisted {
        self.unlisted.get(feature).copied().unwrap_or_default()
    }

    /// Whether a feature may be missing. Hashed text may be only if a pipeline fills it in.
    pub fn takes_missing(&self, feature: usize) -> bool {
        match self.unlisted(feature) {
            _ if self.is_integers() => false,
            unlisted if self.is_hashed(feature) => unlisted == Unlisted::Other,
            unlisted => unlisted != Unlisted::RefusedWithMissing,
        }
    }
}
