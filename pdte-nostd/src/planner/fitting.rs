//! The moduli and the keys for a layout: as few as are safe, and pay.

use super::Choice;
use super::estimate::{Estimate, most_primes, run};
use crate::bfv::slots::rotation;
use crate::bfv::{KeySpec, MOST_HOISTED};
use crate::layout::Layout;
use crate::parameters::{Plan, Trimming};
use crate::ring::estimate::Run;

/// The best moduli for a plan, and then the best keys for those.
pub fn fit(layout: &Layout, plan: Plan, score: &impl Fn(&Estimate) -> f64) -> Option<Choice> {
    let Some(trimming) = plan.trimming else { return fit_primes(layout, plan, score) };
    let with = |is_coarse| Plan { trimming: Some(Trimming { is_coarse, ..trimming }), ..plan.clone() };
    let fine = fit_primes(layout, with(false), score)?;
    // With a further prime, a coarse query would be no shorter.
    let mut coarse = with(true);
    coarse.primes.fill(fine.0.primes[0]);
    let choices = [safe(layout, coarse).map(|start| descend(layout, start, score)), Some(fine)];
    let hoisted = choices.into_iter().flatten().map(|choice| hoist(layout, choice, score));
    hoisted.map(|choice| share_keys(layout, choice, score)).min_by(|a, b| score(&a.1).total_cmp(&score(&b.1)))
}

fn safe(layout: &Layout, plan: Plan) -> Option<Choice> {
    run(layout, &plan, None).ok().filter(Estimate::is_safe).map(|estimate| (plan, estimate))
}

/// Finds the fewest primes at which a plan is safe, and descends from there.
fn fit_primes(layout: &Layout, mut plan: Plan, score: &impl Fn(&Estimate) -> f64) -> Option<Choice> {
    let start = (plan.primes[0] - 1..most_primes(layout.degree) as u8).find_map(|primes| {
        plan.primes.fill(primes);
        safe(layout, plan.clone())
    })?;
    Some(descend(layout, start, score))
}

/// Drops primes as early as is safe and pays.
fn descend(layout: &Layout, start: Choice, score: &impl Fn(&Estimate) -> f64) -> Choice {
    // Stages compete for the spare noise, so let the early ones choose first, and then the late.
    let stages = start.0.primes.len();
    let [forwards, backwards] = [false, true].map(|backwards| {
        let mut best = start.clone();
        for stage in (1..stages).map(|stage| if backwards { stages - stage } else { stage }) {
            for primes in (3..best.0.primes[stage]).rev() {
                let mut plan = best.0.clone();
                plan.primes[stage..].iter_mut().for_each(|later| *later = primes.min(*later));
                let Some(next) = safe(layout, plan) else { break };
                if score(&next.1) < score(&best.1) {
                    best = next;
                }
            }
        }
        best
    });
    if score(&backwards.1) < score(&forwards.1) { backwards } else { forwards }
}

/// Adds keys that [hoist](crate::bfv::hoistable) each run of rotations, as many as save a time that is worth
/// their bytes.
fn hoist(layout: &Layout, (plan, mut best): Choice, score: &impl Fn(&Estimate) -> f64) -> Choice {
    for Run { key, step, rotations } in best.runs.clone() {
        let mut keys = best.keys.clone();
        for multiple in 2..=rotations.min(MOST_HOISTED) {
            keys.push(KeySpec { element: rotation(multiple * step, layout.degree), ..key });
            let pays = |estimate: &Estimate| estimate.is_safe() && score(estimate) < score(&best);
            if let Some(estimate) = run(layout, &plan, Some(&keys)).ok().filter(pays) {
                best = estimate;
            }
        }
    }
    (plan, best)
}

/// Leaves out one key after another, while [the others can do its work](crate::bfv::choose_key) in a
/// time that is worth its bytes. Those that cost the least time for each byte go first.
fn share_keys(layout: &Layout, (plan, mut best): Choice, score: &impl Fn(&Estimate) -> f64) -> Choice {
    // With fewer keys left, one is only harder to do without. So one that did not pay is not tried again.
    let mut doubtful = best.keys.clone();
    loop {
        let price =
            |fewer: &Estimate| (fewer.seconds - best.seconds) / (best.key_bytes - fewer.key_bytes) as f64;
        let mut fewer: Option<Estimate> = None;
        doubtful.retain(|key| {
            let mut others = best.keys.clone();
            others.retain(|other| other != key);
            let pays = |estimate: &Estimate| estimate.is_safe() && score(estimate) < score(&best);
            let Some(estimate) = run(layout, &plan, Some(&others)).ok().filter(pays) else { return false };
            if fewer.as_ref().is_none_or(|fewer| price(&estimate) < price(fewer)) {
                fewer = Some(estimate);
            }
            true
        });
        let Some(fewer) = fewer else { return (plan, best) };
        doubtful.retain(|key| fewer.keys.contains(key));
        best = fewer;
    }
}
