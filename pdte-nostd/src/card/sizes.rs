//! The size of each message, which follows from the card and the message's header.

use super::Card;
use crate::wire::Stamp;
use crate::wire::forms::{key_bytes, query_bytes, response_bytes};
use crate::{Error, Header, Kind};

impl Card<'_> {
    /// The size of the keys on the wire.
    pub fn key_bytes(&self) -> u64 {
        key_bytes(&self.description.plan, self.description.keys.iter().copied())
    }

    /// The size of a query for this many rows, up to [`Self::batch`].
    pub fn query_bytes(&self, rows: usize) -> u64 {
        self.stamp_bytes() as u64 + query_bytes(&self.layout, &self.description.plan, rows.min(self.batch()))
    }

    /// The size of the response to such a query.
    pub fn response_bytes(&self, rows: usize) -> u64 {
        self.stamp_bytes() as u64 + response_bytes(&self.layout, rows.min(self.batch()))
    }

    pub(crate) fn stamp_bytes(&self) -> usize {
        if self.format().has_stamps() { Stamp::BYTES } else { 0 }
    }

    /// Refuses keys, a query of this many rows, or its response, of more than `most` bytes.
    pub fn check_sizes(&self, rows: usize, most: u64) -> Result<(), Error> {
        let sizes = [
            (Kind::Keys, self.key_bytes()),
            (Kind::Query, self.query_bytes(rows)),
            (Kind::Response, self.response_bytes(rows)),
        ];
        match sizes.into_iter().find(|&(_, bytes)| bytes > most) {
            Some((kind, bytes)) => Err(Error::MessageLimit { kind, bytes, most }),
            None => Ok(()),
        }
    }

    /// The most rows in a query whose messages take at most this many bytes each.
    #[doc(hidden)]
    pub fn batch_within(&self, most: u64) -> Result<usize, Error> {
        self.check_sizes(1, most)?;
        Ok((1..=self.batch()).take_while(|&rows| self.check_sizes(rows, most).is_ok()).count())
    }
}

impl Header {
    /// Takes its message from the front of several that stand end to end.
    #[doc(hidden)]
    pub fn split_off<'a>(&self, messages: &mut &'a [u8], card: &Card) -> Result<&'a [u8], Error> {
        let size = usize::try_from(self.message_bytes(card)?).unwrap_or(usize::MAX);
        messages.split_off(..size).ok_or(Error::Truncated)
    }

    /// The size of the whole message, if the header fits the card.
    pub fn message_bytes(&self, card: &Card) -> Result<u64, Error> {
        let rows = self.rows as usize;
        match self.kind {
            Kind::Keys if self.card == card.keys_id() => Ok(card.key_bytes()),
            _ if self.kind == Kind::Keys || self.card != card.id() => Err(Error::WrongCard),
            _ if rows == 0 || rows > card.batch() => Err(Error::Rows { rows, most: card.batch() }),
            Kind::Query => Ok(card.query_bytes(rows)),
            _ => Ok(card.response_bytes(rows)),
        }
    }
}
