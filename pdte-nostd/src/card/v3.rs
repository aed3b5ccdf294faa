//! Cards of format version 3. It adds keys that cards share, rotations by several keys, room for categories, and responses that stay in
//! the card's ring.

use serde::{Deserialize, Serialize};

use super::description::{Binding, Description, Seeding};
use super::{Unlisted, v2};
use crate::parameters::{Coding, KeyUse, SharedKeys};
use crate::{Error, Format};

/// The whole body.
#[derive(Serialize, Deserialize)]
pub struct Body<'a> {
    #[serde(borrow)]
    start: v2::Body<'a>,
    is_narrowed: bool,
    /// The number of a set, in place of a list of keys.
    shared_keys: Option<u8>,
}

impl<'a> Body<'a> {
    /// The card that it is.
    #[inline(never)]
    pub fn describe(&self) -> Result<Description<'a>, Error> {
        let mut card = self.start.describe()?;
        card.format = Format::V3;
        card.seeding = Seeding::ByPayload;
        card.uncounted.first_power = false;
        card.plan.key_use = KeyUse::Combined;
        card.plan.is_narrowed = self.is_narrowed;
        let has_room = card.names.lists().any(|list| list.unlisted == Unlisted::Hashed);
        card.categorical.has_numbers = has_room && !card.categorical.columns.is_empty();
        if !has_one_spelling(&card) {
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
        Ok(card)
    }

    /// The fields of a card. They may leave out choices that this version does not have.
    #[cfg(feature = "alloc")]
    pub fn of(card: &Description<'a>) -> Option<Self> {
        let (mut start, shared_keys) = (v2::Body::of(card)?, card.shared_keys().map(|set| set.number));
        if shared_keys.is_some() {
            start.start.keys.clear();
        }
        Some(Self { start, is_narrowed: card.plan.is_narrowed, shared_keys })
    }
}

/// Whether no other fields would say the same.
fn has_one_spelling(card: &Description) -> bool {
    let has_categories = card.categorical.columns.iter().any(|&columns| columns > 0);
    let is_default = card.categorical.columns.is_empty() && card.categorical.coding == Coding::default();
    card.keys.is_sorted_by(|earlier, later| earlier < later)
        && card.names.have_one_spelling()
        && (has_categories || is_default)
}
