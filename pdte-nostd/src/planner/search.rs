//! The search for one shape's best plan: a first ranking of all candidates, and then the best in full.

use alloc::vec::Vec;

use super::candidates::{candidates, family, neighbours};
use super::cost::Cost;
use super::fitting::fit;
use super::goal::Goal;
use super::planned::{Choice, Planned};
use super::preferences::{Optimize, Preferences};
use crate::Error;
use crate::bfv::most_primes;
use crate::card::Description;
use crate::layout::{Alphabet, Layout};
use crate::parameters::{Operator, Plan, Protocol, Shape};

/// No key switch is estimated to take less.
const LEAST_SWITCH_SECONDS: f64 = 5e-5;
/// The candidates of each protocol whose moduli are worked out in full.
const FINALISTS: usize = 16;
/// The same for each of a forest's many cuts.
const SKETCHED: usize = 3;

/// The best safe plan for a shape.
pub fn plan(shape: &Shape, preferences: Preferences) -> Result<Planned, Error> {
    Goal::pursue(preferences, |goal, _, _| search(shape, goal))
}

pub fn search(shape: &Shape, goal: Goal) -> Result<Planned, Error> {
    shape.check()?;
    let Preferences { protocol, hamming_weight, .. } = goal.preferences;
    let only = protocol.or(hamming_weight.map(|_| Protocol::Rcc));
    if let Some(hamming_weight) = hamming_weight {
        Alphabet::new(Operator::Rcc { hamming_weight }, shape.precision.bits())?;
    }
    let mut chosen: Option<Choice> = None;
    for &protocol in Protocol::ALL.iter().filter(|&&protocol| only.is_none_or(|only| only == protocol)) {
        // XXCMP switches a key for every output, and estimating it takes as many steps.
        let outputs = f64::from(shape.batch) * f64::from(shape.trees) * shape.tree_outputs() as f64;
        if protocol == Protocol::Xxcmp
            && chosen.as_ref().is_some_and(|chosen| outputs * LEAST_SWITCH_SECONDS > chosen.1.seconds)
        {
            continue;
        }
        let own = best(shape, goal, finalists(shape, protocol, goal, FINALISTS))
            .map(|best| polish(shape, best, goal));
        let choices = chosen.into_iter().chain(own);
        chosen = choices.min_by(|a, b| goal.score(&a.1, false).total_cmp(&goal.score(&b.1, false)));
    }
    chosen.map(|choice| goal.planned(*shape, choice)).ok_or(Error::NoPlan)
}

/// A good safe plan, found quickly. On forests that are worth routing, lookup is the best protocol.
pub fn sketch(shape: &Shape, goal: Goal) -> Result<Choice, Error> {
    shape.check()?;
    let protocol = goal.preferences.protocol.or(goal.preferences.hamming_weight.map(|_| Protocol::Rcc));
    let count = if goal.is_narrow() { 2 * SKETCHED } else { SKETCHED };
    best(shape, goal, finalists(shape, protocol.unwrap_or(Protocol::Lookup), goal, count))
        .ok_or(Error::NoPlan)
}

/// The other plans of a card's protocol that the planner weighs on default settings, the best first, and how
/// it scores one.
pub fn rivals(description: &Description) -> (Vec<Planned>, impl Fn(&Cost) -> f64 + use<>) {
    let (Description { shape, plan, .. }, goal) = (description, Goal::for_time(Preferences::default()));
    let is_routed = shape.wiring.is_routed();
    let score = move |cost: &Cost| goal.score(cost, is_routed);
    let mut rivals: Vec<Planned> = Vec::new();
    let finalists = finalists(shape, plan.operator.protocol(), goal, FINALISTS);
    for (other, cost) in finalists.into_iter().chain(variations(shape, plan, goal)) {
        if other != *plan && rivals.iter().all(|rival| rival.plan != other) {
            rivals.push(goal.planned(*shape, (other, cost)));
        }
    }
    rivals.sort_by(|a, b| score(&a.cost).total_cmp(&score(&b.cost)));
    (rivals, score)
}

/// The first of those with the least score.
fn best(shape: &Shape, goal: Goal, choices: impl IntoIterator<Item = Choice>) -> Option<Choice> {
    let score = |choice: &Choice| goal.score(&choice.1, shape.wiring.is_routed());
    choices.into_iter().min_by(|a, b| score(a).total_cmp(&score(b)))
}

/// The safe plans that a first estimate ranks highest, with their moduli and keys.
fn finalists(shape: &Shape, protocol: Protocol, goal: Goal, count: usize) -> Vec<Choice> {
    let degrees = Vec::from_iter(goal.preferences.degrees());
    // A first estimate of the least keys is too rough to choose between the degrees.
    let compared = if goal.preferences.optimize == Optimize::Keys { 1 } else { degrees.len().max(1) };
    degrees
        .chunks(compared)
        .flat_map(|degrees| finalists_among(degrees, shape, protocol, goal, count))
        .collect()
}

fn finalists_among(
    degrees: &[usize],
    shape: &Shape,
    protocol: Protocol,
    goal: Goal,
    count: usize,
) -> Vec<Choice> {
    let is_routed = shape.wiring.is_routed();
    let mut ranked = Vec::new();
    let shared = goal.preferences.shared_keys();
    for &degree in degrees {
        let most = shared.map_or(most_primes(degree) as u8, |set| set.most_primes() + 1);
        for (mut plan, layout) in candidates(shape, degree, protocol, goal.preferences) {
            if plan.primes.query <= most {
                plan.primes.stages_mut().for_each(|primes| *primes = (most - 1).min(*primes));
                let cost = Cost::of(&layout, &plan, shared.map_or(&[], |set| set.keys));
                ranked.push((goal.first_score(&cost, is_routed), plan, layout));
            }
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

    // The best plan's close kin would crowd out all others, and polishing gets to them anyway.
    let mut families = Vec::new();
    let unrelated = ranked.into_iter().filter(|(_, plan, _)| {
        let is_first = !families.contains(&family(plan));
        families.push(family(plan));
        is_first
    });
    let safe = unrelated.filter_map(|(_, plan, layout)| fit(&layout, plan, goal));
    safe.take(count).collect()
}

/// Other steps take more rotations, but may save a key, or noise enough to drop a prime sooner. They
/// move no comparator.
fn variations(shape: &Shape, plan: &Plan, goal: Goal) -> Vec<Choice> {
    let Ok(layout) = Layout::new(shape, plan) else { return Vec::new() };
    neighbours(plan, &layout)
        .into_iter()
        .filter_map(|plan| fit(&Layout::new(shape, &plan).ok()?, plan, goal))
        .collect()
}

/// The best of a plan and its variations.
pub fn polish(shape: &Shape, choice: Choice, goal: Goal) -> Choice {
    let others = variations(shape, &choice.0, goal);
    best(shape, goal, [choice].into_iter().chain(others)).expect("there is the plan itself")
}
