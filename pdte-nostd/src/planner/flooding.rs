//! How well a card's responses hide the circuit's noise.

use super::estimate::{FLOODING_BITS, estimate};
use crate::Card;
use crate::circuit::gathers;
use crate::layout::{Diagonals, Form, Layout};

/// The most steps of an estimate that a stranger's card may ask for.
const QUICK: u64 = 1 << 20;

/// What flooding gives, as base-2 logarithms.
#[derive(Clone, Copy, Debug)]
pub struct Flooding {
    /// The flooding noise over the bound on the circuit's.
    pub margin_bits: f64,
    /// The noise in a response to a full batch is within a statistical distance of 2 to minus this
    /// power of noise that owes nothing to the model.
    pub distance_bits: f64,
}

impl Flooding {
    /// Nothing if a server would refuse the card. Where an estimate would take long, this goes by
    /// the margin that every server insists on.
    pub fn of(card: &Card) -> Option<Self> {
        let layout = &card.layout;
        let margin_bits = match steps(layout) {
            ..=QUICK => estimate(&card.description).ok().filter(|estimate| estimate.is_safe())?.flooding_bits,
            _ => FLOODING_BITS,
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
