//! Encryption.

use embedded_io::Write;
use rand_core::CryptoRng;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::{Client, Purpose, Workspace, add_multiple};
use crate::bfv::modulus::{Modulus, PLAIN};
use crate::bfv::{PLAIN_MODULUS, PRIMES};
use crate::constant_time::publish;
use crate::wire::stream::Writer;
use crate::{Error, Kind, Value};

impl Client<'_> {
    /// Streams out a query for one row, or for up to [`Card::batch`](crate::Card::batch) rows given
    /// end to end. Bad rows are refused before anything is written.
    ///
    /// It takes 32 bytes from `rng`, and sends none of them. If they repeat, the server can see
    /// whether two queries hold the very same rows, and nothing more.
    pub fn encrypt(
        &self,
        values: &[Value],
        rng: &mut (impl CryptoRng + ?Sized),
        workspace: &mut Workspace,
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        let rows = self.card.check_rows(values)?;
        if rows > self.card.batch() {
            return Err(Error::Rows { rows, most: self.card.batch() });
        }
        self.card.check_sizes(rows, self.message_limit)?;
        let (layout, categorical) = (&self.card.layout, self.card.description.categorical);
        let primes = &PRIMES[..self.card.description.plan.query_primes()];
        let (scratch, chunk) = workspace.lend(layout.degree)?;
        let mut writer = Writer::new(sink, chunk, self.card.format(), self.header(Kind::Query, rows))?;
        let nonce = nonce(values, rng);

        for ciphertext in 0..layout.query_ciphertexts(rows) {
            layout.encode_query(ciphertext, categorical, values, scratch.work, scratch.message);
            // round(Q·m / t) = (Q·m - [Q·m]_t) / t, which modulo each prime of Q is -[Q·m]_t / t.
            let q = PLAIN.product(primes);
            scratch.message.iter_mut().for_each(|m| *m = PLAIN.mul(*m, q));

            let index = (ciphertext as u32).to_le_bytes();
            let seed = publish(self.secret.derive(Purpose::QuerySeed, &[&*nonce, &index]).as_bytes());
            writer.bytes(&seed)?;
            for (prime, modulus) in primes.iter().copied().map(Modulus::new).enumerate() {
                self.encrypt_zero(&seed, prime, scratch.work);
                let factor = modulus.sub(0, modulus.invert(PLAIN_MODULUS));
                add_multiple(modulus, scratch.work, factor, scratch.message.iter().map(|&m| PLAIN.center(m)));
                writer.polynomial(scratch.work)?;
            }
        }
        writer.finish()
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
