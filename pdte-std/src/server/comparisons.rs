//! Servers that compare one integer, and have no tree.

use std::ops::RangeInclusive;

use pdte_nostd::internal::model::Program;

use super::Server;
use crate::{Card, Error, Precision, Protocol, Settings};

impl Server {
    /// A private comparison. A row is one integer x of `bits` bits, and its
    /// [answer](crate::Prediction::integers) has 1 for each threshold t with x ≤ t, and 0 for the
    /// others. The card reveals the number of thresholds. A client that cheats learns one bit for each, too.
    ///
    /// Another release may plan another card. To keep clients' keys, store it for [`Self::comparing_with_card`].
    pub fn comparing(bits: u8, thresholds: &[u64], settings: &Settings) -> Result<Self, Error> {
        let program = Program::thresholds(bits, thresholds)?;
        Self::of_program(Card::for_bits(&program, settings)?, program, settings)
    }

    /// The same for a card that was published earlier, for as many thresholds. It overrides the settings that
    /// went into it.
    pub fn comparing_with_card(thresholds: &[u64], card: Card, settings: &Settings) -> Result<Self, Error> {
        let program = Program::thresholds(bits_of(&card)?, thresholds)?;
        Self::of_program(card, program, settings)
    }

    /// A private range test, by RC/PE inclusion. A row is one integer of `bits` bits, and its
    /// [answer](crate::Prediction::integers) is 1 if it lies in any of the ranges and 0 otherwise.
    /// The card reveals the number of ranges, rounded up to a power of two.
    ///
    /// Another release may plan another card. To keep clients' keys, store it for [`Self::containing_with_card`].
    pub fn containing(bits: u8, ranges: &[RangeInclusive<u64>], settings: &Settings) -> Result<Self, Error> {
        if settings.protocol.is_some_and(|protocol| protocol != Protocol::Rcc) {
            return Err(Error::settings("only the rcc protocol tests ranges".into()));
        }
        let program = of_ranges(bits, ranges)?;
        Self::of_program(Card::for_bits(&program, settings)?, program, settings)
    }

    /// The same for a card that was published earlier, and has room for the ranges. It overrides the settings
    /// that went into it.
    pub fn containing_with_card(
        ranges: &[RangeInclusive<u64>],
        card: Card,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let program = of_ranges(bits_of(&card)?, ranges)?;
        Self::of_program(card, program, settings)
    }

    fn of_program(card: Card, program: Program, settings: &Settings) -> Result<Self, Error> {
        let placed = program.placed(&card.view()).map_err(Error::of_misfit)?;
        Self::on_own_backend(placed, card, settings)
    }
}

fn of_ranges(bits: u8, ranges: &[RangeInclusive<u64>]) -> Result<Program, Error> {
    Ok(Program::ranges(bits, &Vec::from_iter(ranges.iter().map(|range| (*range.start(), *range.end()))))?)
}

fn bits_of(card: &Card) -> Result<u8, Error> {
    match card.view().precision() {
        Precision::Bits(bits) => Ok(bits),
        float => Err(Error::other_model(format!("its features are {float}"))),
    }
}
