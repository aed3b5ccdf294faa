//! The memory that a caller lends to the client.

use zeroize::Zeroize;

use crate::Error;

/// The words that a client needs at a degree: two polynomials modulo one prime, and two bits for
/// each slot. That is 66 KiB at degree 8192 and 132 KiB at 16384.
pub const fn workspace_words(degree: usize) -> usize {
    2 * degree + degree / 16
}

/// Scratch memory for a [`Client`](crate::Client). Every call leaves the words that it used zeroed.
pub struct Workspace<'a> {
    words: &'a mut [u32],
    chunk: &'a mut [u8],
}

/// A workspace cut to a degree, and wiped on drop.
pub(super) struct Scratch<'a> {
    pub work: &'a mut [u32],
    pub message: &'a mut [u32],
    pub flags: &'a mut [u32],
}

impl<'a> Workspace<'a> {
    /// Takes [`workspace_words`] words for the card's degree, and a chunk of any size but zero.
    /// No read or write on a stream is longer than the chunk.
    pub fn new(words: &'a mut [u32], chunk: &'a mut [u8]) -> Self {
        Self { words, chunk }
    }

    pub(super) fn lend(&mut self, degree: usize) -> Result<(Scratch<'_>, &mut [u8]), Error> {
        if self.chunk.is_empty() {
            return Err(Error::ShortBuffer { buffer: "chunk", needed: 1 });
        }
        let needed = workspace_words(degree);
        let words = self.words.get_mut(..needed).ok_or(Error::ShortBuffer { buffer: "workspace", needed })?;
        let (work, rest) = words.split_at_mut(degree);
        let (message, flags) = rest.split_at_mut(degree);
        Ok((Scratch { work, message, flags }, self.chunk))
    }
}

impl Drop for Scratch<'_> {
    fn drop(&mut self) {
        self.work.zeroize();
        self.message.zeroize();
        self.flags.zeroize();
    }
}
