//! A card that owns its bytes.

use std::sync::Arc;

use pdte_nostd::internal::card::{Decoding, Description, Names, Presentation};
use pdte_nostd::internal::model::Forest;
use pdte_nostd::internal::parameters::{Categorical, Shape};
use pdte_nostd::internal::planner;

use crate::{Error, Settings, Stage};

/// Everything that a client may know of a model, checked. It is cheap to clone, and displays as
/// what it reveals and what it costs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Card(Arc<[u8]>);

impl Card {
    /// Checks a card's bytes, and with them the security of its parameters.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        pdte_nostd::Card::parse(bytes)?;
        Ok(Self(bytes.into()))
    }

    /// The bytes to publish.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Its contents: features, labels, protocol and sizes.
    pub fn view(&self) -> pdte_nostd::Card<'_> {
        pdte_nostd::Card::parse(&self.0).expect("these bytes were checked")
    }

    /// The rows that share ciphertexts. A query of more is no cheaper for each.
    #[doc(hidden)]
    pub fn sharing(&self) -> usize {
        let card = self.view();
        (1..=card.batch()).take_while(|&rows| card.query_bytes(rows) == card.query_bytes(1)).count()
    }

    /// Plans for a forest, of which the features of `categorical` may be sent as categories.
    pub(crate) fn for_forest(
        forest: &Forest,
        categorical: Categorical,
        decoding: Decoding,
        names: Names,
        presentation: Presentation,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let (preferences, batch) = settings.for_planner()?;
        let planned = settings.progress.during(Stage::Planning, |progress| {
            planner::plan_forest(forest, categorical, batch, preferences, progress)
        })?;
        let described = planned.describe(settings.format, categorical);
        Self::from_bytes(&Description { decoding, names, presentation, ..described }.to_bytes()?)
    }

    /// Plans for comparisons without a tree.
    pub(crate) fn for_bits(shape: Shape, settings: &Settings) -> Result<Self, Error> {
        let (preferences, batch) = settings.for_planner()?;
        let planned = planner::plan(&Shape { batch, ..shape }, preferences)?;
        Self::from_bytes(&planned.describe(settings.format, Categorical::default()).to_bytes()?)
    }
}
