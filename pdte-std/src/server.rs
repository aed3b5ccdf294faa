//! The server. No type here can hold a secret key.

use std::fmt;

use backend_fhe::{Reference, Tuned};
use pdte_nostd::Id;
use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::circuit::Evaluator;
use pdte_nostd::internal::model::Program;
use pdte_nostd::internal::planner;
use pdte_nostd::internal::wire::{self, Query, write_response};
use rand::rngs::OsRng;
use rand::{Rng, TryRngCore};
use zeroize::Zeroizing;

use crate::{Backend, Card, Error, Model, Progress, Protocol, ProtocolError, Settings, Stage, Threads};

/// The residues of plain fhe.rs are twice as wide as the tuned ring's.
const REFERENCE_WIDTH: u64 = 2;

/// A model, prepared to answer encrypted queries. Any number of threads may use it at once.
pub struct Server {
    card: Card,
    flooding_bits: f64,
    threads: Threads,
    engine: Engine,
}

#[allow(clippy::large_enum_variant, reason = "a server has one")]
enum Engine {
    Tuned(Tuned<Threads>, Evaluator<Tuned<Threads>>),
    Reference(Reference<Threads>, Evaluator<Reference<Threads>>),
}

/// One client's public keys, checked and ready for use. They take about twice their size on the
/// wire.
pub struct Keys {
    card: Id,
    id: Id,
    ring: KeyedRing,
}

#[allow(clippy::large_enum_variant, reason = "it points to megabytes either way")]
enum KeyedRing {
    Tuned(Tuned<Threads>),
    Reference(Reference<Threads>),
}

impl Server {
    /// Plans a card for a model, and prepares the model.
    pub fn new(model: &Model, settings: &Settings) -> Result<Self, Error> {
        Self::with_card(model, model.card(settings)?, settings)
    }

    /// Prepares a model for a card that was published earlier. The card overrides the settings that
    /// went into it. A retrained model may keep the card if it fits the card's sizes. Otherwise the
    /// error names the size that it exceeds.
    pub fn with_card(model: &Model, card: Card, settings: &Settings) -> Result<Self, Error> {
        let (_, program) = model.compile_for(&card, settings)?;
        Self::prepare(program, card, settings)
    }

    /// A private comparison. A row is one integer x of `bits` bits, and its
    /// [answer](crate::Prediction::integers) has 1 for each threshold t with x ≤ t, and 0 for the
    /// others. The card reveals the number of thresholds.
    ///
    /// A client that cheats learns one bit for each threshold too, unless the card is of
    /// [`Format::V1`](crate::Format::V1). There, one crafted query can read every threshold.
    pub fn comparing(bits: u8, thresholds: &[u64], settings: &Settings) -> Result<Self, Error> {
        Self::for_bits(Program::thresholds(bits, thresholds)?, settings)
    }

    /// A private range test, by RC/PE inclusion. A row is one integer of `bits` bits, and its
    /// [answer](crate::Prediction::integers) is 1 if it lies in any of the ranges and 0 otherwise.
    /// The card reveals the number of ranges, rounded up to a power of two.
    ///
    /// As with [`Self::comparing`], a card of format version 1 has no defence against a crafted query.
    pub fn containing(
        bits: u8,
        ranges: &[std::ops::RangeInclusive<u64>],
        settings: &Settings,
    ) -> Result<Self, Error> {
        if settings.protocol.is_some_and(|protocol| protocol != Protocol::Rcc) {
            return Err(Error::Settings("only the rcc protocol tests ranges".into()));
        }
        let ranges: Vec<_> = ranges.iter().map(|range| (*range.start(), *range.end())).collect();
        Self::for_bits(Program::ranges(bits, &ranges)?, settings)
    }

    fn for_bits(program: Program, settings: &Settings) -> Result<Self, Error> {
        let card = Card::for_bits(program.shape(), settings)?;
        Self::prepare(program, card, settings)
    }

