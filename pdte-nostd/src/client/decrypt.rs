//! Decryption.

use embedded_io::Read;
use zeroize::Zeroize;

use super::tally::Tally;
use super::workspace::Scratch;
use super::{Client, Workspace, ternary};
use crate::bfv::modulus::{Modulus, PLAIN};
use crate::bfv::{PLAIN_MODULUS, PRIMES, ntt, slots};
use crate::wire::forms::SealedForm;
use crate::wire::stream::Reader;
use crate::{Error, Kind};

/// The modulus of every response.
const MODULUS: Modulus = Modulus::new(PRIMES[0]);

impl Client<'_> {
    /// Streams in a response, and gives the number of its rows.
    ///
    /// Each row's [`Card::totals`](crate::Card::totals) are written end to end, for
    /// [`Card::prediction`](crate::Card::prediction) to read. After an error they are all zero.
    ///
    /// A response that is not the [awaited](Self::awaited) one is read to its end and refused. The right one may
    /// then still come.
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
        observe: impl FnMut(&mut dyn Iterator<Item = u32>),
    ) -> Result<usize, Error> {
        totals.fill(0);
        self.accumulate(workspace, source, totals, observe).inspect_err(|_| totals.zeroize())
    }

    fn accumulate(
        &self,
        workspace: &mut Workspace,
        source: &mut impl Read,
        totals: &mut [u64],
        mut observe: impl FnMut(&mut dyn Iterator<Item = u32>),
    ) -> Result<usize, Error> {
        self.check_bound()?;
        let layout = &self.card.layout;
        let (mut scratch, chunk) = workspace.lend(self.card)?;
        let (mut reader, header) =
            Reader::new(source, chunk, self.card.format(), Kind::Response, |header| {
                header.message_bytes(self.card)
            })?;
        if !self.has_key(header.key) {
            return Err(Error::WrongKey);
        }
        let stamp = self.card.format().has_stamps().then(|| reader.stamp()).transpose()?;
        let next = match stamp.map_or(Ok(self.awaited()), |stamp| self.awaited().after(stamp)) {
            Ok(next) => next,
            Err(reason) => return Err(reader.refuse(reason)),
        };
        let rows = header.rows as usize;
        let needed = rows * self.card.totals();
        let totals =
            totals.get_mut(..needed).ok_or(Error::ShortBuffer { buffer: "list of totals", needed })?;

        let (mut tally, degree) = (Tally::new(&layout.shape, totals), layout.response_degree());
        for ciphertext in 0..layout.response_ciphertexts(rows) {
            self.open(&mut reader, &mut scratch)?;
            let plaintext = &mut scratch.work[..degree];
            if layout.has_slots() {
                ntt::forward(PLAIN, plaintext);
            }
            let value =
                |index| plaintext[if layout.has_slots() { slots::entry(index, degree) } else { index }];
            observe(&mut (0..degree).map(value));
            layout.for_each_output(ciphertext, rows, |output| {
                tally.add(output, value(output.index), scratch.flags);
            });
        }
        reader.finish()?;
        tally.finish()?;
        self.set_awaited(next);
        Ok(rows)
    }

    /// Reads one ciphertext, and leaves its plaintext's coefficients at the start of `scratch.work`.
    fn open(&self, reader: &mut Reader<impl Read>, scratch: &mut Scratch) -> Result<(), Error> {
        let form = SealedForm::of(&self.card.layout);
        let work = &mut scratch.work[..form.degree];
        ternary::transform(MODULUS, self.secret_coefficients(self.card.layout.narrowing()), work);
        if form.is_transformed {
            reader
                .list(MODULUS.value(), form.degree, |entry, c1| work[entry] = MODULUS.mul(work[entry], c1))?;
        } else {
            reader.list(MODULUS.value(), form.degree, |power, c1| scratch.second[power] = c1)?;
            ntt::forward(MODULUS, scratch.second);
            work.iter_mut().zip(&*scratch.second).for_each(|(s, &c1)| *s = MODULUS.mul(*s, c1));
        }
        let product = ntt::thin(MODULUS, work, form.degree / form.plaintext_degree);
        ntt::inverse(MODULUS, product);

        // round(t·x / q) = (t·x - [t·x]_q) / q, which modulo t is -[t·x]_q / q.
        let factor = PLAIN.sub(0, PLAIN.invert(MODULUS.value()));
        reader.list(form.c0_bound(), form.plaintext_degree, |power, c0| {
            let phase = product[power].wrapping_add(form.restore(c0));
            let remainder = MODULUS.center(MODULUS.mul(phase, PLAIN_MODULUS));
            product[power] = PLAIN.mul((remainder as u32).wrapping_add(PLAIN_MODULUS << 14), factor);
        })
    }
}
