//! The server. No type here can hold a secret key.

mod comparisons;
mod engine;

use std::any::Any;
use std::fmt;
use std::panic::AssertUnwindSafe;

use engine::AnyEngine;
use pdte_nostd::Id;
use pdte_nostd::backend::Backend;
use pdte_nostd::internal::model::{Placement, Program};
use pdte_nostd::internal::server::{Engine, Query};
use rand::rngs::OsRng;
use rand::{Rng, TryRngCore};
use zeroize::Zeroizing;

use crate::backend::{Reference, Tuned};
use crate::{Card, Error, Model, Progress, ProtocolError, Settings, Stage, Threads};

/// A model, prepared to answer encrypted queries. Any number of threads may use it at once.
pub struct Server {
    card: Card,
    threads: Threads,
    /// A query changes nothing in it, and so neither does one that panics.
    engine: AssertUnwindSafe<Box<dyn AnyEngine>>,
}

/// One client's public keys, checked and ready for use. On the tuned backend they take about twice their size
/// on the wire.
pub struct Keys {
    /// The card or the shared set that they are for.
    set: Id,
    id: Id,
    loaded: AssertUnwindSafe<Box<dyn Any + Send + Sync>>,
}

impl Server {
    /// Plans a card for a model, and prepares the model.
    pub fn new(model: &Model, settings: &Settings) -> Result<Self, Error> {
        Self::with_card(model, model.card(settings)?, settings)
    }

    /// Prepares a model for a card that was published earlier. The card overrides the settings that
    /// went into it. A retrained model may keep the card if it fits the card's sizes. Otherwise the
    /// error is [`Error::Outgrown`], and names the size that it exceeds.
    pub fn with_card(model: &Model, card: Card, settings: &Settings) -> Result<Self, Error> {
        Self::on_own_backend(model.compile_for(&card, settings)?.placed, card, settings)
    }

    /// The same on any [backend](crate::backend), in place of [`Settings::backend`]. The card is a stored one,
    /// or [`Model::card`]'s.
    ///
    /// A faulty backend can leak the model and still give right answers. Run
    /// [`conformance::check`](crate::conformance::check) on it first.
    pub fn with_backend(
        model: &Model,
        card: Card,
        settings: &Settings,
        backend: impl Backend,
    ) -> Result<Self, Error> {
        Self::prepare(model.compile_for(&card, settings)?.placed, card, settings, backend)
    }

    fn on_own_backend(placed: (Program, Placement), card: Card, settings: &Settings) -> Result<Self, Error> {
        match settings.backend {
            crate::Backend::Tuned => Self::prepare(placed, card, settings, Tuned::default()),
            crate::Backend::Reference => Self::prepare(placed, card, settings, Reference::default()),
        }
    }

    fn prepare(
        placed: (Program, Placement),
        card: Card,
        settings: &Settings,
        backend: impl Backend,
    ) -> Result<Self, Error> {
        let threads = settings.pool.clone().unwrap_or_else(|| Threads::new(settings.threads));
        let engine = settings.progress.during(Stage::Preparing, |listener| {
            threads
                .as_caller(|| Engine::new(backend, &card.view(), placed, settings.memory, &threads, listener))
        })?;
        Ok(Self { card, threads, engine: AssertUnwindSafe(Box::new(engine)) })
    }

    /// The card to publish.
    pub fn card(&self) -> &Card {
        &self.card
    }

    /// log₂ of the flooding noise over the bound on the circuit's noise. It is at least 40, but for
    /// a few stored cards, as `docs/security.md` says.
    pub fn flooding_bits(&self) -> f64 {
        self.engine.flooding_bits()
    }

    /// The threads that share each query.
    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    /// A bound on the memory that a query takes on one thread, by its backend's figures.
    pub fn working_bytes(&self) -> u64 {
        self.engine.working_bytes(&self.card.view())
    }

    /// The memory that one client's [`Keys`] take, by its backend's figures.
    pub fn loaded_key_bytes(&self) -> u64 {
        self.engine.key_bytes(&self.card.view())
    }

    /// Checks a client's keys, and expands them. They then serve any server with this type of backend, and with this
    /// card or one that shares its keys.
    pub fn load_keys(&self, keys: &[u8]) -> Result<Keys, Error> {
        let card = self.card.view();
        let (id, loaded) = self.threads.as_caller(|| self.engine.load_keys(&card, keys, &self.threads))?;
        Ok(Keys { set: card.keys_id(), id, loaded: AssertUnwindSafe(loaded) })
    }

    /// The response to a query, blinded and flooded with fresh randomness from the operating system.
    pub fn evaluate(&self, keys: &Keys, query: &[u8]) -> Result<Vec<u8>, Error> {
        self.evaluate_with_progress(keys, query, &Progress::default())
    }

    /// As [`Self::evaluate`], while `progress` hears how it goes, and may cancel it.
    pub fn evaluate_with_progress(
        &self,
        keys: &Keys,
        query: &[u8],
        progress: &Progress,
    ) -> Result<Vec<u8>, Error> {
        let card = self.card.view();
        if keys.set != card.keys_id() {
            return Err(ProtocolError::WrongCard.into());
        }
        let seed = Zeroizing::new(OsRng.unwrap_err().random::<[u8; 32]>());
        self.threads.as_caller(|| {
            let query = Query::parse(&card, keys.id, query, &self.threads)?;
            progress.during(Stage::Evaluating, |listener| {
                self.engine.respond(&card, &**keys.loaded, &query, &seed, &self.threads, listener)
            })
        })
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Server({})", self.card.view().id())
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Keys({})", self.id)
    }
}
