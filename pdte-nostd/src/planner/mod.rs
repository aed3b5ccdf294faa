//! The planner: it picks the protocol, the ring, the layout and the moduli for a shape.
//!
//! A plan follows from a shape alone, so it reveals nothing more. Every figure that it weighs comes
//! from running the real circuit on the [`Estimator`]. [`cuts`] picks a forest's shape.

mod candidates;
mod cuts;
mod flooding;

use alloc::vec::Vec;

pub use candidates::candidates;
use candidates::neighbours;
pub use cuts::plan_forest;
pub use flooding::Flooding;

use crate::bfv::{KeySpec, PRIME_BITS, SECURITY};
use crate::card::{
    Decoding, Description, MOST_KEYS, Names, Presentation, key_bytes, query_bytes, response_bytes,
};
use crate::circuit::{Evaluator, prepared_bytes};
use crate::layout::{Alphabet, Form, Layout};
use crate::parameters::{Categorical, Plan, Protocol, Shape};
use crate::ring::FLOOD_TOP;
use crate::ring::estimate::Estimator;
use crate::{Error, Format};

/// The flooding noise is at least 2^40 times the bound on the circuit's noise.
const FLOODING_BITS: f64 = 40.0;
/// The bound on the noise, in deviations. A Gaussian passes it with probability 2^-62.
const DEVIATIONS: f64 = 9.0;
/// The candidates of each protocol whose moduli are worked out in full.
const FINALISTS: usize = 16;
/// The same for each of a forest's many cuts.
const SKETCHED: usize = 3;
/// About what a query takes beside the prepared plaintexts.
const WORKING_BYTES: u64 = 200 << 20;
/// A pass at degree 8192 on one core of the machine in `docs/performance.md`.
const NANOSECONDS_A_PASS: f64 = 1500.0;

/// What matters most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimize {
    /// The server's time. Messages may double where that saves a third of it.
    #[default]
    Time,
    /// The bytes of a query and its response. The time may double where that saves a sixth of them.
    Bytes,
}

/// What a user may fix.
#[derive(Clone, Copy, Debug, Default)]
pub struct Preferences {
    /// The protocol, or the best.
    pub protocol: Option<Protocol>,
    /// RCC's Hamming weight, or the best.
    pub hamming_weight: Option<u8>,
    /// What "best" means.
    pub optimize: Optimize,
    /// The format that the card has to fit.
    pub format: Format,
}

/// What a plan needs and gives.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// One core's time for a full query.
    pub seconds: f64,
    /// The key-switching keys, sorted.
    pub keys: Vec<KeySpec>,
    /// log₂ of the bound on the noise, just before flooding.
    pub noise_bits: f64,
    /// log₂ of the flooding noise over that bound.
    pub flooding_bits: f64,
    /// The memory that the plan counts on for prepared plaintexts.
    pub prepared_bytes: u64,
    key_bytes: u64,
    message_bytes: u64,
}

impl Estimate {
    /// Whether the plan keeps the model private. It then decrypts correctly too: flooding stops
    /// short of the limit by far more than the bound.
    pub fn is_safe(&self) -> bool {
        self.flooding_bits >= FLOODING_BITS && self.keys.len() <= MOST_KEYS
    }

    /// Lower is better. Keys travel once, and so weigh least.
    fn score(&self, optimize: Optimize) -> f64 {
        let weight = match optimize {
            Optimize::Time => 0.6,
            Optimize::Bytes => 4.0,
        };
        libm::log(self.seconds)
            + weight * libm::log(self.message_bytes as f64)
            + 0.3 * libm::log(self.key_bytes as f64)
    }

    /// Routed plans of about the same time can differ severalfold in memory, so that counts too.
    fn routed_score(&self, optimize: Optimize) -> f64 {
        self.score(optimize) + 0.2 * libm::log((self.prepared_bytes + WORKING_BYTES) as f64)
    }

    /// Whether it is the better plan, and where time matters most the faster too.
    fn beats(&self, other: &Self, optimize: Optimize) -> bool {
        self.score(optimize) < other.score(optimize)
            && (optimize != Optimize::Time || self.seconds < other.seconds)
    }

