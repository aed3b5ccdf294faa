//! The client's secret, and what is derived from it.

use core::fmt;

use rand_core::CryptoRng;
use sha2::{Digest, Sha256};
use zeroize::{Zeroize, Zeroizing};

use crate::card::Binding;
use crate::wire::{CHECKSUM_BYTES, RECORD_HEAD_BYTES, open_secret, seal_secret};
use crate::{Card, Error};

/// All that a client has to keep: 32 bytes. They are wiped on drop and never printed.
///
/// One secret serves any number of cards, with an independent key for each card or set of shared keys. Cards are
/// public, so a client of several servers, or of a card with shared keys, also needs [`Self::for_origin`].
#[derive(Clone)]
pub struct Secret {
    bytes: [u8; 32],
    /// Whether it came from [`Self::for_origin`]. That is not stored with it.
    pub(super) is_bound: bool,
}

/// What a derived seed is for. The wire format fixes the numbers.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    CardId = 0,
    Polynomial = 1,
    KeyId = 2,
    KeySeeds = 3,
    Error = 4,
    Card = 5,
    QuerySeed = 6,
    Origin = 7,
    NarrowPolynomial = 8,
    OriginOfSet = 9,
    Set = 10,
    PublicKeySeed = 11,
    SwitchingKeySeed = 12,
    CardQuerySeed = 13,
    Tag = 14,
}

impl Secret {
    /// The size of [`Self::to_message`].
    pub const MESSAGE_BYTES: usize = RECORD_HEAD_BYTES + 32 + CHECKSUM_BYTES;

    /// Draws a new secret.
    pub fn generate(rng: &mut (impl CryptoRng + ?Sized)) -> Self {
        let mut secret = Self::from_bytes([0; 32]);
        rng.fill_bytes(&mut secret.bytes);
        secret
    }

    /// Restores a secret from [`Self::as_bytes`].
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self { bytes, is_bound: false }
    }

    /// The bare bytes, for a device's key store.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.bytes
    }

    /// The secret with a magic, a version and a checksum, for a file.
    pub fn to_message(&self) -> Zeroizing<[u8; Self::MESSAGE_BYTES]> {
        let mut message = Zeroizing::new([0; Self::MESSAGE_BYTES]);
        seal_secret(&self.bytes, &mut *message);
        message
    }

    /// Restores a secret from [`Self::to_message`].
    pub fn from_message(message: &[u8]) -> Result<Self, Error> {
        match open_secret(message)?.split_first_chunk() {
            Some((&bytes, [])) => Ok(Self::from_bytes(bytes)),
            Some(_) => Err(Error::Oversized(Self::MESSAGE_BYTES as u64)),
            None => Err(Error::Truncated),
        }
    }

    /// The secret to use with one server and the card that it presents. Another server that presents
    /// the same card then gets an unrelated key: it cannot recognise the client, and breaking that key
    /// opens nothing that was sent to the first. With [shared keys](Card::shared_keys) it is the same for all of the
    /// server's cards that share them. Store the original, and derive this one after each start.
    ///
    /// Write `origin` as a browser does, so that all clients agree: the scheme and the host in lower
    /// case, and the port unless it is the default, as in `https://example.org:8443`. On another kind
    /// of link, use any name that the link proves the server to have.
    pub fn for_origin(&self, origin: &str, card: &Card) -> Self {
        let (names_a_server, origin) = (!origin.is_empty(), Sha256::digest(origin));
        let mut bound = match card.description.binding {
            // The whole hash goes in for both, or a server could fall back on the weaker.
            Binding::CardId | Binding::CardHash => self.derive(Purpose::Origin, &[&origin, &card.hash]),
            Binding::Shared(set) => self.derive(Purpose::OriginOfSet, &[&origin, &[set.number]]),
        };
        bound.is_bound = names_a_server;
        bound
    }

    /// The secret for one card alone, or for one set of shared keys.
    pub(super) fn for_card(&self, card: &Card) -> Self {
        match card.description.binding {
            Binding::CardId => self.derive(Purpose::CardId, &[&card.id().0]),
            Binding::CardHash => self.derive(Purpose::Card, &[&card.hash]),
            Binding::Shared(set) => self.derive(Purpose::Set, &[&[set.number]]),
        }
    }

    /// An independent secret. Each purpose has a context of one length, so none extends another.
    pub(super) fn derive(&self, purpose: Purpose, context: &[&[u8]]) -> Self {
        let mut hasher = Sha256::new_with_prefix(b"pdte 1").chain_update([purpose as u8]);
        hasher.update(self.as_bytes());
        context.iter().for_each(|part| hasher.update(part));
        Self::from_bytes(hasher.finalize().into())
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.bytes.zeroize();
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}
