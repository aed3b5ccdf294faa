//! The memory that a caller lends to the client.

use zeroize::Zeroize;

use crate::{Card, Error, Format};

/// The words that are enough for any card of a degree: 66 KiB at degree 8192 and 132 KiB at 16384.
/// Cards of version 2 take [about half](Format::workspace_words).
pub const fn workspace_words(degree: usize) -> usize {
    Format::V1.workspace_words(degree)
}

impl Format {
    /// The words that a client needs for the cards of this version and of up to this degree: a
    /// polynomial modulo one prime, and two bits for each slot. That is 34 KiB at degree 8192 and
    /// 68 KiB at 16384. Version 1 takes a second polynomial.
    pub const fn workspace_words(self, degree: usize) -> usize {
        let polynomials = match self {
            Self::V1 => 2,
            Self::V2 => 1,
        };
        polynomials * degree + degree / 16
    }
}

/// Scratch memory for a [`Client`](crate::Client). Every call leaves the words that it used zeroed.
pub struct Workspace<'a> {
    words: &'a mut [u32],
    chunk: &'a mut [u8],
}

/// A workspace cut to a card, and wiped on drop.
pub(super) struct Scratch<'a> {
    pub work: &'a mut [u32],
    /// Two bits for each slot: the secret while encrypting, and the tally's flags while decrypting.
    pub flags: &'a mut [u32],
    /// Empty, but in version 1.
    pub second: &'a mut [u32],
}

impl<'a> Workspace<'a> {
    /// Takes at least [`Card::workspace_words`] words, and a chunk of any size but zero. No read or
    /// write on a stream is longer than the chunk.
    pub fn new(words: &'a mut [u32], chunk: &'a mut [u8]) -> Self {
        Self { words, chunk }
    }

    pub(super) fn lend(&mut self, card: &Card) -> Result<(Scratch<'_>, &mut [u8]), Error> {
        if self.chunk.is_empty() {
            return Err(Error::ShortBuffer { buffer: "chunk", needed: 1 });
        }
        let needed = card.workspace_words();
        let words = self.words.get_mut(..needed).ok_or(Error::ShortBuffer { buffer: "workspace", needed })?;
        let (work, rest) = words.split_at_mut(card.degree());
        let (flags, second) = rest.split_at_mut(card.degree() / 16);
        Ok((Scratch { work, flags, second }, self.chunk))
    }
}

impl Drop for Scratch<'_> {
    fn drop(&mut self) {
        self.work.zeroize();
        self.flags.zeroize();
        self.second.zeroize();
    }
}
