//! What a plan needs and gives, from a run of its real circuit on the [`Estimator`].

use alloc::vec::Vec;

use crate::Error;
use crate::bfv::{KeySpec, PRIME_BITS, most_bits};
use crate::card::{Description, MOST_KEYS};
use crate::circuit::{Evaluator, prepared_bytes, stack};
use crate::layout::{Form, Layout};
use crate::parameters::Plan;
use crate::ring::FLOOD_TOP;
use crate::ring::estimate::{Estimator, Ledger, Run};
use crate::ring::prices::Prices;
use crate::wire::forms::{key_bytes, query_bytes, response_bytes};

/// The flooding noise is at least 2^40 times the bound on the circuit's noise.
pub const FLOODING_BITS: f64 = 40.0;
/// The bound on the noise, in deviations. A Gaussian passes it with probability 2^-62.
const DEVIATIONS: f64 = 9.0;

/// What a plan needs and gives.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// One core's time for a full query.
    pub seconds: f64,
    /// The key-switching keys that it uses, sorted.
    pub keys: Vec<KeySpec>,
    /// log₂ of the bound on the noise, just before flooding.
    pub noise_bits: f64,
    /// log₂ of the flooding noise over that bound.
    pub flooding_bits: f64,
    /// The memory that the plan counts on for prepared plaintexts.
    pub prepared_bytes: u64,
    pub(super) runs: Vec<Run>,
    pub(super) degree: usize,
    pub(super) key_bytes: u64,
    pub(super) message_bytes: u64,
}

impl Estimate {
    /// Whether the plan keeps the model private. It then decrypts correctly too: flooding stops
    /// short of the limit by far more than the bound.
    pub fn is_safe(&self) -> bool {
        self.flooding_bits >= FLOODING_BITS && self.keys.len() <= MOST_KEYS
    }
}

/// The primes that the security table allows at a degree.
pub fn most_primes(degree: usize) -> usize {
    (most_bits(degree) / PRIME_BITS) as usize
}

/// The memory that a plan may count on: from 1 to 8 GiB, by the leaves. A batch has a diagonal for
/// fewer tests, and so from 2 GiB on.
fn memory(layout: &Layout) -> u64 {
    let (shape, least) =
        (&layout.shape, if layout.is_trimmed && layout.shape.batch > 1 { 2 << 30 } else { 1 << 30 });
    let each_leaf = if shape.routing.is_some() { 32 << 10 } else { 128 << 10 };
    (u64::from(shape.trees) * u64::from(shape.width) * each_leaf).clamp(least, 8 << 30)
}

/// Estimates any card's plan, with the keys that the card asks for.
pub fn estimate(description: &Description) -> Result<Estimate, Error> {
    let Description { shape, plan, keys, .. } = description;
    run(&Layout::new(shape, plan)?, plan, Some(keys))
}

/// Without `keys`, each switch gets a key of its own.
pub fn run(layout: &Layout, plan: &Plan, keys: Option<&[KeySpec]>) -> Result<Estimate, Error> {
    let (shape, most) = (&layout.shape, most_primes(layout.degree));
    if plan.query_primes() >= most {
        return Err(Error::InvalidCard("it leaves no room for a special prime"));
    }
    let (rows, all_prepared) = match &layout.form {
        Form::Slots(slots) => {
            (stack(layout, slots, plan) * slots.sheet_rows(), prepared_bytes(layout, slots, plan))
        }
        Form::Coefficients(_) => (1, 0),
    };
    let prepared_bytes = all_prepared.min(memory(layout));

    // The time lies between that with every diagonal prepared and that with none.
    let prices = if layout.is_trimmed { Prices::MEASURED } else { Prices::VERSION_1 };
    let ring = Estimator::new(layout.degree, most, keys, prices);
    let blank = || Evaluator::blank(*layout, plan);
    let query = |evaluator: Evaluator<_>| {
        // Preparing is not part of a query.
        ring.take_ledger();
        let noise = evaluator.evaluate(&ring, rows, |_| ring.fresh(plan), &[0; 32]);
        (noise.iter().map(|noise| noise.variance).fold(0.0, f64::max), ring.take_ledger())
    };
    let (variance, Ledger { mut passes, mut keys, lacks_a_key, runs }) = query(blank().prepared_first(&ring));
    if lacks_a_key {
        return Err(Error::InvalidCard("its keys are not its circuit's"));
    }
    if prepared_bytes < all_prepared {
        let (_, unprepared) = query(blank());
        passes += (unprepared.passes - passes) * (1.0 - prepared_bytes as f64 / all_prepared as f64);
    }

    let batch = shape.batch as usize;
    let noise_bits = libm::log2(DEVIATIONS * libm::sqrt(variance));
    let flood_bits =
        libm::log2(FLOOD_TOP.into()) + f64::from(PRIME_BITS) * (plan.flooding_primes() - 1) as f64;
    let scale = layout.degree as f64 / 8192.0 * f64::from(layout.degree.ilog2()) / 13.0;
    keys.sort_unstable();
    Ok(Estimate {
        seconds: batch.div_ceil(rows) as f64 * passes * scale * prices.nanoseconds * 1e-9,
        noise_bits,
        flooding_bits: flood_bits - noise_bits,
        prepared_bytes,
        runs,
        degree: layout.degree,
        key_bytes: key_bytes(plan, keys.iter().copied()),
        message_bytes: query_bytes(layout, plan, batch) + response_bytes(layout, batch),
        keys,
    })
}
