//! The card: everything that a client may know of a model.

mod chain;
mod description;
mod features;
mod link;
mod names;
mod prediction;
mod sizes;
mod v1;
mod v2;
mod v3;
mod versions;

pub use chain::Chain;
#[cfg(feature = "alloc")]
pub use chain::{CHAIN_TIE, ChainWriter, Function, Instruction, MOST_VALUES};
#[cfg(feature = "alloc")]
pub(crate) use description::MOST_KEYS;
#[cfg(feature = "alloc")]
pub use description::Uncounted;
pub use description::{Binding, Description, Seeding};
pub use features::category_hash;
#[cfg(feature = "alloc")]
pub use features::unlisted_code;
pub use link::Link;
pub use names::{DateUnit, Names, Predicts, Presentation, Unlisted};
#[cfg(feature = "alloc")]
pub use prediction::WIDEST_TIE;
pub use prediction::{Decoder, Decoding, Prediction};

use crate::bfv::PRIME_BITS;
use crate::layout::Layout;
use crate::parameters::{Protocol, SharedKeys};
use crate::wire::{RECORD_HEAD_BYTES, open_record, record_bytes};
use crate::{Error, Format, Id, Kind, Precision, Value};

/// Everything that a client may know of a model. The layout and size of every message follow from
/// it alone.
///
/// A card is valid by construction: its sizes are within the limits, and its parameters give
/// 128-bit security.
#[derive(Clone, Debug)]
pub struct Card<'a> {
    pub(crate) description: Description<'a>,
    pub(crate) layout: Layout,
    /// The SHA-256 of the card. Its first half is the id, for which collisions are within reach.
    pub(crate) hash: [u8; 32],
}

impl<'a> Card<'a> {
    /// The bytes at a card's start that give its [length](Self::length).
    pub const HEAD_BYTES: usize = RECORD_HEAD_BYTES;

    /// The length of the card that starts with these bytes, for a link that does not tell where it ends.
    pub fn length(start: &[u8]) -> Result<u64, Error> {
        record_bytes(start, Kind::Card)
    }

    /// Checks and opens a card. Its names stay in `bytes`.
    // Inlined, its copies of the description would stay on a firmware's stack while it encrypts.
    #[inline(never)]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let (body, hash) = open_record(bytes, Kind::Card)?;
        let description = versions::read(Format::of(bytes)?, body)?;
        Ok(Self { layout: description.check()?, description, hash })
    }

    /// As [`Self::parse`], without the check of its security. It lets a fuzzer work on rings whose
    /// messages are a few hundred bytes.
    #[cfg(fuzzing)]
    pub fn parse_insecure(bytes: &'a [u8]) -> Result<Self, Error> {
        let (body, hash) = open_record(bytes, Kind::Card)?;
        let description = versions::read(Format::of(bytes)?, body)?;
        Ok(Self { layout: Layout::new(&description.shape, &description.plan)?, description, hash })
    }

    /// The id that ties queries and responses to this card.
    pub fn id(&self) -> Id {
        Id::truncating(&self.hash)
    }

    /// The id that its keys carry: its own, or that of the set which it shares with other cards.
    pub fn keys_id(&self) -> Id {
        self.description.shared_keys().map_or(self.id(), SharedKeys::id)
    }

    /// The number of its set of keys, if other cards share that. One upload then serves all of a server's cards
    /// with this number, and the client's secret has to be [bound](crate::Secret::for_origin) to that server.
    pub fn shared_keys(&self) -> Option<u8> {
        self.description.shared_keys().map(|set| set.number)
    }

    /// The version of the wire format that this card and its messages are in.
    pub fn format(&self) -> Format {
        self.description.format
    }

    /// The values in a row.
    pub fn features(&self) -> usize {
        self.description.row_length()
    }

    /// The features' names, if the model has them.
    pub fn feature_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.description.names.features.split_terminator(Names::END)
    }

    /// The categories that a feature's values 0, 1, 2, … stand for, if the model names them.
    pub fn categories(&self, feature: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        self.description.names.list(feature).categories()
    }

    /// What to do with a value that is none of a feature's categories.
    pub fn unlisted(&self, feature: usize) -> Unlisted {
        self.description.names.list(feature).unlisted
    }

    /// Whether a feature is any text. Its value is then [CatBoost's hash](crate::category_hash) of that, as a number.
    pub fn is_hashed(&self, feature: usize) -> bool {
        self.description.names.list(feature).is_hashed()
    }

    /// The unit of a feature that is a date. Its value is the count of those since the start of 1970 in UTC.
    pub fn date_unit(&self, feature: usize) -> Option<DateUnit> {
        self.description.names.list(feature).date_unit()
    }

    /// A classifier's labels. A regressor has none.
    pub fn labels(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.description.names.labels()
    }

    /// Whether predictions come with the probability of each class.
    pub fn has_probabilities(&self) -> bool {
        self.decoder().has_probabilities()
    }

    /// Whether each output is a label that a row has (1) or lacks (0). Such a card names no labels.
    pub fn is_multi_label(&self) -> bool {
        self.decoder().is_multi_label()
    }

    /// The type of the features.
    pub fn precision(&self) -> Precision {
        self.description.shape.precision
    }

    /// How features are compared.
    pub fn protocol(&self) -> Protocol {
        self.description.plan.operator.protocol()
    }

    /// The degree of the ring.
    pub fn degree(&self) -> usize {
        self.layout.degree
    }

    /// The bits of the largest modulus, special primes included.
    pub fn modulus_bits(&self) -> u32 {
        let keys = self.description.keys.iter().map(|key| key.all_primes() as u32 * PRIME_BITS);
        keys.fold(self.description.plan.sent_bits(), u32::max)
    }

    /// The most rows in one query.
    pub fn batch(&self) -> usize {
        self.description.shape.batch as usize
    }

    /// The totals that a response holds for each row.
    pub fn totals(&self) -> usize {
        self.description.shape.totals()
    }

    /// The [values](Prediction::value) of a regressor's prediction. They are as many as its totals, unless it averages
    /// members after their links.
    pub fn outputs(&self) -> usize {
        self.decoder().outputs()
    }

    /// Reads one row's [totals](Self::totals) as a prediction.
    pub fn prediction<'b>(&'b self, totals: &'b [u64]) -> Result<Prediction<'b>, Error> {
        self.decoder().prediction(totals)
    }

    /// What gives its totals their meaning.
    #[doc(hidden)]
    pub fn decoder(&self) -> Decoder<'_> {
        let Description { shape, decoding, chain, names, .. } = &self.description;
        Decoder { shape, decoding: *decoding, chain: *chain, names }
    }

    /// Checks rows, given end to end, and counts them.
    pub fn check_rows(&self, values: &[Value]) -> Result<usize, Error> {
        Value::check_rows(values, self.features(), self.precision())
    }

    /// The body, for the other crates of this workspace.
    #[doc(hidden)]
    pub fn description(&self) -> &Description<'a> {
        &self.description
    }
}
