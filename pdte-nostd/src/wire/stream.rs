//! Messages as streams, through a chunk of the caller's size. The checksum takes a chunk at a time.

use core::ops::Range;

use embedded_io::{Error as _, ErrorKind, Read, Write};
use sha2::{Digest, Sha256};

use super::forms::bits;
use super::hasher::Hasher;
use super::{CHECKSUM_BYTES, Header, Id, PADDED, Stamp};
use crate::{Error, Format, Kind};

/// Is given a whole message, and writes all or a part of it. A whole one goes in whole chunks, but for the last.
pub(crate) struct Writer<'a, W> {
    sink: &'a mut W,
    chunk: &'a mut [u8],
    filled: usize,
    /// Where in the message the chunk starts.
    position: u64,
    /// What is computed of the message, and hashed.
    part: Range<u64>,
    /// Where within that writing starts.
    written_from: u64,
    /// Where the checksum starts, once that is known.
    checksum_at: u64,
    /// It has taken all that the checksum covers before the part, and as much as is written of that.
    hasher: Hasher,
}

impl<'a, W: Write> Writer<'a, W> {
    /// For a whole message. The chunk is not empty.
    pub fn new(sink: &'a mut W, chunk: &'a mut [u8]) -> Self {
        Self::of_part(sink, chunk, 0..u64::MAX, 0, Hasher::new())
    }

    /// For a part of one, with the hasher that the part before it finished with.
    pub fn of_part(
        sink: &'a mut W,
        chunk: &'a mut [u8],
        part: Range<u64>,
        written_from: u64,
        hasher: Hasher,
    ) -> Self {
        Self { sink, chunk, filled: 0, position: 0, part, written_from, checksum_at: u64::MAX, hasher }
    }

    /// What comes before the ciphertexts.
    pub fn head(&mut self, format: Format, header: Header, stamp: Option<Stamp>) -> Result<(), Error> {
        self.bytes(&header.to_bytes(format))?;
        stamp.map_or(Ok(()), |stamp| self.bytes(&stamp.to_bytes()))
    }

    /// Passes over the next bytes if none of them is in the part, so that they need not be computed.
    pub fn skips(&mut self, bytes: usize) -> Result<bool, Error> {
        let start = self.position + self.filled as u64;
        let is_outside = start + bytes as u64 <= self.part.start || self.part.end <= start;
        if is_outside {
            self.drain()?;
            self.position += bytes as u64;
        }
        Ok(is_outside)
    }

    #[inline(always)]
    fn byte(&mut self, byte: u8) -> Result<(), Error> {
        self.chunk[self.filled] = byte;
        self.filled += 1;
        if self.filled == self.chunk.len() { self.drain() } else { Ok(()) }
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        bytes.iter().try_for_each(|&byte| self.byte(byte))
    }

    /// Writes numbers that are under `bound`. No branch depends on them.
    pub fn list(&mut self, bound: u32, numbers: impl Iterator<Item = u32>) -> Result<(), Error> {
        let (each, mut pending, mut pending_bits) = (bits(bound), 0u64, 0);
        for number in numbers {
            pending |= u64::from(number) << pending_bits;
            pending_bits += each;
            while pending_bits >= 8 {
                self.byte(pending as u8)?;
                (pending, pending_bits) = (pending >> 8, pending_bits - 8);
            }
        }
        if pending_bits > 0 { self.byte(pending as u8) } else { Ok(()) }
    }

    /// Ends with the checksum. For a part that stops short of that it is wrong, and is not written.
    pub fn finish(&mut self) -> Result<(), Error> {
        self.checksum_at = self.position + self.filled as u64;
        let hash = self.hasher.hash_with(&self.chunk[self.unhashed()]);
        self.bytes(&Id::truncating(&hash).0)?;
        self.drain()?;
        self.sink.flush().map_err(|error| Error::Io(error.kind()))
    }

    /// The hasher for the next part.
    pub fn into_hasher(self) -> Hasher {
        self.hasher
    }

    /// The chunk's bytes that lie in the part, and that the checksum covers.
    fn unhashed(&self) -> Range<usize> {
        self.in_chunk(self.part.start.min(self.checksum_at)..self.part.end.min(self.checksum_at))
    }

    /// Where the chunk holds a stretch of the message.
    fn in_chunk(&self, stretch: Range<u64>) -> Range<usize> {
        let index = |place: u64| place.saturating_sub(self.position).min(self.filled as u64) as usize;
        index(stretch.start)..index(stretch.end)
    }

