//! The server's side of the wire, where messages are whole in memory.

use alloc::vec;
use alloc::vec::Vec;
use core::array;

use super::forms::{SealedForm, SeededForm, bits, list_bytes};
use super::stream::Writer;
use super::{Header, Id, SEED_BYTES, verify};
use crate::bfv::modulus::Modulus;
use crate::bfv::sample::fill_uniform;
use crate::bfv::{Factor, KeySpec, PRIMES, ntt};
use crate::card::Description;
use crate::ring::{Executor, Sequential};
use crate::{Card, Error, Kind};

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

/// A ciphertext (c₀, c₁) of a message. In one that has been checked, every coefficient is reduced.
#[derive(Clone, Copy)]
pub struct Seeded<'a> {
    seed: &'a [u8; SEED_BYTES],
    body: &'a [u8],
    /// What was sent of it.
    pub form: SeededForm,
    /// The primes that the server uses it at. Where the form has other factors, it is scaled to these.
    pub primes: usize,
}

impl<'a> Seeded<'a> {
    /// Takes a ciphertext from the front of `bytes`.
    fn take(bytes: &mut &'a [u8], form: SeededForm, primes: usize) -> Result<Self, Error> {
        let taken = bytes.split_off(..form.bytes());
        let (seed, body) = taken.and_then(<[u8]>::split_first_chunk).ok_or(Error::Truncated)?;
        Ok(Self { seed, body, form, primes })
    }

    fn is_reduced(&self) -> bool {
        self.form.factors().all(|factor| self.sent(factor).into_iter().fold(0, u32::max) < factor.value())
    }

    /// The coefficients that were sent, in the message's order.
    fn sent(&self, factor: Factor) -> Vec<u32> {
        const PRIME_BITS: u32 = bits(PRIMES[0]);
        let (count, before) =
            (self.form.coefficients(), self.form.factors().take_while(|&other| other != factor));
        let start: usize = before.map(|other| list_bytes(count, other.value())).sum();
        match bits(factor.value()) {
            // With a width that the compiler knows, the shifts are constants.
            PRIME_BITS => numbers(&self.body[start..], PRIME_BITS as usize, count),
            other => numbers(&self.body[start..], other as usize, count),
        }
    }

    /// The coefficients of c₀ modulo one of the form's factors, with 0 for those that were not sent.
    pub fn c0(&self, factor: Factor, coefficients: &mut [u32]) {
        coefficients.fill(0);
        let sent = self.sent(factor);
        self.form.powers().enumerate().for_each(|(index, power)| coefficients[power] = sent[index]);
    }

    /// The values of c₁ modulo that factor, in the order of the wire format's transform.
    pub fn c1(&self, factor: Factor, values: &mut [u32]) {
        fill_uniform(self.seed, factor, values);
    }
}

/// Checks a message against its card, and gives the ciphertexts that `forms` names for its header, each with
/// the primes that it is used at. The checksum is worked out while the coefficients are checked.
fn open<'a>(
    card: &Card,
    bytes: &'a [u8],
    kind: Kind,
    forms: impl FnOnce(Header) -> Vec<(SeededForm, usize)>,
    executor: &impl Executor,
) -> Result<(Header, Vec<Seeded<'a>>), Error> {
    let header = Header::parse(bytes, kind)?;
    card.format().check(bytes)?;
    let (size, mut body) = (header.message_bytes(card)?, &bytes[Header::BYTES..]);
    let taken = forms(header).into_iter().map(|(form, primes)| Seeded::take(&mut body, form, primes));
    let ciphertexts = taken.collect::<Result<Vec<_>, _>>()?;
    let checks = executor.map(2, |check| match check {
        0 => verify(bytes, size).map(drop),
        _ => ciphertexts.iter().all(Seeded::is_reduced).then_some(()).ok_or(Error::Unreduced),
    });
    checks.into_iter().collect::<Result<(), _>>()?;
    Ok((header, ciphertexts))
}

