//! A forest under a card that was planned earlier, perhaps for another.

use super::{Forest, Placement, Program, Sets};
use crate::card::Description;
use crate::{Card, Error};

impl Forest {
    /// Its program for a card, placed in the card's layout.
    pub fn fit(&self, card: &Card) -> Result<(Program, Placement), Error> {
        let Description { shape, categorical, .. } = &card.description;
        let routed = |sets| Program::routed(self, shape.width as usize, *categorical, sets);
        let program = if shape.wiring.is_routed() { routed(Sets::Whole)? } else { Program::forest(self)? };
        program.check_fit(shape)?;
        let full = match Placement::new(&program, &card.layout) {
            Ok(placement) => return Ok((program, placement)),
            Err(full) => full,
        };
        let mut others = shape.has_categories().then_some(Sets::ByRuns).into_iter().chain([Sets::Parted]);
        others.find_map(|sets| routed(sets).ok()?.placed(card).ok()).ok_or(full)
    }
}

impl Program {
    /// The program with its placement in a card's layout, if it fits.
    pub fn placed(self, card: &Card) -> Result<(Self, Placement), Error> {
        self.check_fit(&card.description.shape)?;
        Placement::new(&self, &card.layout).map(|placement| (self, placement))
    }
}
