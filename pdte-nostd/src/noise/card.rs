//! Whether a card is safe to serve, and what it guarantees.

use core::iter::once;

use super::changes::Change;
use super::margin::{FLOODING_BITS, Flooding};
use super::ring::Jobs;
use crate::bfv::{KeySpec, most_primes};
use crate::card::{Description, Uncounted};
use crate::circuit::{gathers, subring_factor};
use crate::layout::{Diagonals, Form, Layout};
use crate::parameters::Plan;
use crate::{Card, Error};

/// The most steps of an estimate that a stranger's card may ask for.
const QUICK: u64 = 1 << 20;
/// The bits that a change has to gain if it does not give the full margin. The estimate itself is no finer.
const LEAST_GAIN: f64 = 0.1;

/// How a server evaluates a card.
#[derive(Clone, Debug)]
pub struct Served {
    /// The plan's layout.
    pub layout: Layout,
    /// The card's plan, or a quieter one with the same messages.
    pub plan: Plan,
    /// Its margin.
    pub flooding: Flooding,
}

impl Served {
    /// A card may come from a file, so this checks that it protects the model, and that its keys are just
    /// those of its circuit. Shared ones may be more.
    pub fn of(card: &Card) -> Result<Self, Error> {
        let (Description { plan, keys, .. }, layout) = (&card.description, card.layout);
        if plan.query_primes() >= most_primes(layout.degree) {
            return Err(Error::InvalidCard("it leaves no room for a special prime"));
        }
        let flooding = Flooding::of(&layout, plan, keys, Jobs::First);
        let has_keys = match card.shared_keys() {
            Some(_) => flooding.keeps_to(keys),
            None => flooding.keys[..] == keys[..],
        };
        if !has_keys {
            return Err(Error::InvalidCard("its keys are not its circuit's"));
        }
        if flooding.margin_bits < least_margin(card) {
            return Err(Error::InvalidCard("its moduli leave no room to flood"));
        }
        let mut served = Self { layout, plan: plan.clone(), flooding };
        // The cheapest changes come first.
        let later_switches = (1..plan.primes.stages().count() - 1).map(Change::LaterSwitch);
        for change in once(Change::RepeatedOutputs).chain(later_switches).chain([Change::NoBabySteps]) {
            if !served.flooding.is_full() {
                served = served.quieter(change, keys).unwrap_or(served);
            }
        }
        Ok(served)
    }

    /// The same with a change that no client sees, if the keys allow it and it lessens the noise.
    fn quieter(&self, change: Change, keys: &[KeySpec]) -> Option<Self> {
        let plan = change.applied_to(&self.plan)?;
        let layout = Layout::new(&self.layout.shape, &plan).ok()?;
        let flooding = Flooding::of(&layout, &plan, keys, Jobs::First);
        let helps = flooding.is_full() || flooding.margin_bits >= self.flooding.margin_bits + LEAST_GAIN;
        (flooding.keeps_to(keys) && helps).then_some(Self { layout, plan, flooding })
    }
}

/// The margin that every server insists on. A card may fall short by the most that its planner left out, and by
/// no more.
fn least_margin(card: &Card) -> f64 {
    let Uncounted { subring, first_power } = card.description.uncounted;
    let for_subring = match &card.layout.form {
        Form::Slots(slots) if subring => subring_factor(slots.comparator_period()),
        Form::Slots(_) | Form::Coefficients(_) => 1,
    };
    // After d levels of products that is the moment (d + 1)! in place of d!.
    let for_power = if first_power { card.layout.depth() + 1 } else { 1 };
    FLOODING_BITS - libm::log2((for_subring * for_power) as f64) / 2.0
}

/// What flooding gives a card's model, as base-2 logarithms.
#[derive(Clone, Copy, Debug)]
pub struct Guarantee {
    /// The flood over the bound on the circuit's noise.
    pub margin_bits: f64,
    /// The noise in a response to a full batch is within a statistical distance of 2 to minus this
    /// power of noise that owes nothing to the model.
    pub distance_bits: f64,
}

impl Guarantee {
    /// Nothing if a server would refuse the card. Where an estimate would take long, this goes by
    /// the margin that every server insists on.
    pub fn of(card: &Card) -> Option<Self> {
        let layout = &card.layout;
        let margin_bits = match steps(layout) {
            ..=QUICK => Served::of(card).ok()?.flooding.margin_bits,
            _ => least_margin(card),
        };
        // A shift moves a uniform value by less than the ratio of their sizes, and distances add up.
        let coefficients = layout.degree * layout.response_ciphertexts(card.batch());
        Some(Self { margin_bits, distance_bits: margin_bits - libm::log2(coefficients as f64) })
    }
}

/// A bound on the ciphertexts that an estimate keeps track of at any stage.
fn steps(layout: &Layout) -> u64 {
    let shape = &layout.shape;
    let Form::Slots(slots) = &layout.form else {
        let (tests, planes) = (u64::from(shape.trees) * u64::from(shape.width), shape.planes() as u64);
        return tests * (layout.alphabet.parts() as u64 + planes * planes);
    };
    let size = |map: Diagonals| map.inputs as u64 * map.count as u64;
    let lists = slots.query.banks as u64 * slots.query.groups as u64;
    let maps = lists * size(slots.gather()) + slots.routing().map_or(0, size) + size(slots.sum_path());
    maps + gathers(layout, slots) as u64
}
