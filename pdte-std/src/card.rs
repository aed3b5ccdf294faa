//! A card that owns its bytes.

use std::fmt;
use std::sync::Arc;

use pdte_nostd::internal::card::{Chain, Decoding, Description, Names, Presentation};
use pdte_nostd::internal::model::{Forest, Program};
use pdte_nostd::internal::parameters::{Categorical, Combinations, Shape};
use pdte_nostd::internal::planner;

use crate::{Error, Settings, Stage};

/// Everything that a client may know of a model, checked. It is cheap to clone, and displays as
/// what it reveals and what it costs.
#[derive(Clone)]
pub struct Card(Arc<Parsed>);

type View<'a> = pdte_nostd::Card<'a>;

self_cell::self_cell! {
    struct Parsed {
        owner: Box<[u8]>,
        #[covariant]
        dependent: View,
    }
}

impl Card {
    /// Checks a card's bytes, and with them the security of its parameters.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Ok(Self(Arc::new(Parsed::try_new(bytes.into(), |bytes| View::parse(bytes))?)))
    }

    /// The bytes to publish.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.borrow_owner()
    }

    /// Its contents: features, labels, protocol and sizes.
    pub fn view(&self) -> pdte_nostd::Card<'_> {
        self.0.borrow_dependent().clone()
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
        (decoding, chain): (Decoding, Chain),
        names: Names,
        presentation: Presentation,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let (preferences, batch) = settings.for_planner()?;
        let planned = settings.progress.during(Stage::Planning, |listener| {
            planner::plan_forest(forest, categorical, batch, preferences, listener)
        })?;
        let (described, combinations) = (planned.describe(categorical), Combinations(&forest.combinations));
        Self::from_bytes(
            &Description {
                decoding,
                chain,
                names,
                combinations,
                presentation: Some(presentation),
                ..described
            }
            .to_bytes()?,
        )
    }

    /// Plans for comparisons without a tree.
    pub(crate) fn for_bits(program: &Program, settings: &Settings) -> Result<Self, Error> {
        let (preferences, batch) = settings.for_planner()?;
        let planned = planner::plan(&Shape { batch, ..program.shape_with(preferences.room) }, preferences)?;
        Self::from_bytes(&planned.describe(Categorical::default()).to_bytes()?)
    }
}

impl PartialEq for Card {
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Eq for Card {}

impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Card({})", self.view().id())
    }
}
