//! The fields of a card: their bytes in each version of the format, and what makes them valid.

use serde::{Deserialize, Serialize};

use super::{Decoding, Names, Presentation, Unlisted};
use crate::bfv::{DEGREES, KeyKind, KeySpec, PRIME_BITS, check_security};
use crate::error::at_most;
use crate::layout::Layout;
use crate::parameters::{Categorical, CellPacking, Plan, Reveal, Routing, Shape};
use crate::{Error, Format};

/// The most key-switching keys that a card may ask for.
pub(crate) const MOST_KEYS: usize = 64;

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
    /// How answers are presented. Version 1 does not say.
    #[serde(skip)]
    pub presentation: Presentation,
}

/// What version 2 has between the trimming and the presentation.
type Routed<'a> = Option<(Routing, CellPacking, Categorical<'a>)>;

impl<'a> Description<'a> {
    pub(super) fn parse(format: Format, body: &'a [u8]) -> Result<Self, Error> {
        let malformed = Error::InvalidCard("its fields do not parse");
        let mut fields = postcard::Deserializer::from_bytes(body);
        let mut description = Self::deserialize(&mut fields).map_err(|_| malformed)?;
        description.format = format;
        description.shape.has_bare_bits =
            format == Format::V1 && matches!(description.shape.reveal, Reveal::Bits { .. });
        let mut routed: Routed = None;
        if format != Format::V1 {
            let trimming;
            (trimming, routed, description.presentation) =
                Deserialize::deserialize(&mut fields).map_err(|_| malformed)?;
            description.plan.trimming = Some(trimming);
        }
        if let Some((routing, cells, categorical)) = routed {
            let has_categories = !categorical.columns.is_empty();
            description.shape.routing = Some(Routing { has_categories, ..routing });
            (description.plan.cells, description.categorical) = (Some(cells), categorical);
        }
        if fields.finalize() == Ok(&[]) { Ok(description) } else { Err(malformed) }
    }

    /// Its layout, if its sizes agree and its parameters are secure.
    pub(super) fn check(&self) -> Result<Layout, Error> {
        let Self { shape, plan, categorical, .. } = self;
        let layout = Layout::new(shape, plan)?;
        let features = shape.features as usize;
        if ![0, features].contains(&categorical.columns.len())
            || categorical.count(features) != shape.columns()
        {
            return Err(Error::InvalidCard("its columns are not those of its features"));
        }
        self.check_rings(&layout)?;
        self.check_names()?;
        self.check_version().map(|()| layout)
    }

    /// Holds all that the client would encrypt to the security of the ring that its secret is from.
    fn check_rings(&self, layout: &Layout) -> Result<(), Error> {
        if !DEGREES.contains(&layout.degree) {
            return Err(Error::InvalidCard("the degree is neither 8192 nor 16384"));
        }
        check_security(layout.degree, self.plan.query_primes() as u32 * PRIME_BITS)?;
        check_security(layout.degree, self.plan.sent_bits())?;
        for key in &self.keys {
            let (exists, degree) = match key.kind() {
                KeyKind::Relinearization => (true, layout.degree),
                KeyKind::Galois(element) => (element / 2 < layout.degree, layout.degree),
                KeyKind::Narrowing(ratio) => (ratio == layout.narrowing(), layout.degree / ratio),
            };
            if key.primes == 0 || key.special == 0 || !exists {
                return Err(Error::InvalidCard("it asks for a key that cannot exist"));
            }
            check_security(degree, key.all_primes() as u32 * PRIME_BITS)?;
        }
        Ok(())
    }

    fn check_names(&self) -> Result<(), Error> {
        let Names { features, labels, categories } = self.names;
        let count = |list: &str, end| list.split_terminator(end).count();
        let named = [count(features, Names::END), count(categories, Names::END_LIST)];
        if named.iter().any(|&named| named != 0 && named != self.shape.features as usize) {
            return Err(Error::InvalidCard("it names some features but not all"));
        }
        at_most("labels", count(labels, Names::END) as u64, 256)?;
        let mut later = labels.split_terminator(Names::END);
        while let Some(label) = later.next() {
            if later.clone().any(|other| other == label) {
                return Err(Error::InvalidCard("two of its classes have the same label"));
            }
        }
        match (self.decoding, count(labels, Names::END), self.shape.totals()) {
            (_, 0, _) | (Decoding::Integers, _, 1) | (Decoding::Scores { .. }, 2, 1) => Ok(()),
            (Decoding::Scores { .. }, labels, totals) if labels == totals => Ok(()),
            _ => Err(Error::InvalidCard("its labels do not match its outputs")),
        }
    }

    /// Refuses what a client of the card's version would not understand.
    fn check_version(&self) -> Result<(), Error> {
        let labels = self.names.labels.split_terminator(Names::END).count();
        let cause = match self.decoding {
            _ if self.format != Format::V1 => return Ok(()),
            _ if self.names.lists().any(|list| list.is_hashed()) => "format version 1 has no hashed text",
            _ if self.names.lists().any(|list| list.unlisted != Unlisted::Missing) => {
                "format version 1 has no rule for unlisted categories"
            }
            Decoding::Scores { link, .. } if !link.is_in_version_1() => {
                "format version 1 lacks this model's link"
            }
            Decoding::Scores { .. } if labels == 1 => "format version 1 has no scores for a single class",
            _ => return Ok(()),
        };
        Err(Error::InvalidCard(cause))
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
        let body = match (self.format, self.plan.trimming, routed) {
            (Format::V1, _, Some(_)) => return Err(Error::InvalidCard("format version 1 has no routing")),
            (Format::V1, None, None) => postcard::to_allocvec(self),
            (Format::V2, Some(trimming), _) => {
                postcard::to_allocvec(&(self, trimming, routed, self.presentation))
            }
            _ => return Err(Error::InvalidCard("its plan is for another version of the format")),
        };
        let body = body.map_err(|_| Error::InvalidCard("it does not serialize"))?;
        let mut record = alloc::vec![0; RECORD_HEAD_BYTES + body.len() + CHECKSUM_BYTES];
        seal_record(self.format, crate::Kind::Card, &body, &mut record);
        Ok(record)
    }
}
