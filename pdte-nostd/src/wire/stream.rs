//! Messages as streams, through a chunk of the caller's size.

use embedded_io::{Error as _, ErrorKind, Read, Write};
use sha2::{Digest, Sha256};

use super::{CHECKSUM_BYTES, Header, Id, Quad, pack, unpack};
use crate::{Card, Error, Format, Kind};

/// Writes a message in whole chunks, but for the last.
pub(crate) struct Writer<'a, W> {
    sink: &'a mut W,
    chunk: &'a mut [u8],
    filled: usize,
    hasher: Sha256,
}

impl<'a, W: Write> Writer<'a, W> {
    /// Starts a message. The chunk is not empty.
    pub fn new(sink: &'a mut W, chunk: &'a mut [u8], format: Format, header: Header) -> Result<Self, Error> {
        let mut writer = Self { sink, chunk, filled: 0, hasher: Sha256::new() };
        writer.bytes(&header.to_bytes(format))?;
        Ok(writer)
    }

    pub fn bytes(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        self.hasher.update(bytes);
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(self.chunk.len() - self.filled));
            self.chunk[self.filled..][..now.len()].copy_from_slice(now);
            (self.filled, bytes) = (self.filled + now.len(), later);
            if self.filled == self.chunk.len() {
                self.drain()?;
            }
        }
        Ok(())
    }

    pub fn polynomial(&mut self, coefficients: &[u32]) -> Result<(), Error> {
        coefficients.as_chunks().0.iter().try_for_each(|four| self.bytes(&pack(four)))
    }

    pub fn finish(mut self) -> Result<(), Error> {
        self.bytes(&Id::checksum(self.hasher.clone()).0)?;
        self.drain()?;
        self.sink.flush().map_err(|error| Error::Io(error.kind()))
    }

    /// As `write_all`, which would panic on a sink that takes nothing.
    fn drain(&mut self) -> Result<(), Error> {
        let mut rest = &self.chunk[..core::mem::take(&mut self.filled)];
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
    buffered: core::ops::Range<usize>,
    /// The bytes that the message is known to have beyond the buffered ones.
    unread: u64,
    hasher: Sha256,
    unreduced: bool,
}

impl<'a, R: Read> Reader<'a, R> {
    /// Reads and checks the header. The chunk is not empty.
    pub fn new(
        source: &'a mut R,
        chunk: &'a mut [u8],
        card: &Card,
        kind: Kind,
    ) -> Result<(Self, Header), Error> {
        let unread = Header::BYTES as u64;
        let mut reader =
            Self { source, chunk, buffered: 0..0, unread, hasher: Sha256::new(), unreduced: false };
        let mut bytes = [0; Header::BYTES];
        let (preamble, rest) = bytes.split_at_mut(6);
        reader.bytes(preamble)?;
        kind.check(preamble)?;
        reader.bytes(rest)?;
        let header = Header::parse(&bytes, kind)?;
        card.format().check(&bytes)?;
        reader.unread = header.message_bytes(card)? - unread;
        Ok((reader, header))
    }

    fn bytes(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        for byte in bytes.iter_mut() {
            if self.buffered.is_empty() {
                let wanted = self.unread.min(self.chunk.len() as u64) as usize;
                let read =
                    self.source.read(&mut self.chunk[..wanted]).map_err(|error| Error::Io(error.kind()))?;
                self.buffered = 0..read.min(wanted);
                self.unread -= self.buffered.end as u64;
            }
            *byte = self.chunk[self.buffered.next().ok_or(Error::Truncated)?];
        }
        self.hasher.update(bytes);
        Ok(())
    }

    /// Reads a polynomial modulo `prime`. A coefficient that is not reduced reads as zero, and is
    /// reported by [`Self::finish`], where the checksum can tell it from corruption.
    pub fn polynomial(&mut self, prime: u32, coefficients: &mut [u32]) -> Result<(), Error> {
        for four in coefficients.as_chunks_mut().0 {
            let mut quad = Quad::default();
            self.bytes(&mut quad)?;
            *four = unpack(&quad);
            if four.iter().any(|&coefficient| coefficient >= prime) {
                (self.unreduced, *four) = (true, [0; 4]);
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), Error> {
        let expected = Id::checksum(self.hasher.clone());
        let mut found = [0; CHECKSUM_BYTES];
        self.bytes(&mut found)?;
        match (Id(found) == expected, self.unreduced) {
            (false, _) => Err(Error::Checksum),
            (true, true) => Err(Error::Unreduced),
            (true, false) => Ok(()),
        }
    }
}