    /// Whether it would still be, by more than another protocol or other steps could give the other.
    fn dwarfs(&self, other: &Self, optimize: Optimize) -> bool {
        self.beats(&Self { seconds: other.seconds / 2.0, ..other.clone() }, optimize)
    }
}

fn most_primes(degree: usize) -> usize {
    SECURITY.iter().find(|entry| entry.0 == degree).map_or(0, |entry| (entry.1 / PRIME_BITS) as usize)
}

/// The memory that a plan may count on: from 1 to 8 GiB, by the leaves.
fn memory(shape: &Shape) -> u64 {
    let each_leaf = if shape.routing.is_some() { 32 << 10 } else { 128 << 10 };
    (u64::from(shape.trees) * u64::from(shape.width) * each_leaf).clamp(1 << 30, 8 << 30)
}

/// Estimates any plan, such as a card's.
pub fn estimate(shape: &Shape, plan: &Plan) -> Result<Estimate, Error> {
    run(&Layout::new(shape, plan)?, plan).ok_or(Error::InvalidCard("it leaves no room for a special prime"))
}

fn run(layout: &Layout, plan: &Plan) -> Option<Estimate> {
    let (shape, most) = (&layout.shape, most_primes(layout.degree));
    if plan.query_primes() >= most {
        return None;
    }
    let (rows, all_prepared) = match &layout.form {
        Form::Slots(slots) => (slots.sheet_rows(), prepared_bytes(layout, slots, plan)),
        Form::Coefficients(_) => (1, 0),
    };
    let prepared_bytes = all_prepared.min(memory(shape));

    // The time lies between that with every diagonal prepared and that with none.
    let ring = Estimator::new(layout.degree, most);
    let blank = || Evaluator::blank(*layout, plan);
    let query = |evaluator: Evaluator<Estimator>| {
        ring.ledger.lock().passes = 0.0;
        let noise = evaluator.evaluate(&ring, rows, |_| ring.fresh(plan.query_primes()), &[0; 32]);
        (noise.iter().map(|noise| noise.variance).fold(0.0, f64::max), ring.ledger.lock().passes)
    };
    let (variance, mut passes) = query(blank().prepared_first(&ring));
    if prepared_bytes < all_prepared {
        passes += (query(blank()).1 - passes) * (1.0 - prepared_bytes as f64 / all_prepared as f64);
    }

    let batch = shape.batch as usize;
    let noise_bits = libm::log2(DEVIATIONS * libm::sqrt(variance));
    let flood_bits =
        libm::log2(FLOOD_TOP.into()) + f64::from(PRIME_BITS) * (plan.flooding_primes() - 1) as f64;
    let scale = layout.degree as f64 / 8192.0 * f64::from(layout.degree.ilog2()) / 13.0;
    let mut keys = core::mem::take(&mut ring.ledger.lock().keys);
    keys.sort_unstable();
    Some(Estimate {
        seconds: batch.div_ceil(rows) as f64 * passes * scale * NANOSECONDS_A_PASS * 1e-9,
        noise_bits,
        flooding_bits: flood_bits - noise_bits,
        prepared_bytes,
        key_bytes: key_bytes(plan, keys.iter().copied()),
        message_bytes: query_bytes(layout, plan, batch) + response_bytes(layout, batch),
        keys,
    })
}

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
    shape.check()?;
    let Preferences { protocol, hamming_weight, optimize, .. } = preferences;
    let only = protocol.or(hamming_weight.map(|_| Protocol::Rcc));
    if let Some(hamming_weight) = hamming_weight {
        Alphabet::new(crate::parameters::Operator::Rcc { hamming_weight }, shape.precision.bits())?;
    }
    let measure = |estimate: &Estimate| match optimize {
        Optimize::Time => estimate.seconds,
        Optimize::Bytes => estimate.score(optimize),
    };
    let mut best: Option<Choice> = None;
    for &protocol in Protocol::ALL.iter().filter(|&&protocol| only.is_none_or(|only| only == protocol)) {
        // XXCMP switches a key for every output, and estimating it takes as many steps.
        let outputs = f64::from(shape.batch) * f64::from(shape.trees) * shape.tree_outputs() as f64;
        if protocol == Protocol::Xxcmp && best.as_ref().is_some_and(|best| outputs * 2e-4 > best.1.seconds) {
            continue;
        }
        let choices = best.into_iter().chain(
            best_of(shape, protocol, preferences, FINALISTS).map(|best| polish(shape, best, preferences)),
        );
        best = choices.min_by(|a, b| measure(&a.1).total_cmp(&measure(&b.1)));
    }
    best.map(|(plan, estimate)| Planned { shape: *shape, plan, estimate }).ok_or(Error::NoPlan)
}

