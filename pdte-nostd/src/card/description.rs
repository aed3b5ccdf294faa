//! What a card says, whatever its version, and what makes that valid.

use super::names::List;
use super::{Chain, Decoding, Link, Names, Presentation, Unlisted};
use crate::bfv::{DEGREES, KeyKind, KeySpec, PRIME_BITS, check_security};
use crate::error::at_most;
use crate::layout::Layout;
use crate::parameters::{Categorical, Combinations, Plan, Reveal, Shape, SharedKeys};
use crate::{Error, Format, Precision};

/// The most key-switching keys that a card may ask for.
pub(crate) const MOST_KEYS: usize = 64;

/// What a client's key for a card derives from, beside its secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// The card's id. A server can find two cards with one id in about 2⁶⁴ hashes.
    CardId,
    /// Its whole hash.
    CardHash,
    /// The number of a set that other cards share, and nothing of this card. The secret has to be bound to an origin.
    Shared(&'static SharedKeys),
}

/// What the public seeds of a client's ciphertexts derive from, beside its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seeding {
    /// For keys their place in the list, and for a query its rows. That is safe only under a key for one card.
    ByPlace,
    /// All that decides the payload: what each key is, and for a query the card too.
    ByPayload,
}

/// What the planner that made a card may have left out of its estimate of the noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uncounted {
    /// The factor for the subring in which the gather leaves its noise.
    pub subring: bool,
    /// The power of the secret that a rounding brings in before the first product.
    pub first_power: bool,
}

/// What a card says, unchecked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description<'a> {
    /// The version that frames the card and its messages. It decides nothing else.
    pub format: Format,
    /// The model's sizes.
    pub shape: Shape,
    /// How it is evaluated.
    pub plan: Plan,
    /// The key-switching keys wanted, in the order in which they are sent.
    pub keys: heapless::Vec<KeySpec, MOST_KEYS>,
    /// What the client's key derives from.
    pub binding: Binding,
    /// What its seeds derive from.
    pub seeding: Seeding,
    /// Why it may fall short of the full margin for flooding.
    pub uncounted: Uncounted,
    /// What the totals mean.
    pub decoding: Decoding,
    /// What follows the scores, in place of a link.
    pub chain: Chain<'a>,
    /// What things are called.
    pub names: Names<'a>,
    /// Which features a routed card has sent as categories.
    pub categorical: Categorical<'a>,
    /// The features that a client makes of a row's.
    pub combinations: Combinations<'a>,
    /// How answers are presented, if the card says.
    pub presentation: Option<Presentation>,
}

impl Description<'_> {
    /// Its layout, if its sizes agree and its parameters are secure.
    #[inline(never)]
    pub(super) fn check(&self) -> Result<Layout, Error> {
        let Self { shape, plan, categorical, .. } = self;
        let layout = Layout::new(shape, plan)?;
        let features = shape.features as usize;
        if ![0, features].contains(&categorical.columns.len())
            || categorical.count(features) != shape.columns()
        {
            return Err(Error::InvalidCard("its columns are not those of its features"));
        }
        self.combinations.check(features, shape.precision)?;
        let has_room = |list: List| list.unlisted == Unlisted::Hashed;
        let can_have_room =
            |list: List| shape.precision == Precision::F64 && list.categories().next().is_some();
        if self.names.lists().any(|list| has_room(list) && !can_have_room(list)) {
            return Err(Error::InvalidCard("only a list of categories at f64 has room for more"));
        }
        self.check_rings(&layout)?;
        self.check_names().map(|()| layout)
    }

    /// Holds all that the client would encrypt to the security of the ring that its secret is from.
    fn check_rings(&self, layout: &Layout) -> Result<(), Error> {
        if !DEGREES.contains(&layout.degree) {
            return Err(Error::InvalidCard("the degree is neither 8192 nor 16384"));
        }
        check_security(layout.degree, self.plan.query_primes() as u32 * PRIME_BITS)?;
        check_security(layout.degree, self.plan.sent_bits())?;
        let shared = self.shared_keys();
        if let Some(set) = shared
            && (set.degree != layout.degree
                || set.public_primes != self.plan.primes.flooding
                || set.most_primes() < self.plan.primes.query)
        {
            return Err(Error::InvalidCard("its degree or its moduli are not those of its shared keys"));
        }
        for key in &self.keys {
            let (exists, degree) = match key.kind() {
                KeyKind::Relinearization => (true, layout.degree),
                KeyKind::Galois(element) => (element / 2 < layout.degree, layout.degree),
                KeyKind::Narrowing(ratio) => {
                    (ratio == layout.narrowing() || shared.is_some(), layout.degree / ratio)
                }
            };
            if key.primes == 0 || key.special == 0 || !exists {
                return Err(Error::InvalidCard("it asks for a key that cannot exist"));
            }
            check_security(degree, key.all_primes() as u32 * PRIME_BITS)?;
        }
        Ok(())
    }

    fn check_names(&self) -> Result<(), Error> {
        let (Names { features, categories, .. }, labels) = (self.names, self.names.labels().count());
        let count = |list: &str, end| list.split_terminator(end).count();
        let named = [count(features, Names::END), count(categories, Names::END_LIST)];
        if named.iter().any(|&named| named != 0 && named != self.row_length()) {
            return Err(Error::InvalidCard("it names some features but not all"));
        }
        at_most("labels", labels as u64, 256)?;
        let mut later = self.names.labels();
        while let Some(label) = later.next() {
            if later.clone().any(|other| other == label) {
                return Err(Error::InvalidCard("two of its classes have the same label"));
            }
        }
        match (self.decoding, labels, self.shape.totals()) {
            (Decoding::Scores { .. }, ..) if matches!(self.shape.reveal, Reveal::Bits { .. }) => {
                Err(Error::InvalidCard("the bits of comparisons are no scores"))
            }
            (Decoding::Scores { link: Link::Identity, .. }, _, totals) if !self.chain.is_empty() => {
                self.chain.check(totals, labels)
            }
            _ if !self.chain.is_empty() => Err(Error::InvalidCard("its chain of links is malformed")),
            (_, 0, _) | (Decoding::Integers, _, 1) | (Decoding::Scores { .. }, 2, 1) => Ok(()),
            (Decoding::Scores { .. }, labels, totals) if labels == totals => Ok(()),
            _ => Err(Error::InvalidCard("its labels do not match its outputs")),
        }
    }

    /// The values in a row.
    pub fn row_length(&self) -> usize {
        self.shape.features as usize - self.combinations.count()
    }

    /// The set that its keys are, if other cards share them.
    pub fn shared_keys(&self) -> Option<&'static SharedKeys> {
        if let Binding::Shared(set) = self.binding { Some(set) } else { None }
    }

    /// Scores lie within 2 to this power of zero.
    pub fn magnitude(&self) -> Option<i32> {
        let Decoding::Scores { exponent, .. } = self.decoding else { return None };
        Some(i32::from(exponent) + 16 * i32::from(self.shape.chunks()) - 1)
    }
}