    /// As `write_all`, which would panic on a sink that takes nothing.
    #[inline(never)]
    fn drain(&mut self) -> Result<(), Error> {
        self.hasher.update(&self.chunk[self.unhashed()]);
        let mut rest = &self.chunk[self.in_chunk(self.written_from..self.part.end)];
        self.position += core::mem::take(&mut self.filled) as u64;
        while !rest.is_empty() {
            let written = self.sink.write(rest).map_err(|error| Error::Io(error.kind()))?;
            rest = rest.get(written..).filter(|_| written > 0).ok_or(Error::Io(ErrorKind::WriteZero))?;
        }
        Ok(())
    }
}

/// Reads a message, and never a byte past its end.
pub(crate) struct Reader<'a, R> {
    source: &'a mut R,
    chunk: &'a mut [u8],
    /// The chunk's bytes that are yet to be taken. Those before them are yet to be hashed.
    buffered: Range<usize>,
    /// The bytes that the message is known to have beyond the buffered ones.
    unread: u64,
    hasher: Sha256,
    /// What was wrong with a list.
    fault: Option<Error>,
}

impl<'a, R: Read> Reader<'a, R> {
    /// Reads and checks the header, from which `message_bytes` gives the size. The chunk is not empty.
    pub fn new(
        source: &'a mut R,
        chunk: &'a mut [u8],
        format: Format,
        kind: Kind,
        message_bytes: impl FnOnce(&Header) -> Result<u64, Error>,
    ) -> Result<(Self, Header), Error> {
        let unread = Header::BYTES as u64;
        let mut reader = Self { source, chunk, buffered: 0..0, unread, hasher: Sha256::new(), fault: None };
        let mut bytes = [0; Header::BYTES];
        let (preamble, rest) = bytes.split_at_mut(6);
        reader.bytes(preamble)?;
        kind.check(preamble)?;
        reader.bytes(rest)?;
        let header = Header::parse(&bytes, kind)?;
        format.check(&bytes)?;
        reader.unread = message_bytes(&header)? - unread;
        Ok((reader, header))
    }

    #[inline(always)]
    fn byte(&mut self) -> Result<u8, Error> {
        if self.buffered.is_empty() {
            self.refill()?;
        }
        self.buffered.start += 1;
        Ok(self.chunk[self.buffered.start - 1])
    }

    #[inline(never)]
    fn refill(&mut self) -> Result<(), Error> {
        self.hasher.update(&self.chunk[..core::mem::take(&mut self.buffered).end]);
        let wanted = self.unread.min(self.chunk.len() as u64) as usize;
        let read = self.source.read(&mut self.chunk[..wanted]).map_err(|error| Error::Io(error.kind()))?;
        self.buffered = 0..read.min(wanted);
        self.unread -= self.buffered.end as u64;
        if self.buffered.is_empty() { Err(Error::Truncated) } else { Ok(()) }
    }

    fn bytes(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        bytes.iter_mut().try_for_each(|place| self.byte().map(|byte| *place = byte))
    }

    /// Reads what follows the header, in a version that has that.
    pub fn stamp(&mut self) -> Result<Stamp, Error> {
        let mut bytes = [0; Stamp::BYTES];
        self.bytes(&mut bytes).and_then(|()| Stamp::parse(&bytes))
    }

    /// Reads a message that is not wanted to its end, and gives the reason, unless the message is corrupted.
    pub fn refuse(mut self, reason: Error) -> Error {
        let before_checksum =
            (self.unread + self.buffered.len() as u64).saturating_sub(CHECKSUM_BYTES as u64);
        let passed = (0..before_checksum).try_for_each(|_| self.byte().map(drop));
        passed.and_then(|()| self.finish()).err().unwrap_or(reason)
    }

    /// Reads `count` numbers, and hands on each with its index. One that is not under `bound` reads as
    /// zero, and is reported by [`Self::finish`], where the checksum can tell it from corruption.
    pub fn list(&mut self, bound: u32, count: usize, mut take: impl FnMut(usize, u32)) -> Result<(), Error> {
        let (each, mut pending, mut pending_bits) = (bits(bound), 0u64, 0);
        let mut is_unreduced = false;
        for index in 0..count {
            while pending_bits < each {
                pending |= u64::from(self.byte()?) << pending_bits;
                pending_bits += 8;
            }
            let number = pending as u32 & ((1 << each) - 1);
            (pending, pending_bits) = (pending >> each, pending_bits - each);
            is_unreduced |= number >= bound;
            take(index, if number < bound { number } else { 0 });
        }
        self.fault =
            self.fault.or(is_unreduced.then_some(Error::Unreduced)).or((pending != 0).then_some(PADDED));
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), Error> {
        let expected = Id::checksum(self.hasher.clone().chain_update(&self.chunk[..self.buffered.start]));
        let mut found = Id(Default::default());
        self.bytes(&mut found.0)?;
        if found == expected { self.fault.map_or(Ok(()), Err) } else { Err(Error::Checksum) }
    }
}
