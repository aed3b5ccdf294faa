//! The one client. It works on one prime at a time, so no message is ever whole in memory.

mod decrypt;
mod encrypt;
mod keys;
mod secret;
mod tally;
mod workspace;

use secret::Purpose;
pub use secret::Secret;
#[cfg(feature = "alloc")]
pub use tally::Tally;
pub use workspace::{Workspace, workspace_words};

use crate::bfv::modulus::Modulus;
use crate::bfv::sample::Sampler;
use crate::bfv::{PRIMES, ntt};
use crate::{Card, Header, Id, Kind};

/// The most bytes that a client lets one message take, unless it is given
/// [another limit](Client::with_message_limit). A card of a hundred bytes can ask for gigabytes.
pub const MESSAGE_LIMIT: u64 = 256_000_000;

/// Makes keys, encrypts rows and decrypts responses for one card.
///
/// It holds no state between calls: one made from the same card and secret after a reset does the
/// same. In encryption and decryption no branch, index or division depends on the secret, the
/// features or the answer, apart from whether the call fails.
#[derive(Debug)]
pub struct Client<'a> {
    card: &'a Card<'a>,
    /// The secret for this card alone.
    secret: Secret,
    message_limit: u64,
}

impl<'a> Client<'a> {
    /// Binds a secret to a card.
    pub fn new(card: &'a Card<'a>, secret: &Secret) -> Self {
        Self { card, secret: secret.for_card(card), message_limit: MESSAGE_LIMIT }
    }

    /// The same client with this many bytes in place of [`MESSAGE_LIMIT`]. It writes no keys and no
    /// query above the limit, and asks for no response above it. One that has come is read at any size.
    #[must_use]
    pub fn with_message_limit(mut self, bytes: u64) -> Self {
        self.message_limit = bytes;
        self
    }

    /// The id that this client's keys, queries and responses carry.
    pub fn key_id(&self) -> Id {
        Id::truncating(self.secret.derive(Purpose::KeyId, &[]).as_bytes())
    }

    fn header(&self, kind: Kind, rows: usize) -> Header {
        Header { kind, card: self.card.id(), key: self.key_id(), rows: rows as u32 }
    }

    /// The coefficients of the ternary secret s, for this crate and for tests against other
    /// implementations of BFV.
    #[doc(hidden)]
    pub fn secret_coefficients(&self) -> impl Iterator<Item = i32> + use<> {
        let mut sampler = Sampler::new(self.secret.derive(Purpose::Polynomial, &[]).as_bytes(), 0);
        core::iter::repeat_with(move || sampler.ternary()).take(self.card.degree())
    }

    /// Writes the transform of s modulo a prime.
    fn expand_secret(&self, modulus: Modulus, values: &mut [u32]) {
        values.iter_mut().zip(self.secret_coefficients()).for_each(|(value, s)| *value = modulus.lift(s));
        ntt::forward(modulus, values);
    }

    /// Writes e - a·s modulo a prime, for the uniform a of a public seed. The error comes from the
    /// secret and that seed, so that it is the same for every prime. One seed must therefore never
    /// serve two payloads: their difference would be in the clear.
    fn encrypt_zero(&self, seed: &[u8; 32], prime: usize, coefficients: &mut [u32]) {
        let modulus = Modulus::new(PRIMES[prime]);
        self.expand_secret(modulus, coefficients);
        let mut uniform = Sampler::new(seed, prime as u64);
        coefficients.iter_mut().for_each(|s| *s = modulus.mul(*s, uniform.residue(prime)));
        ntt::inverse(modulus, coefficients);
        let mut errors = Sampler::new(self.secret.derive(Purpose::Error, &[seed]).as_bytes(), 0);
        coefficients.iter_mut().for_each(|c| *c = modulus.sub(modulus.lift(errors.error()), *c));
    }
}

/// Adds `factor` times a polynomial with small signed coefficients.
fn add_multiple(modulus: Modulus, sum: &mut [u32], factor: u32, small: impl Iterator<Item = i32>) {
    let factor = modulus.montgomery(factor);
    for (sum, small) in sum.iter_mut().zip(small) {
        *sum = modulus.add(*sum, modulus.mul_montgomery(modulus.lift(small), factor));
    }
}