/// A good safe plan, found quickly. On forests that are worth routing, lookup is the best protocol.
fn sketch(shape: &Shape, preferences: Preferences) -> Result<Choice, Error> {
    shape.check()?;
    let protocol = preferences.protocol.or(preferences.hamming_weight.map(|_| Protocol::Rcc));
    best_of(shape, protocol.unwrap_or(Protocol::Lookup), preferences, SKETCHED).ok_or(Error::NoPlan)
}

fn scoring(shape: &Shape, preferences: Preferences) -> impl Fn(&Estimate) -> f64 {
    let score = if shape.routing.is_some() { Estimate::routed_score } else { Estimate::score };
    move |estimate| score(estimate, preferences.optimize)
}

fn best_of(shape: &Shape, protocol: Protocol, preferences: Preferences, finalists: usize) -> Option<Choice> {
    let score = scoring(shape, preferences);
    let mut ranked = Vec::new();
    for (degree, _) in SECURITY {
        let most = most_primes(degree) as u8;
        for (mut plan, layout) in candidates(shape, degree, protocol, preferences.hamming_weight) {
            if plan.primes[0] <= most {
                plan.primes.iter_mut().for_each(|primes| *primes = (most - 1).min(*primes));
                ranked.extend(run(&layout, &plan).map(|estimate| (score(&estimate), plan, layout)));
            }
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let safe = ranked.into_iter().filter_map(|(_, plan, layout)| fit_primes(&layout, plan, &score));
    safe.take(finalists).min_by(|a, b| score(&a.1).total_cmp(&score(&b.1)))
}

/// Other steps take more rotations, but may save a key, or noise enough to drop a prime sooner. They
/// move no cell.
fn polish(shape: &Shape, best: Choice, preferences: Preferences) -> Choice {
    let score = scoring(shape, preferences);
    let others = neighbours(&best.0)
        .into_iter()
        .filter_map(|plan| fit_primes(&Layout::new(shape, &plan).ok()?, plan, &score));
    others.fold(best, |best, other| if score(&other.1) < score(&best.1) { other } else { best })
}

/// Finds the fewest primes at which a plan is safe, then drops them as early as is safe and pays.
fn fit_primes(layout: &Layout, mut plan: Plan, score: &impl Fn(&Estimate) -> f64) -> Option<Choice> {
    let safe =
        |plan: &Plan| run(layout, plan).filter(Estimate::is_safe).map(|estimate| (plan.clone(), estimate));
    let start = (plan.primes[0] - 1..most_primes(layout.degree) as u8).find_map(|primes| {
        plan.primes.fill(primes);
        safe(&plan)
    })?;
    // Stages compete for the spare noise, so let the early ones choose first, and then the late.
    let stages = plan.primes.len();
    let descents = [false, true].map(|backwards| {
        let mut best = start.clone();
        for stage in (1..stages).map(|stage| if backwards { stages - stage } else { stage }) {
            for primes in (3..best.0.primes[stage]).rev() {
                let mut plan = best.0.clone();
                plan.primes[stage..].iter_mut().for_each(|later| *later = primes.min(*later));
                let Some(next) = safe(&plan) else { break };
                if score(&next.1) < score(&best.1) {
                    best = next;
                }
            }
        }
        best
    });
    descents.into_iter().min_by(|a, b| score(&a.1).total_cmp(&score(&b.1)))
}