/// A checked keys message.
pub struct Keys<'a> {
    /// The key's id.
    pub id: Id,
    /// An encryption of zero.
    pub public: Seeded<'a>,
    /// Each key that the card asks for, as a ciphertext for each digit.
    pub switching: Vec<(KeySpec, Vec<Seeded<'a>>)>,
}

impl<'a> Keys<'a> {
    /// Checks keys against their card.
    pub fn parse(card: &Card, bytes: &'a [u8]) -> Result<Self, Error> {
        let Description { plan, keys, .. } = &card.description;
        let digits = keys.iter().flat_map(|key| key.digits().map(|_| key.all_primes()));
        let form = |primes| (SeededForm::whole(card.degree(), primes), primes);
        let forms = |_| [plan.flooding_primes()].into_iter().chain(digits).map(form).collect();
        let (header, mut ciphertexts) = open(card, bytes, Kind::Keys, forms, &Sequential)?;
        let public = ciphertexts.remove(0);
        let switching = keys.iter().map(|&key| (key, ciphertexts.drain(..key.digits().len()).collect()));
        Ok(Self { id: header.key, public, switching: switching.collect() })
    }
}

/// A checked query.
pub struct Query<'a> {
    /// Its header.
    pub header: Header,
    /// Its ciphertexts.
    pub ciphertexts: Vec<Seeded<'a>>,
}

impl<'a> Query<'a> {
    /// Checks a query against its card and the id of the keys at hand.
    pub fn parse(card: &Card, key: Id, bytes: &'a [u8]) -> Result<Self, Error> {
        Self::parse_on(&Sequential, card, key, bytes)
    }

    /// The same, with the work shared out.
    pub fn parse_on(executor: &impl Executor, card: &Card, key: Id, bytes: &'a [u8]) -> Result<Self, Error> {
        let (layout, plan) = (&card.layout, &card.description.plan);
        let form = |index| (SeededForm::of_query(layout, plan, index), plan.query_primes());
        let forms = |header: Header| (0..layout.query_ciphertexts(header.rows as usize)).map(form).collect();
        let (header, ciphertexts) = open(card, bytes, Kind::Query, forms, executor)?;
        if header.key == key { Ok(Self { header, ciphertexts }) } else { Err(Error::WrongKey) }
    }
}

/// A ciphertext ready to leave the server, modulo the first prime and still at the card's degree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sealed {
    /// The coefficients of c₀.
    pub c0: Vec<u32>,
    /// The values of c₁, in the order of the wire format's transform.
    pub c1: Vec<u32>,
}

impl Sealed {
    /// c₁ as it is sent. Under a secret in X^r, the coefficients of c₁ at the multiples of r are all
    /// that meet those of c₀.
    fn narrowed_c1(&self, form: SealedForm) -> Vec<u32> {
        let (modulus, mut c1) = (Modulus::new(PRIMES[0]), self.c1.clone());
        ntt::thin(modulus, &mut c1, self.c1.len() / form.degree);
        c1.truncate(form.degree);
        if !form.is_transformed {
            ntt::inverse(modulus, &mut c1);
        }
        c1
    }
}

/// The response to a query. c₁ goes first, so that a client can multiply while c₀ arrives.
pub fn write_response(card: &Card, query: Header, ciphertexts: &[Sealed]) -> Vec<u8> {
    let (form, header) = (SealedForm::of(&card.layout), Header { kind: Kind::Response, ..query });
    let (mut bytes, mut chunk) =
        (Vec::with_capacity(card.response_bytes(query.rows as usize) as usize), [0; 4096]);
    let mut write = || {
        let mut writer = Writer::new(&mut bytes, &mut chunk, card.format(), header)?;
        for ciphertext in ciphertexts {
            let c0 = ciphertext.c0.iter().step_by(card.degree() / form.plaintext_degree);
            writer.list(PRIMES[0], ciphertext.narrowed_c1(form).into_iter())?;
            writer.list(form.c0_bound(), c0.map(|coefficient| coefficient >> form.dropped_bits))?;
        }
        writer.finish()
    };
    write().expect("a vector takes all that is written");
    bytes
}
