//! Cards of format version 1, which are read and no longer written.

use serde::{Deserialize, Serialize};

use super::description::{Binding, Description, MOST_KEYS, Seeding, Uncounted};
use super::{Decoding, Link, Names, Unlisted};
use crate::bfv::KeySpec;
use crate::parameters::{
    Categorical, Halves, KeyUse, ModulusSwitch, Operator, Packing, Plan, Primes, QueryModulus, ResponseForm,
    Reveal, Shape, Traversal, Wiring,
};
use crate::{Error, Format, Precision};

/// The links, by their numbers.
const LINKS: &[Link] = &[
    Link::Identity,
    Link::Logistic,
    Link::Softmax,
    Link::Exp,
    Link::Softplus,
    Link::SignedSquare,
    Link::Step,
];

/// The whole body. Those of later versions start the same.
#[derive(Serialize, Deserialize)]
pub struct Body<'a> {
    pub features: u32,
    pub precision: Precision,
    pub trees: u32,
    pub width: u32,
    pub reveal: Reveal,
    pub batch: u32,
    pub degree: u32,
    pub operator: Operator,
    pub slots: Option<Slots>,
    pub primes: heapless::Vec<u8, 12>,
    /// A [`KeySpec`]'s fields. No element takes more than 15 bits, and parsing has several copies of this on the stack.
    pub keys: heapless::Vec<(u16, u8, u8), MOST_KEYS>,
    pub totals: Totals,
    #[serde(borrow)]
    pub names: Names<'a>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Slots {
    pub halves: Halves,
    pub rows: u8,
    pub strands: u8,
    pub window: u8,
    pub gather_babies: u8,
    pub segments: u8,
    pub sum_babies: u8,
    pub spread: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Totals {
    Integers,
    Scores { exponent: i16, link: u8 },
}

impl<'a> Body<'a> {
    /// The card that is this body alone.
    pub fn describe(&self) -> Result<Description<'a>, Error> {
        if self.names.lists().any(|list| list.is_hashed() || list.unlisted != Unlisted::Missing) {
            return Err(Error::InvalidCard(
                "format version 1 has no hashed text, nor rules for other categories",
            ));
        }
        let has_one_label = self.names.labels().count() == 1;
        if has_one_label && matches!(self.totals, Totals::Scores { .. }) {
            return Err(Error::InvalidCard("format version 1 has no scores for a single class"));
        }
        self.describe_with(LINKS, false)
    }

    /// The same with another list of links, and perhaps with a stage for routing among its primes.
    pub fn describe_with(&self, links: &[Link], is_routed: bool) -> Result<Description<'a>, Error> {
        let Self { features, precision, trees, width, reveal, batch, degree, operator, names, .. } = *self;
        // These types are shared with later versions. A case that one adds has to be refused here.
        let (Precision::Bits(_) | Precision::F32 | Precision::F64) = precision;
        let (Reveal::Totals { .. } | Reveal::Bits { .. }) = reveal;
        let (Operator::Lookup { .. } | Operator::Rcc { .. } | Operator::Xxcmp { .. } | Operator::Folklore) =
            operator;

        let primes = Primes::from_stages(&self.primes, is_routed)
            .ok_or(Error::InvalidCard("its moduli do not descend through its circuit"))?;
        let traversal = match self.slots {
            Some(slots) => Traversal::SumPathInSlots(slots.packing()),
            None => Traversal::SumPathInCoefficients,
        };
        let decoding = match self.totals {
            Totals::Integers => Decoding::Integers,
            Totals::Scores { exponent, link } => {
                let unknown = Error::InvalidCard("its version of the format lacks its link");
                Decoding::Scores { exponent, link: *links.get(usize::from(link)).ok_or(unknown)? }
            }
        };
        let (query, response, key_use) = (QueryModulus::Same, ResponseForm::Whole, KeyUse::Repeated);
        Ok(Description {
            format: Format::V1,
            shape: Shape { features, precision, trees, width, reveal, batch, wiring: Wiring::Direct },
            plan: Plan { degree, query, operator, traversal, response, is_narrowed: true, key_use, primes },
            keys: self
                .keys
                .iter()
                .map(|&(element, primes, special)| KeySpec { element: element.into(), primes, special })
                .collect(),
            binding: Binding::CardId,
            seeding: Seeding::ByPlace,
            uncounted: Uncounted { subring: true, first_power: true },
            decoding,
            chain: Default::default(),
            names,
            categorical: Categorical::default(),
            combinations: Default::default(),
            presentation: None,
        })
    }
}

impl Slots {
    fn packing(self) -> Packing {
        let Self { halves, rows, strands, window, gather_babies, segments, sum_babies, spread } = self;
        let (Halves::Mirrored | Halves::Trees | Halves::Rows) = halves;
        Packing {
            halves,
            rows,
            strands,
            window,
            packed: 0,
            gather_babies,
            is_paired: false,
            wiring: Wiring::Direct,
            segments,
            sum_babies,
            spread,
            slices: 0,
            modulus_switch: ModulusSwitch::Late,
        }
    }
}
