//! The planner: it picks the protocol, the ring, the layout and the moduli for a shape.
//!
//! A plan follows from a shape alone, so it reveals nothing more. Every figure that it weighs comes
//! from running the real circuit, in [`mod@estimate`]. [`cuts`] picks a forest's shape.

mod candidates;
mod cuts;
mod estimate;
mod fitting;
mod flooding;
mod goal;
mod preferences;

use alloc::vec::Vec;

pub use candidates::candidates;
use candidates::{family, neighbours};
pub use cuts::plan_forest;
pub use estimate::{Estimate, estimate};
use estimate::{most_primes, run};
use fitting::fit;
pub use flooding::Flooding;
use goal::Goal;
pub use preferences::{Optimize, Preferences};

use crate::bfv::DEGREES;
use crate::card::{Decoding, Description, Names, Presentation};
use crate::layout::{Alphabet, Layout};
use crate::parameters::{Categorical, Plan, Protocol, Shape};
use crate::{Error, Format};

/// The candidates of each protocol whose moduli are worked out in full.
const FINALISTS: usize = 16;
/// The same for each of a forest's many cuts.
const SKETCHED: usize = 3;

type Choice = (Plan, Estimate);

/// A shape with its plan.
#[derive(Clone, Debug)]
pub struct Planned {
    /// The sizes that the card shows.
    pub shape: Shape,
    /// How they are evaluated.
    pub plan: Plan,
    /// What that takes.
    pub estimate: Estimate,
}

impl Planned {
    /// Its card, so far for unnamed integers. `categorical` is left out unless the shape uses it.
    pub fn describe<'a>(&self, format: Format, categorical: Categorical<'a>) -> Description<'a> {
        Description {
            format,
            shape: self.shape,
            plan: self.plan.clone(),
            keys: self.estimate.keys.iter().copied().collect(),
            decoding: Decoding::Integers,
            names: Names::default(),
            presentation: Presentation::default(),
            categorical: if self.shape.has_categories() { categorical } else { Categorical::default() },
        }
    }
}

/// The best safe plan for a shape.
pub fn plan(shape: &Shape, preferences: Preferences) -> Result<Planned, Error> {
    Goal::pursue(preferences, |goal, _, _| search(shape, goal))
}

fn search(shape: &Shape, goal: Goal) -> Result<Planned, Error> {
    shape.check()?;
    let Preferences { protocol, hamming_weight, .. } = goal.preferences;
    let only = protocol.or(hamming_weight.map(|_| Protocol::Rcc));
    if let Some(hamming_weight) = hamming_weight {
        Alphabet::new(crate::parameters::Operator::Rcc { hamming_weight }, shape.precision.bits())?;
    }
    let mut chosen: Option<Choice> = None;
    for &protocol in Protocol::ALL.iter().filter(|&&protocol| only.is_none_or(|only| only == protocol)) {
        // XXCMP switches a key for every output, and estimating it takes as many steps.
        let outputs = f64::from(shape.batch) * f64::from(shape.trees) * shape.tree_outputs() as f64;
        if protocol == Protocol::Xxcmp
            && chosen.as_ref().is_some_and(|chosen| outputs * goal.least_switch_seconds() > chosen.1.seconds)
        {
            continue;
        }
        let own = best(shape, goal, finalists(shape, protocol, goal, FINALISTS))
            .map(|best| polish(shape, best, goal));
        let choices = chosen.into_iter().chain(own);
        chosen = choices.min_by(|a, b| goal.protocol_score(&a.1).total_cmp(&goal.protocol_score(&b.1)));
    }
    chosen.map(|(plan, estimate)| Planned { shape: *shape, plan, estimate }).ok_or(Error::NoPlan)
}

/// A good safe plan, found quickly. On forests that are worth routing, lookup is the best protocol.
fn sketch(shape: &Shape, goal: Goal) -> Result<Choice, Error> {
    shape.check()?;
    let protocol = goal.preferences.protocol.or(goal.preferences.hamming_weight.map(|_| Protocol::Rcc));
    let count = if goal.has_budget() { 2 * SKETCHED } else { SKETCHED };
    best(shape, goal, finalists(shape, protocol.unwrap_or(Protocol::Lookup), goal, count))
        .ok_or(Error::NoPlan)
}

/// The other plans of a card's protocol that the planner weighs on default settings, the best first, and how
/// it scores one.
pub fn rivals(description: &Description) -> (Vec<Planned>, impl Fn(&Estimate) -> f64 + use<>) {
    let (Description { shape, plan, .. }, goal) = (description, Goal::for_time(Preferences::default()));
    let is_routed = shape.routing.is_some();
    let score = move |estimate: &Estimate| goal.score(estimate, is_routed);
    let mut rivals: Vec<Planned> = Vec::new();
    let finalists = finalists(shape, plan.operator.protocol(), goal, FINALISTS);
    for (other, estimate) in finalists.into_iter().chain(variations(shape, plan, goal)) {
        if other != *plan && rivals.iter().all(|rival| rival.plan != other) {
            rivals.push(Planned { shape: *shape, plan: other, estimate });
        }
    }
    rivals.sort_by(|a, b| score(&a.estimate).total_cmp(&score(&b.estimate)));
    (rivals, score)
}

/// The first of those with the least score.
fn best(shape: &Shape, goal: Goal, choices: impl IntoIterator<Item = Choice>) -> Option<Choice> {
    let score = |choice: &Choice| goal.score(&choice.1, shape.routing.is_some());
    choices.into_iter().min_by(|a, b| score(a).total_cmp(&score(b)))
}

/// The safe plans that a first estimate ranks highest, with their moduli and keys.
fn finalists(shape: &Shape, protocol: Protocol, goal: Goal, count: usize) -> Vec<Choice> {
    let is_routed = shape.routing.is_some();
    let mut ranked = Vec::new();
    for degree in DEGREES {
        let most = most_primes(degree) as u8;
        for (mut plan, layout) in candidates(shape, degree, protocol, goal.preferences) {
            if plan.primes[0] <= most {
                plan.primes.iter_mut().for_each(|primes| *primes = (most - 1).min(*primes));
                let score = run(&layout, &plan, None).map(|estimate| goal.first_score(&estimate, is_routed));
                ranked.extend(score.ok().map(|score| (score, plan, layout)));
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
    let score = |estimate: &Estimate| goal.score(estimate, is_routed);
    let safe = unrelated.filter_map(|(_, plan, layout)| fit(&layout, plan, &score));
    safe.take(count).collect()
}

/// Other steps take more rotations, but may save a key, or noise enough to drop a prime sooner. They
/// move no cell.
fn variations(shape: &Shape, plan: &Plan, goal: Goal) -> Vec<Choice> {
    let score = |estimate: &Estimate| goal.score(estimate, shape.routing.is_some());
    let Ok(layout) = Layout::new(shape, plan) else { return Vec::new() };
    neighbours(plan, &layout)
        .into_iter()
        .filter_map(|plan| fit(&Layout::new(shape, &plan).ok()?, plan, &score))
        .collect()
}

/// The best of a plan and its variations.
fn polish(shape: &Shape, choice: Choice, goal: Goal) -> Choice {
    let others = variations(shape, &choice.0, goal);
    best(shape, goal, [choice].into_iter().chain(others)).expect("there is the plan itself")
}