    fn prepare(program: Program, card: Card, settings: &Settings) -> Result<Self, Error> {
        use backend_fhe::Backend as _;

        // A card may come from a file, so the server checks for itself that it protects the model.
        let view = card.view();
        let estimate = planner::estimate(view.description())?;
        if !estimate.is_safe() {
            return Err(ProtocolError::InvalidCard("its moduli leave no room to flood").into());
        }
        if estimate.keys[..] != view.description().keys[..] {
            return Err(ProtocolError::InvalidCard("its keys are not its circuit's").into());
        }
        let (threads, memory) =
            (Threads::new(settings.threads), settings.memory.unwrap_or(estimate.prepared_bytes));
        let engine = match settings.backend {
            Backend::Tuned => {
                let ring = Tuned::new(&view, threads.clone());
                let evaluator = evaluator(&ring, program, &view, memory, settings)?;
                Engine::Tuned(ring, evaluator)
            }
            Backend::Reference => {
                let ring = Reference::new(&view, threads.clone());
                let evaluator = evaluator(&ring, program, &view, memory / REFERENCE_WIDTH, settings)?;
                Engine::Reference(ring, evaluator)
            }
        };
        Ok(Self { card: card.clone(), flooding_bits: estimate.flooding_bits, threads, engine })
    }

    /// The card to publish.
    pub fn card(&self) -> &Card {
        &self.card
    }

    /// log₂ of the flooding noise over the bound on the circuit's noise. It is at least 40.
    pub fn flooding_bits(&self) -> f64 {
        self.flooding_bits
    }

    /// The threads that share each query.
    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    /// A bound on the memory that a query takes on one thread.
    #[doc(hidden)]
    pub fn working_bytes(&self) -> u64 {
        match &self.engine {
            Engine::Tuned(_, evaluator) => evaluator.working_bytes(),
            Engine::Reference(_, evaluator) => REFERENCE_WIDTH * evaluator.working_bytes(),
        }
    }

    /// Checks a client's keys, and expands them.
    pub fn load_keys(&self, keys: &[u8]) -> Result<Keys, Error> {
        use backend_fhe::Backend as _;

        let card = self.card.view();
        let keys = wire::Keys::parse(&card, keys)?;
        let ring = self.threads.as_caller(|| match &self.engine {
            Engine::Tuned(ring, _) => KeyedRing::Tuned(ring.with_keys(&keys)),
            Engine::Reference(ring, _) => KeyedRing::Reference(ring.with_keys(&keys)),
        });
        Ok(Keys { card: card.id(), id: keys.id, ring })
    }

    /// The response to a query, blinded and flooded with fresh randomness from the operating system.
    pub fn evaluate(&self, keys: &Keys, query: &[u8]) -> Result<Vec<u8>, Error> {
        self.evaluate_with_progress(keys, query, &Progress::default())
    }

    /// As [`Self::evaluate`]. A query of many rows is answered in parts, and `progress` hears of each.
    #[doc(hidden)]
    pub fn evaluate_with_progress(
        &self,
        keys: &Keys,
        query: &[u8],
        progress: &Progress,
    ) -> Result<Vec<u8>, Error> {
        let card = self.card.view();
        if keys.card != card.id() {
            return Err(ProtocolError::WrongCard.into());
        }
        let query = self.threads.as_caller(|| Query::parse_on(&self.threads, &card, keys.id, query))?;
        self.threads.as_caller(|| match (&self.engine, &keys.ring) {
            (Engine::Tuned(_, evaluator), KeyedRing::Tuned(ring)) => {
                Ok(respond(ring, evaluator, &card, &query, progress))
            }
            (Engine::Reference(_, evaluator), KeyedRing::Reference(ring)) => {
                Ok(respond(ring, evaluator, &card, &query, progress))
            }
            _ => Err(Error::Settings("these keys were loaded by a server with another backend".into())),
        })
    }
}

fn evaluator<R: backend_fhe::Backend>(
    ring: &R,
    program: Program,
    card: &pdte_nostd::Card,
    memory: u64,
    settings: &Settings,
) -> Result<Evaluator<R>, Error> {
    let Description { shape, plan, .. } = card.description();
    settings.progress.during(Stage::Preparing, |progress| {
        Ok(Evaluator::new(program, shape, plan).map_err(Error::other_model)?.prepared(ring, memory, progress))
    })
}

fn respond<R: backend_fhe::Backend>(
    ring: &R,
    evaluator: &Evaluator<R>,
    card: &pdte_nostd::Card,
    query: &Query,
    progress: &Progress,
) -> Vec<u8> {
    let seed = Zeroizing::new(OsRng.unwrap_err().random::<[u8; 32]>());
    progress.during(Stage::Evaluating, |progress| {
        let import = |index: usize| {
            progress(index as u64, query.ciphertexts.len() as u64);
            ring.import(&query.ciphertexts[index])
        };
        write_response(
            card,
            query.header,
            &evaluator.evaluate(ring, query.header.rows as usize, import, &seed),
        )
    })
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
