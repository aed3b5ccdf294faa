//! A card that owns its bytes.

use std::sync::Arc;

use pdte_nostd::internal::card::{Decoding, Description, Names};
use pdte_nostd::internal::parameters::Shape;
use pdte_nostd::internal::planner::{self, Preferences};

use crate::{Error, Settings};

/// Everything that a client may know of a model, checked. It is cheap to clone.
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

    /// Plans for a shape.
    pub(crate) fn plan(
        shape: Shape,
        decoding: Decoding,
        names: Names,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let &Settings { protocol, hamming_weight, optimize, .. } = settings;
        if hamming_weight.is_some() && protocol.is_some_and(|protocol| protocol != crate::Protocol::Rcc) {
            return Err(Error::Settings("only the rcc protocol has a Hamming weight".into()));
        }
        let shape = Shape { batch: settings.batch.try_into().unwrap_or(u32::MAX), ..shape };
        let (plan, estimate) = planner::plan(&shape, Preferences { protocol, hamming_weight, optimize })?;
        let keys = estimate.keys.into_iter().collect();
        Self::from_bytes(&Description { shape, plan, keys, decoding, names }.to_bytes()?)
    }
}
