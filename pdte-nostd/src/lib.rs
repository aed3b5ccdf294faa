//! Private decision tree evaluation, without an operating system.
//!
//! With no feature enabled this crate is the whole client and never allocates: parse a [`Card`],
//! then use a [`Client`] to write keys, encrypt rows and decrypt responses. Each message also comes as
//! a machine that does a bounded step at a time: [`Outgoing`] and [`Incoming`]. The feature `embedded-io-async` adds calls
//! that await their streams, and `defmt` adds logging. The [`encoding`]s of
//! the paper "Level Up" (Mahdavi, Ni, Linkov, Kerschbaum, CCS 2023) are public too.
//!
//! The `alloc` feature adds the server's side, for `pdte-std` to drive. It is written once, over the traits
//! of the module `backend`, which anyone may implement.
//!
//! ```no_run
//! use pdte_nostd::{Card, Client, Error, Secret, Value, Workspace, embedded_io, rand_core, workspace_words};
//!
//! fn ask<L>(card: &[u8], link: &mut L, rng: &mut impl rand_core::CryptoRng) -> Result<f64, Error>
//! where
//!     L: embedded_io::Read + embedded_io::Write,
//! {
//!     let (mut words, mut chunk) = ([0; workspace_words(8192)], [0; 64]);
//!     let mut workspace = Workspace::new(&mut words, &mut chunk);
//!     let card = Card::parse(card)?;
//!     let client = Client::new(&card, &Secret::generate(rng));
//!
//!     client.write_keys(&mut workspace, link)?;
//!     client.encrypt(&[Value::from(5.1f32), Value::MISSING], rng, &mut workspace, link)?;
//!     let mut totals = [0];
//!     client.decrypt(&mut workspace, link, &mut totals)?;
//!     Ok(card.prediction(&totals)?.value(0).unwrap_or(f64::NAN))
//! }
//! ```

#![no_std]
#![forbid(unsafe_code)]
// The layouts have a server's half, which a client-only build leaves unused.
#![cfg_attr(not(feature = "alloc"), allow(dead_code))]

#[cfg(feature = "alloc")]
extern crate alloc;

#[cfg(feature = "alloc")]
pub mod backend;
mod bfv;
mod card;
#[cfg(feature = "alloc")]
mod circuit;
#[cfg(feature = "alloc")]
mod clear;
mod client;
mod declassify;
pub mod encoding;
mod error;
mod kind;
mod layout;
#[cfg(feature = "alloc")]
mod model;
#[cfg(feature = "alloc")]
mod noise;
mod parameters;
#[cfg(feature = "alloc")]
mod planner;
mod precision;
#[cfg(feature = "alloc")]
mod progress;
#[cfg(feature = "alloc")]
mod server;
mod wire;

pub use card::{Card, DateUnit, Prediction, Unlisted, category_hash};
pub use client::{Awaited, Client, Incoming, KeyUpload, MESSAGE_LIMIT, Outgoing, Secret, Workspace};
pub use encoding::value::Value;
pub use error::Error;
pub use kind::Kind;
pub use layout::workspace_words;
pub use parameters::Protocol;
pub use precision::Precision;
pub use wire::{Format, Header, Id};
// The versions whose traits the client takes.
#[cfg(feature = "embedded-io-async")]
pub use embedded_io_async;
pub use {embedded_io, rand_core};

/// What the other crates of this workspace build on. It is not part of the stable interface, and
/// they depend on an exact version of this crate.
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub mod internal {
    pub mod bfv {
        pub use crate::bfv::{DEGREES, RELINEARIZATION, sample};
    }
    pub mod card {
        pub use crate::card::{
            Binding, CHAIN_TIE, Chain, ChainWriter, Decoder, Decoding, Description, Function, Instruction,
            Link, MOST_VALUES, Names, Predicts, Presentation, Seeding, Uncounted, WIDEST_TIE, unlisted_code,
        };
    }
    pub mod circuit {
        pub use crate::circuit::{Circuit, Kept, Machine, Request, processor_bytes, seal};
    }
    pub mod clear {
        pub use crate::clear::{Clear, Element, Operation};
    }
    pub mod client {
        pub use crate::client::Tally;
    }
    pub mod encoding {
        pub use crate::encoding::value::{code_f32, code_f64};
    }
    pub mod layout {
        pub use crate::layout::{Field, Layout, Output};
    }
    pub mod model {
        pub use crate::model::{Forest, Node, Placement, Program, Route, Sets, Tree, cut};
    }
    pub mod noise {
        pub use crate::noise::{
            DEVIATIONS, FLOODING_BITS, Flooding, Guarantee, Jobs, Noise, NoiseRing, Served,
        };
    }
    pub mod parameters {
        pub use crate::parameters::{
            Categorical, Coding, Combinations, ComparatorPacking, Halves, KeyUse, ModulusSwitch, Operator,
            Packing, Plan, Primes, QueryModulus, ResponseForm, Reveal, Room, Routing, Shape, SharedKeys,
            Traversal, Wiring,
        };
    }
    pub mod planner {
        pub use crate::planner::{
            Cost, Optimize, Planned, Preferences, candidates, plan, plan_forest, rivals,
        };
    }
    pub mod progress {
        pub use crate::progress::{Cancelled, Listener, NOBODY};
    }
    pub mod server {
        pub use crate::server::{Engine, Failure, Query, read_keys, write_response};
    }
    pub mod wire {
        pub use crate::wire::Stamp;
        pub use crate::wire::forms::{SealedForm, SeededForm};
    }
}
