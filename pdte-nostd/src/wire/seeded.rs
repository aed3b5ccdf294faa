//! A ciphertext of the keys or of a query, as the server finds it in a whole message.

use alloc::borrow::Cow;
use alloc::vec;
use alloc::vec::Vec;
use core::array;

use super::forms::{SeededForm, bits, list_bytes};
use super::{PADDED, SEED_BYTES};
use crate::Error;
use crate::bfv::sample::fill_uniform;
use crate::bfv::{Factor, PRIMES};

/// A ciphertext (c₀, c₁) as a client sent it: modulo M, the product of its [factors](Self::factors).
///
/// It stands for the ciphertext modulo Q, the product of its [primes](Self::primes), whose coefficients are
/// these times Q/M, rounded to nearest. Either M is Q, or it is t times all or all but the last of Q's primes.
#[derive(Clone)]
pub struct Seeded<'a> {
    seed: [u8; SEED_BYTES],
    body: Cow<'a, [u8]>,
    form: SeededForm,
    primes: usize,
}

impl<'a> Seeded<'a> {
    /// Takes a ciphertext from the front of `bytes`.
    pub(crate) fn take(bytes: &mut &'a [u8], form: SeededForm, primes: usize) -> Result<Self, Error> {
        let taken = bytes.split_off(..form.bytes());
        let (&seed, body) = taken.and_then(<[u8]>::split_first_chunk).ok_or(Error::Truncated)?;
        Ok(Self { seed, body: body.into(), form, primes })
    }

    /// The level that it is used at.
    pub fn primes(&self) -> usize {
        self.primes
    }

    /// The factors of the modulus that it was sent under: t if that is one, and then primes from the first on.
    pub fn factors(&self) -> impl Iterator<Item = Factor> + use<> {
        self.form.factors()
    }

    /// Writes the N coefficients of c₀ modulo one of those. Those that were not sent are 0.
    pub fn c0(&self, factor: Factor, coefficients: &mut [u32]) {
        coefficients.fill(0);
        let sent = self.sent(factor);
        self.form.powers().enumerate().for_each(|(index, power)| coefficients[power] = sent[index]);
    }

    /// Writes the [NTT](crate::bfv::ntt) of c₁ modulo one of those.
    pub fn c1(&self, factor: Factor, values: &mut [u32]) {
        fill_uniform(&self.seed, factor, values);
    }

    /// A copy that outlives the message.
    pub fn into_owned(self) -> Seeded<'static> {
        let Self { seed, body, form, primes } = self;
        Seeded { seed, body: body.into_owned().into(), form, primes }
    }

    /// Refuses lists that no client writes.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.form.factors().try_for_each(|factor| {
            if self.sent(factor).into_iter().fold(0, u32::max) >= factor.value() {
                return Err(Error::Unreduced);
            }
            let used_bits = self.form.coefficients() * bits(factor.value()) as usize;
            let is_padded =
                !used_bits.is_multiple_of(8) && self.list_on(factor)[used_bits / 8] >> (used_bits % 8) != 0;
            if is_padded { Err(PADDED) } else { Ok(()) }
        })
    }

    /// Its bytes from a factor's list on.
    fn list_on(&self, factor: Factor) -> &[u8] {
        let before = self.form.factors().take_while(|&other| other != factor);
        &self.body[before.map(|other| list_bytes(self.form.coefficients(), other.value())).sum()..]
    }

    /// The coefficients that were sent, in the message's order.
    fn sent(&self, factor: Factor) -> Vec<u32> {
        const PRIME_BITS: u32 = bits(PRIMES[0]);
        let (list, count) = (self.list_on(factor), self.form.coefficients());
        match bits(factor.value()) {
            // With a width that the compiler knows, the shifts are constants.
            PRIME_BITS => numbers(list, PRIME_BITS as usize, count),
            other => numbers(list, other as usize, count),
        }
    }
}

/// The first `count` numbers of a list, where each has `bits` bits.
#[inline(always)]
fn numbers(list: &[u8], bits: usize, count: usize) -> Vec<u32> {
    /// Eight numbers fill whole bytes, and the word that starts in the last of them ends within this many.
    const WINDOW: usize = 40;
    #[cold]
    fn padded(rest: &[u8]) -> [u8; WINDOW] {
        array::from_fn(|place| rest.get(place).copied().unwrap_or(0))
    }
    let mut eights = vec![[0; 8]; count.div_ceil(8)];
    for (index, eight) in eights.iter_mut().enumerate() {
        let rest = &list[index * bits..];
        let window = if let Some(window) = rest.first_chunk() { window } else { &padded(rest) };
        for (place, number) in eight.iter_mut().enumerate() {
            let (first_byte, shift) = (place * bits / 8, place * bits % 8);
            let word = window[first_byte..].first_chunk().expect("a number has at most 32 bits");
            *number = (u64::from_le_bytes(*word) >> shift) as u32 & ((1 << bits) - 1);
        }
    }
    let mut numbers = eights.into_flattened();
    numbers.truncate(count);
    numbers
}
