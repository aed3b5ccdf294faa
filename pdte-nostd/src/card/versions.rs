//! Between a card's bytes and its [`Description`]. Each version of the format has a module for that, and
//! the rest of the crate reads only the description's choices.

use postcard::ser_flavors::Size;
use serde::{Deserialize, Serialize};

use super::{Description, v1, v2, v3};
use crate::{Error, Format};

/// The body of a card, unchecked.
pub fn read(format: Format, body: &[u8]) -> Result<Description<'_>, Error> {
    match format {
        Format::V1 => described(body, v1::Body::describe),
        Format::V2 => described(body, v2::Body::describe),
        Format::V3 => described(body, v3::Body::describe),
    }
}

// Inlined, each version's copies of a card would lie on a firmware's stack at once.
#[inline(never)]
fn described<'a, T: Deserialize<'a> + Serialize>(
    body: &'a [u8],
    describe: fn(&T) -> Result<Description<'a>, Error>,
) -> Result<Description<'a>, Error> {
    match &postcard::take_from_bytes(body) {
        // Postcard reads a varint that is padded with zeros, which is longer than the one that it writes.
        Ok((fields, [])) if postcard::serialize_with_flavor(fields, Size::default()) != Ok(body.len()) => {
            Err(Error::InvalidCard("a number in it is padded"))
        }
        Ok((fields, [])) => describe(fields),
        _ => Err(Error::InvalidCard("its fields do not parse")),
    }
}

#[cfg(feature = "alloc")]
impl Description<'_> {
    /// The bytes of the card, which [`Card::parse`](crate::Card::parse) has yet to check.
    pub fn to_bytes(&self) -> Result<alloc::vec::Vec<u8>, Error> {
        let body = match self.format {
            Format::V1 | Format::V2 => return Err(Error::InvalidCard("its version is no longer written")),
            Format::V3 => v3::Body::of(self).and_then(|body| postcard::to_allocvec(&body).ok()),
        };
        body.filter(|body| read(self.format, body).is_ok_and(|read| read == *self))
            .map(|body| crate::wire::card_record(self.format, &body))
            .ok_or(Error::InvalidCard("its version of the format cannot hold its choices"))
    }
}
