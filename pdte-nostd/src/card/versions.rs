//! Between a card's bytes and its [`Description`]. Each version of the format has a module for that, and
//! the rest of the crate reads only the description's choices.

use postcard::ser_flavors::Size;
use serde::{Deserialize, Serialize};

use super::{Description, v1, v2, v3};
use crate::{Error, Format};

/// The body of a card, unchecked.
pub fn read(format: Format, body: &[u8]) -> Result<Description<'_>, Error> {
    match format {
        Format::V1 => described(body, |start: &v1::Body, ()| start.describe()),
        Format::V2 => described(body, |start: &v2::Body, ()| start.describe_with(|_| Ok(()))),
        Format::V3 => {
            described(body, |start: &v2::Body, end: &v3::End| start.describe_with(|card| end.add_to(card)))
        }
    }
}

/// Reads a body as its start and its end. As one, or inlined, more copies of it would lie on a firmware's stack at once.
#[inline(never)]
fn described<'a, Start: Deserialize<'a> + Serialize, End: Deserialize<'a> + Serialize>(
    body: &'a [u8],
    describe: fn(&Start, &End) -> Result<Description<'a>, Error>,
) -> Result<Description<'a>, Error> {
    let unparsed = Error::InvalidCard("its fields do not parse");
    let Ok((start, rest)) = &postcard::take_from_bytes(body) else { return Err(unparsed) };
    let Ok((end, [])) = &postcard::take_from_bytes(rest) else { return Err(unparsed) };
    // Postcard reads a varint that is padded with zeros, which is longer than the one that it writes.
    if postcard::serialize_with_flavor(&(start, end), Size::default()) != Ok(body.len()) {
        return Err(Error::InvalidCard("a number in it is padded"));
    }
    describe(start, end)
}

#[cfg(feature = "alloc")]
impl Description<'_> {
    /// The bytes of the card, which [`Card::parse`](crate::Card::parse) has yet to check.
    pub fn to_bytes(&self) -> Result<alloc::vec::Vec<u8>, Error> {
        let body = match self.format {
            Format::V1 | Format::V2 => return Err(Error::InvalidCard("its version is no longer written")),
            Format::V3 => v3::body_of(self).and_then(|body| postcard::to_allocvec(&body).ok()),
        };
        body.filter(|body| read(self.format, body).is_ok_and(|read| read == *self))
            .map(|body| crate::wire::card_record(self.format, &body))
            .ok_or(Error::InvalidCard("its version of the format cannot hold its choices"))
    }
}
