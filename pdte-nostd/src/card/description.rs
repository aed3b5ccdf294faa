//! The fields of a card, and their bytes in each version of the format.

use serde::{Deserialize, Serialize};

use super::Decoding;
use crate::bfv::KeySpec;
use crate::parameters::{Categorical, CellPacking, Plan, Routing, Shape};
use crate::{Error, Format};

/// The most key-switching keys that a card may ask for.
pub(crate) const MOST_KEYS: usize = 64;

/// Lists of names. Each name ends in [`Names::END`], and each feature's categories in
/// [`Names::END_LIST`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Names<'a> {
    /// Every feature's name, or none.
    pub features: &'a str,
    /// A classifier's labels.
    pub labels: &'a str,
    /// For every feature or for none, the categories that its values 0, 1, 2, … stand for.
    pub categories: &'a str,
}

impl Names<'_> {
    /// The ASCII unit separator.
    pub const END: char = '\x1f';
    /// The ASCII record separator.
    pub const END_LIST: char = '\x1e';
}

/// The body of a card, unchecked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description<'a> {
    /// The version of the format, which the card's frame holds.
    #[serde(skip)]
    pub format: Format,
    /// The model's sizes.
    pub shape: Shape,
    /// How it is evaluated.
    pub plan: Plan,
    /// The key-switching keys wanted, in the order in which they are sent.
    pub keys: heapless::Vec<KeySpec, MOST_KEYS>,
    /// What the totals mean.
    pub decoding: Decoding,
    /// What things are called.
    #[serde(borrow)]
    pub names: Names<'a>,
    /// Which features a routed card has sent as categories.
    #[serde(skip)]
    pub categorical: Categorical<'a>,
}

/// What version 2 has after the fields of version 1.
type Routed<'a> = Option<(Routing, CellPacking, Categorical<'a>)>;

impl<'a> Description<'a> {
    pub(super) fn parse(format: Format, body: &'a [u8]) -> Result<Self, Error> {
        let malformed = Error::InvalidCard("its fields do not parse");
        let (mut description, rest) = postcard::take_from_bytes::<Self>(body).map_err(|_| malformed)?;
        let (routed, rest): (Routed, _) = match format {
            Format::V1 => (None, rest),
            Format::V2 => postcard::take_from_bytes(rest).map_err(|_| malformed)?,
        };
        description.format = format;
        if let Some((routing, cells, categorical)) = routed {
            let has_categories = !categorical.columns.is_empty();
            description.shape.routing = Some(Routing { has_categories, ..routing });
            (description.plan.cells, description.categorical) = (Some(cells), categorical);
        }
        if rest.is_empty() { Ok(description) } else { Err(malformed) }
    }

    /// Scores lie within 2 to this power of zero.
    pub fn magnitude(&self) -> Option<i32> {
        let Decoding::Scores { exponent, .. } = self.decoding else { return None };
        Some(i32::from(exponent) + 16 * i32::from(self.shape.chunks()) - 1)
    }

    /// The bytes of the card, which [`Card::parse`](crate::Card::parse) has yet to check.
    #[cfg(feature = "alloc")]
    pub fn to_bytes(&self) -> Result<alloc::vec::Vec<u8>, Error> {
        use crate::wire::{CHECKSUM_BYTES, RECORD_HEAD_BYTES, seal_record};

        let routed: Routed = self
            .shape
            .routing
            .zip(self.plan.cells)
            .map(|(routing, cells)| (routing, cells, self.categorical));
        let body = match (self.format, routed) {
            (Format::V1, None) => postcard::to_allocvec(self),
            (Format::V1, Some(_)) => return Err(Error::InvalidCard("format version 1 has no routing")),
            (Format::V2, _) => postcard::to_allocvec(&(self, routed)),
        };
        let body = body.map_err(|_| Error::InvalidCard("it does not serialize"))?;
        let mut record = alloc::vec![0; RECORD_HEAD_BYTES + body.len() + CHECKSUM_BYTES];
        seal_record(self.format, crate::Kind::Card, &body, &mut record);
        Ok(record)
    }
}
