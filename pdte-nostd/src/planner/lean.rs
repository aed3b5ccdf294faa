//! Short lists of keys for a plan, from how often it would use each of its own.
//!
//! A key that is left out costs several uses of others. Those have to be of its level, so it may pay to raise one
//! of them to that. The times here are first estimates, which run no circuit.

use alloc::vec;
use alloc::vec::Vec;

use super::cost::Cost;
use super::prices;
use crate::bfv::slots::step_of;
use crate::bfv::{KeyKind, KeySpec, most_primes};
use crate::circuit::Keyring;
use crate::parameters::KeyUse;
use crate::wire::forms::switching_key_bytes;

/// From a plan's cost with a key for each switch, its cost with ever fewer. Each step takes the change that costs the
/// least time for each byte that it saves.
pub fn leaner(own: &Cost) -> Vec<Cost> {
    let mut lists = vec![own.clone()];
    loop {
        let last = &lists[lists.len() - 1];
        let shorter = changes(last).filter(|keys| bytes_of(own, keys) < last.key_bytes);
        let priced = shorter.filter_map(|keys| Some((seconds_with(own, &keys)?, bytes_of(own, &keys), keys)));
        let price =
            |(seconds, bytes, _): &(f64, u64, _)| (seconds - last.seconds) / (last.key_bytes - bytes) as f64;
        let Some((seconds, key_bytes, keys)) = priced.min_by(|a, b| price(a).total_cmp(&price(b))) else {
            return lists;
        };
        lists.push(Cost { seconds, key_bytes, keys, ..own.clone() });
    }
}

/// The list without each key in turn, as it is and with each lower key raised to that one's level.
fn changes(cost: &Cost) -> impl Iterator<Item = Vec<KeySpec>> {
    cost.keys.iter().flat_map(move |&gone| {
        let others = Vec::from_iter(cost.keys.iter().copied().filter(|&key| key != gone));
        let mut lists = vec![others.clone()];
        for (place, key) in others.iter().enumerate() {
            if key.primes < gone.primes && matches!(key.kind(), KeyKind::Galois(_)) {
                let mut raised = others.clone();
                raised[place] = KeySpec::fitting(key.element, gone.primes.into(), most_primes(cost.degree));
                raised.sort_unstable();
                raised.dedup();
                lists.push(raised);
            }
        }
        lists
    })
}

fn bytes_of(own: &Cost, keys: &[KeySpec]) -> u64 {
    let sum =
        |keys: &[KeySpec]| keys.iter().map(|&key| switching_key_bytes(own.degree, key) as u64).sum::<u64>();
    own.key_bytes - sum(&own.keys) + sum(keys)
}

/// Nothing if the keys are not enough.
fn seconds_with(own: &Cost, keys: &[KeySpec]) -> Option<f64> {
    let keyring = Keyring::new(own.degree, keys, KeyUse::Combined);
    own.uses.iter().try_fold(own.seconds, |seconds, &(key, uses)| {
        let primes = key.primes.into();
        let switches = keyring.among_listed(key.element, primes)?;
        let passes: f64 = switches.into_iter().map(|switch| prices::repeated(switch, primes)).sum();
        Some(seconds + uses * (passes - prices::switch(key, primes)))
    })
}

/// About what a plan's keys can be brought down to, however long it then takes: the highest key to relinearise and to
/// exchange the halves, and each rotation that no shorter step of its level or above could make.
pub fn least_key_bytes(cost: &Cost) -> u64 {
    let serves = |key: KeySpec, other: KeySpec| match (key.kind(), other.kind()) {
        _ if key == other || key.primes < other.primes => false,
        (KeyKind::Galois(_), KeyKind::Galois(_)) => {
            let [(step, exchanges), (wanted, needs_exchange)] =
                [key, other].map(|key| step_of(key.element, cost.degree));
            exchanges == needs_exchange
                && (step == wanted || (0 < step && step < wanted && wanted <= 16 * step))
        }
        _ => key.element == other.element,
    };
    let needed = cost.keys.iter().filter(|&&wanted| !cost.keys.iter().any(|&key| serves(key, wanted)));
    bytes_of(cost, &Vec::from_iter(needed.copied()))
}
