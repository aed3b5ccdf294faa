//! Key generation.

use embedded_io::Write;

use super::{Client, Purpose, Workspace, add_multiple};
use crate::bfv::modulus::Modulus;
use crate::bfv::sample::Sampler;
use crate::bfv::{PRIMES, RELINEARIZATION, ntt};
use crate::wire::stream::Writer;
use crate::{Error, Kind};

impl Client<'_> {
    /// Streams out the public key and the evaluation keys that the card asks for.
    ///
    /// The bytes follow from the secret and the card, so a server that lost them can be sent the
    /// same ones again.
    pub fn write_keys(&self, workspace: &mut Workspace, sink: &mut impl Write) -> Result<(), Error> {
        self.card.check_sizes(1, self.message_limit)?;
        let (scratch, chunk) = workspace.lend(self.card.degree())?;
        let mut writer = Writer::new(sink, chunk, self.card.format(), self.header(Kind::Keys, 0))?;
        let mut seeds = Sampler::new(self.secret.derive(Purpose::KeySeeds, &[]).as_bytes(), 0);

        let seed = seeds.seed();
        writer.bytes(&seed)?;
        for prime in 0..self.card.description.plan.flooding_primes() {
            self.encrypt_zero(&seed, prime, scratch.work);
            writer.polynomial(scratch.work)?;
        }

        // A digit's ciphertext holds P·s' modulo that digit's primes and zero modulo the others,
        // where P is the product of the special primes and s' the secret to switch from.
        for key in &self.card.description.keys {
            for digit in key.digits() {
                let seed = seeds.seed();
                writer.bytes(&seed)?;
                for (prime, modulus) in
                    PRIMES.into_iter().map(Modulus::new).enumerate().take(key.all_primes())
                {
                    self.encrypt_zero(&seed, prime, scratch.work);
                    if digit.contains(&prime) {
                        self.source_secret(key.element, modulus, scratch.message);
                        let special = modulus.product(&PRIMES[key.primes.into()..key.all_primes()]);
                        add_multiple(
                            modulus,
                            scratch.work,
                            special,
                            scratch.message.iter().map(|&s| s as i32),
                        );
                    }
                    writer.polynomial(scratch.work)?;
                }
            }
        }
        writer.finish()
    }

    /// Writes the coefficients of s², or of s(X^element).
    fn source_secret(&self, element: u32, modulus: Modulus, coefficients: &mut [u32]) {
        if element == RELINEARIZATION {
            self.expand_secret(modulus, coefficients);
            coefficients.iter_mut().for_each(|s| *s = modulus.mul(*s, *s));
            return ntt::inverse(modulus, coefficients);
        }
        let degree = coefficients.len();
        for (power, s) in self.secret_coefficients().enumerate() {
            let power = power * element as usize;
            coefficients[power & (degree - 1)] =
                modulus.lift(if power & degree == 0 { s } else { s.wrapping_neg() });
        }
    }
}
