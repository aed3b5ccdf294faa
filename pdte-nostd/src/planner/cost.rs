//! What a plan costs, from a run of its real circuit on the [`CostRing`].

use alloc::vec::Vec;

use super::cost_ring::{CostRing, Spent};
use super::prices::NANOSECONDS;
use crate::bfv::KeySpec;
use crate::circuit::{
    Circuit, Kept, Machine, Request, Rotations, default_memory, prepared_bytes, processor_bytes,
    rows_at_once, seal,
};
use crate::layout::Layout;
use crate::parameters::Plan;
use crate::progress::NOBODY;
use crate::wire::forms::{key_bytes, query_bytes, response_bytes};

/// What a plan takes.
#[derive(Clone, Debug)]
pub struct Cost {
    /// One core's time for a full query.
    pub seconds: f64,
    /// The key-switching keys that it uses, sorted.
    pub keys: Vec<KeySpec>,
    /// The memory that it counts on for prepared plaintexts.
    pub prepared_bytes: u64,
    pub(super) rotations: Vec<Rotations>,
    /// How often each key is used, times the seconds of a pass.
    pub(super) uses: Vec<(KeySpec, f64)>,
    /// How many of its keys it was not given, and made up.
    pub(super) lacking: usize,
    pub(super) degree: usize,
    pub(super) key_bytes: u64,
    pub(super) message_bytes: u64,
}

impl Cost {
    /// Prices a plan that leaves room for a special prime. Where none of `keys` serves an operation, that gets
    /// the best key of its own.
    pub fn of(layout: &Layout, plan: &Plan, keys: &[KeySpec]) -> Self {
        let (circuit, rows) = (Circuit::blank(*layout, plan), rows_at_once(layout, plan));
        let query = |kept: &Kept<usize>| {
            let cost = CostRing::new();
            let ring = Machine::estimating(&cost, plan, keys);
            let output = &|a, seed: &_| seal(&ring, a, layout.narrowing(), seed);
            let request =
                Request { rows, query: &|_| cost.fresh(plan), seed: &[0; 32], output, listener: NOBODY };
            circuit.evaluate(&ring, kept, &request).expect("nobody cancels it");
            (ring.used_keys(), cost.spent())
        };

        // The time lies between that with every matrix kept and that with none.
        let all_prepared = prepared_bytes(layout, plan, &processor_bytes(layout.degree));
        let prepared_bytes = all_prepared.min(default_memory(layout));
        let (used, Spent { mut passes, rotations, mut uses }) =
            query(&circuit.keep_one_of_each(|plaintexts| plaintexts.rows()));
        if prepared_bytes < all_prepared {
            let (_, Spent { passes: unprepared, .. }) = query(&Kept::default());
            passes += (unprepared - passes) * (1.0 - prepared_bytes as f64 / all_prepared as f64);
        }

        let batch = layout.shape.batch as usize;
        let scale = layout.degree as f64 / 8192.0 * f64::from(layout.degree.ilog2()) / 13.0;
        let pass_seconds = batch.div_ceil(rows) as f64 * scale * NANOSECONDS * 1e-9;
        uses.iter_mut().for_each(|(_, count)| *count *= pass_seconds);
        Self {
            seconds: passes * pass_seconds,
            uses,
            lacking: used.iter().filter(|key| !keys.is_empty() && !keys.contains(key)).count(),
            prepared_bytes,
            rotations,
            degree: layout.degree,
            key_bytes: key_bytes(plan, used.iter().copied()),
            message_bytes: query_bytes(layout, plan, batch) + response_bytes(layout, batch),
            keys: used,
        }
    }
}
