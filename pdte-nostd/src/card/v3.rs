//! Cards of format version 3. It adds keys that cards share, rotations by several keys, room for categories,
//! responses that stay in the card's ring or come in slices, chains of links, combinations of features, and dates.

use serde::{Deserialize, Serialize};

use super::description::{Binding, Description, Seeding};
use super::{Chain, Unlisted};
use crate::parameters::{Coding, Combinations, KeyUse, SharedKeys, Traversal};
use crate::{Error, Format};

/// What follows a body of version 2.
#[derive(Serialize, Deserialize)]
pub struct End<'a> {
    is_narrowed: bool,
    slices: u8,
    /// The number of a set, in place of a list of keys.
    shared_keys: Option<u8>,
    rounds_integers: bool,
    chain: &'a [u8],
    combinations: &'a [u8],
}

impl<'a> End<'a> {
    /// Makes a card of version 2 one of this version.
    pub fn add_to(&self, card: &mut Description<'a>) -> Result<(), Error> {
        card.format = Format::V3;
        card.seeding = Seeding::ByPayload;
        card.uncounted.first_power = false;
        card.plan.key_use = KeyUse::Combined;
        (card.chain, card.combinations) = (Chain(self.chain), Combinations(self.combinations));
        card.presentation
            .iter_mut()
            .for_each(|presentation| presentation.rounds_integers = self.rounds_integers);
        card.plan.is_narrowed = self.is_narrowed;
        match &mut card.plan.traversal {
            Traversal::SumPathInSlots(packing) => packing.slices = self.slices,
            Traversal::SumPathInCoefficients if self.slices == 0 => {}
            Traversal::SumPathInCoefficients => {
                return Err(Error::InvalidCard("XXCMP's responses have no slices"));
            }
        }
        let has_room = card.names.lists().any(|list| list.unlisted == Unlisted::Hashed);
        card.categorical.has_numbers = has_room && !card.categorical.columns.is_empty();
        if !has_one_spelling(card) {
            return Err(Error::InvalidCard("it is not written in the one way that the format allows"));
        }
        if let Some(number) = self.shared_keys {
            let set = SharedKeys::numbered(number).ok_or(Error::UnknownKeys(number))?;
            if !card.keys.is_empty() {
                return Err(Error::InvalidCard("it lists keys beside those that it shares"));
            }
            card.keys.extend(set.keys.iter().copied());
            card.binding = Binding::Shared(set);
        }
        Ok(())
    }
}

/// The fields of a card. They may leave out choices that this version does not have.
#[cfg(feature = "alloc")]
pub fn body_of<'a>(card: &Description<'a>) -> Option<(super::v2::Body<'a>, End<'a>)> {
    let (mut start, shared_keys) = (super::v2::Body::of(card)?, card.shared_keys().map(|set| set.number));
    if shared_keys.is_some() {
        start.start.keys.clear();
    }
    let slices = card.plan.packing().map_or(0, |packing| packing.slices);
    let (Chain(chain), Combinations(combinations)) = (card.chain, card.combinations);
    let (is_narrowed, rounds_integers) = (card.plan.is_narrowed, card.presentation?.rounds_integers);
    Some((start, End { is_narrowed, slices, shared_keys, rounds_integers, chain, combinations }))
}

/// Whether no other fields would say the same.
fn has_one_spelling(card: &Description) -> bool {
    let has_categories = card.categorical.columns.iter().any(|&columns| columns > 0);
    let is_default = card.categorical.columns.is_empty() && card.categorical.coding == Coding::default();
    card.keys.is_sorted_by(|earlier, later| earlier < later)
        && card.names.have_one_spelling()
        && (has_categories || is_default)
}
