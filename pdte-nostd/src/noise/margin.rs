//! A plan's margin for flooding, from a run of its real circuit on the [`NoiseRing`].

use alloc::vec::Vec;

use libm::{log2, sqrt};

use super::ring::{Jobs, NoiseRing};
use crate::backend::{FLOOD_TOP, Flood, Ring};
use crate::bfv::{KeySpec, PRIME_BITS};
use crate::circuit::{Circuit, Kept, Machine, Request, rows_at_once, seal};
use crate::layout::Layout;
use crate::parameters::Plan;
use crate::progress::NOBODY;

/// The flood is at least 2⁴⁰ times the bound on the circuit's noise. That is the usual statistical parameter.
pub const FLOODING_BITS: f64 = 40.0;
/// The bound on the noise, in deviations. A Gaussian passes it with probability under 2⁻⁶¹, which leaves a
/// response of 2²¹ coefficients under 2⁻⁴⁰.
pub const DEVIATIONS: f64 = 9.0;

/// How well a plan's flood hides its circuit's noise.
#[derive(Clone, Debug, PartialEq)]
pub struct Flooding {
    /// log₂ of the bound on the noise, just before flooding.
    pub noise_bits: f64,
    /// log₂ of the flood over that bound. A plan with a margin decrypts correctly too, since the flood stops
    /// short of the limit by far more than the bound.
    pub margin_bits: f64,
    /// The keys that these figures are for, sorted.
    pub keys: Vec<KeySpec>,
}

impl Flooding {
    /// Estimates a plan that leaves room for a special prime. Where none of `keys` serves an operation, that
    /// gets the best key of its own.
    pub fn of(layout: &Layout, plan: &Plan, keys: &[KeySpec], jobs: Jobs) -> Self {
        let noise = NoiseRing::new(layout.degree, jobs);
        let ring = Machine::estimating(&noise, plan, keys);
        let request = Request {
            rows: rows_at_once(layout, plan),
            query: &|_| noise.fresh(plan),
            seed: &[0; 32],
            output: &|a, seed| {
                // What follows the flood adds no risk, but may take a key.
                seal(&ring, a, layout.narrowing(), seed);
                noise.flood(a, Flood::default()).variance()
            },
            listener: NOBODY,
        };
        let variances = Circuit::blank(*layout, plan).evaluate(&ring, &Kept::default(), &request);
        let variance = variances.expect("nobody cancels it").into_iter().fold(0.0, f64::max);

        let noise_bits = log2(DEVIATIONS * sqrt(variance));
        let flood_bits = log2(FLOOD_TOP.into()) + f64::from(PRIME_BITS) * (plan.flooding_primes() - 1) as f64;
        Self { noise_bits, margin_bits: flood_bits - noise_bits, keys: ring.used_keys() }
    }

    /// Whether it takes no key but these.
    pub(super) fn keeps_to(&self, keys: &[KeySpec]) -> bool {
        self.keys.iter().all(|key| keys.contains(key))
    }

    /// Whether it has the whole margin.
    pub fn is_full(&self) -> bool {
        self.margin_bits >= FLOODING_BITS
    }
}
