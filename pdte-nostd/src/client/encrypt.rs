//! Encryption.
//!
//! A query lives modulo t·Q, unless its card has it sent [modulo Q](crate::parameters::QueryModulus::Same). Its
//! payload, Q·m, is then zero modulo every prime, and modulo t it is added in the slots, where m is only bits.
//! So m's coefficients never need room of their own.

use embedded_io::Write;
use rand_core::CryptoRng;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::ternary::Ternary;
use super::{Awaited, Client, Purpose, Workspace};
use crate::bfv::modulus::{Modulus, PLAIN};
use crate::bfv::{Factor, PLAIN_MODULUS, PRIMES, ntt};
use crate::wire::Stamp;
use crate::wire::forms::SeededForm;
use crate::wire::stream::Writer;
use crate::{Error, Header, Id, Kind, Value};

impl Client<'_> {
    /// Streams out a query for one row, or for up to [`Card::batch`](crate::Card::batch) rows given
    /// end to end. Bad rows are refused before anything is written.
    ///
    /// It takes 32 bytes from `rng`, and sends none of them. If they repeat, the server can see
    /// whether two queries hold the very same rows, and nothing more.
    ///
    /// From now on the client [awaits](Self::awaited) this query's response, and no earlier one.
    pub fn encrypt(
        &self,
        values: &[Value],
        rng: &mut (impl CryptoRng + ?Sized),
        workspace: &mut Workspace,
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        self.encrypt_in_run(values, 0, true, rng, workspace, sink)
    }

    /// The same for one of several queries, whose responses are then opened only in their order. `place` counts them
    /// from 0, and `is_last` marks the end. Any number may leave before the first response comes.
    pub fn encrypt_in_run(
        &self,
        values: &[Value],
        place: u32,
        is_last: bool,
        rng: &mut (impl CryptoRng + ?Sized),
        workspace: &mut Workspace,
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        self.check_bound()?;
        let rows = self.card.check_rows(values)?;
        if rows > self.card.batch() {
            return Err(Error::Rows { rows, most: self.card.batch() });
        }
        self.card.check_sizes(rows, self.message_limit)?;
        let (layout, plan) = (&self.card.layout, &self.card.description.plan);
        let (scratch, chunk) = workspace.lend(self.card)?;
        let (nonce, q) = (nonce(values, rng), PLAIN.product(&PRIMES[..plan.sent_primes()]));
        let stamp =
            self.card.format().has_stamps().then(|| self.stamp(&nonce, place, is_last)).transpose()?;
        let header =
            Header { kind: Kind::Query, card: self.card.id(), key: self.key_id(), rows: rows as u32 };
        let mut writer = Writer::new(sink, chunk);
        writer.head(self.card.format(), header, stamp)?;
        let rounds_payload = !plan.sends_plain_factor();
        let s = Ternary::keep(self.secret_coefficients(1), scratch.flags);

        for ciphertext in 0..layout.query_ciphertexts(rows) {
            let add_plaintext = |times, transform: &mut [u32]| {
                layout.add_plaintext(ciphertext, self.card.description.categorical, values, times, transform);
            };
            if rounds_payload {
                scratch.second.fill(0);
                add_plaintext(q, scratch.second);
            }
            let seed = self.query_seed(&nonce, ciphertext);
            let form = SeededForm::of_query(layout, plan, ciphertext);
            self.write_ciphertext(&mut writer, &seed, form, scratch.work, |factor, work| {
                s.mask(&seed, factor, work);
                let work = ntt::thin(factor.modulus(), work, form.spacing());
                if factor == Factor::Plain {
                    return add_plaintext(PLAIN.sub(0, q), work);
                }
                ntt::inverse(factor.modulus(), work);
                if rounds_payload {
                    subtract_rounded(factor.modulus(), work, scratch.second);
                }
            })?;
        }
        writer.finish()
    }

    /// The first query of a run names it. The tag derives as a seed does, so that it shows no more, and still tells
    /// different rows apart if the generator repeats.
    fn stamp(&self, nonce: &[u8; 32], place: u32, is_last: bool) -> Result<Stamp, Error> {
        if place > 0 {
            let tag = self.awaited().tag().ok_or(Error::OutOfOrder { due: 0, found: place })?;
            return Ok(Stamp { tag, place, is_last });
        }
        let tag = Id::truncating(&self.seed(Purpose::Tag, &[&self.card.hash, nonce]));
        let stamp = Stamp { tag, place, is_last };
        self.set_awaited(Awaited::stamped(stamp));
        Ok(stamp)
    }
}

/// Subtracts the payload of a query modulo Q, given Q·m modulo t. It is round(Q·m / t) = (Q·m - [Q·m]_t) / t,
/// which modulo each prime of Q is -[Q·m]_t / t.
fn subtract_rounded(modulus: Modulus, coefficients: &mut [u32], remainders: &[u32]) {
    let over_t = modulus.montgomery(modulus.invert(PLAIN_MODULUS));
    for (coefficient, &remainder) in coefficients.iter_mut().zip(remainders) {
        let term = modulus.mul_montgomery(modulus.lift(PLAIN.center(remainder)), over_t);
        *coefficient = modulus.add(*coefficient, term);
    }
}

/// What sets a query apart from all others: fresh randomness, and its rows in case that fails.
fn nonce(values: &[Value], rng: &mut (impl CryptoRng + ?Sized)) -> Zeroizing<[u8; 32]> {
    let mut fresh = Zeroizing::new([0; 32]);
    rng.fill_bytes(&mut *fresh);
    let mut hasher = Sha256::new_with_prefix(&fresh);
    for value in values {
        hasher.update(value.code.to_le_bytes());
        hasher.update(value.present.to_le_bytes());
    }
    Zeroizing::new(hasher.finalize().into())
}
