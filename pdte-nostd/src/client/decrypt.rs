//! Decryption.

use embedded_io::Read;
use zeroize::Zeroize;

use super::tally::Tally;
use super::workspace::Scratch;
use super::{Client, Workspace};
use crate::bfv::modulus::{Modulus, PLAIN};
use crate::bfv::{PLAIN_MODULUS, PRIMES, ntt, slots};
use crate::constant_time::declassify;
use crate::wire::stream::Reader;
use crate::{Error, Kind};

/// The modulus of every response.
const MODULUS: Modulus = Modulus::new(PRIMES[0]);

impl Client<'_> {
    /// Streams in a response, and gives the number of its rows.
    ///
    /// Each row's [`Card::totals`](crate::Card::totals) are written end to end, for
    /// [`Card::prediction`](crate::Card::prediction) to read. After an error they are all zero.
    pub fn decrypt(
        &self,
        workspace: &mut Workspace,
        source: &mut impl Read,
        totals: &mut [u64],
    ) -> Result<usize, Error> {
        self.decrypt_observing(workspace, source, totals, |_| ())
    }

    /// As [`Self::decrypt`], showing each whole plaintext: all that a curious client sees.
    #[doc(hidden)]
    pub fn decrypt_observing(
        &self,
        workspace: &mut Workspace,
        source: &mut impl Read,
        totals: &mut [u64],
        observe: impl FnMut(&[u32]),
    ) -> Result<usize, Error> {
        totals.fill(0);
        self.accumulate(workspace, source, totals, observe).inspect_err(|_| totals.zeroize())
    }

    fn accumulate(
        &self,
        workspace: &mut Workspace,
        source: &mut impl Read,
        totals: &mut [u64],
        mut observe: impl FnMut(&[u32]),
    ) -> Result<usize, Error> {
        let layout = &self.card.layout;
        let (mut scratch, chunk) = workspace.lend(layout.degree)?;
        let (mut reader, header) = Reader::new(source, chunk, self.card, Kind::Response)?;
        let difference = header.key.0.iter().zip(self.key_id().0).fold(0, |bits, (a, b)| bits | (a ^ b));
        if declassify(difference.into()) {
            return Err(Error::WrongKey);
        }
        let rows = header.rows as usize;
        let needed = rows * self.card.totals();
        let totals =
            totals.get_mut(..needed).ok_or(Error::ShortBuffer { buffer: "list of totals", needed })?;

        let mut tally = Tally::new(&layout.shape, totals);
        for ciphertext in 0..layout.response_ciphertexts(rows) {
            self.open(&mut reader, &mut scratch)?;
            observe(scratch.message);
            layout.for_each_output(ciphertext, rows, |output| {
                tally.add(output, scratch.message[output.index], scratch.flags);
            });
        }
        reader.finish()?;
        tally.finish().map(|()| rows)
    }

    /// Reads one ciphertext, and leaves its slots or coefficients in `scratch.message`.
    fn open(&self, reader: &mut Reader<impl Read>, scratch: &mut Scratch) -> Result<(), Error> {
        let Scratch { work, message, .. } = scratch;
        reader.polynomial(MODULUS.value(), work)?;
        ntt::forward(MODULUS, work);
        self.expand_secret(MODULUS, message);
        work.iter_mut().zip(&**message).for_each(|(c1, &s)| *c1 = MODULUS.mul(*c1, s));
        ntt::inverse(MODULUS, work);

        // round(t·x / q) = (t·x - [t·x]_q) / q, which modulo t is -[t·x]_q / q.
        reader.polynomial(MODULUS.value(), message)?;
        let factor = PLAIN.sub(0, PLAIN.invert(MODULUS.value()));
        for (phase, &c0) in work.iter_mut().zip(&**message) {
            let remainder = MODULUS.center(MODULUS.mul(MODULUS.add(*phase, c0), PLAIN_MODULUS));
            *phase = PLAIN.mul((remainder as u32).wrapping_add(PLAIN_MODULUS << 14), factor);
        }

        if self.card.layout.has_slots() {
            ntt::forward(PLAIN, work);
            message.iter_mut().zip(slots::entries(work.len())).for_each(|(slot, entry)| *slot = work[entry]);
        } else {
            message.copy_from_slice(work);
        }
        Ok(())
    }
}
