//! What ties a response to its query.

use serde::{Deserialize, Serialize};

use super::{Format, Header, Id, encode};
use crate::Error;

/// What follows the header of a query, and what its response echoes. The queries for one table of rows are a *run*.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    /// The name of the run.
    pub tag: Id,
    /// The queries before this one in the run.
    #[serde(with = "postcard::fixint::le")]
    pub place: u32,
    /// Whether the run ends with it.
    pub is_last: bool,
}

impl Stamp {
    /// Its size on the wire.
    pub const BYTES: usize = 21;

    /// That of the query or the response that starts with these bytes, if its version has any.
    pub fn of(message: &[u8]) -> Result<Option<Self>, Error> {
        let stamp = message.get(Header::BYTES..).and_then(<[u8]>::first_chunk);
        Format::of(message)?.has_stamps().then(|| Self::parse(stamp.ok_or(Error::Truncated)?)).transpose()
    }

    pub(crate) fn parse(bytes: &[u8; Self::BYTES]) -> Result<Self, Error> {
        postcard::from_bytes(bytes)
            .map_err(|_| Error::Malformed("the mark of its run's end is neither 0 nor 1"))
    }

    pub(crate) fn to_bytes(self) -> [u8; Self::BYTES] {
        encode(&self)
    }
}
