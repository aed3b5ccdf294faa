//! The server's side of the wire, where messages are whole in memory.

use alloc::vec::Vec;

use super::forms::{SealedForm, SeededForm, bits, list_bytes};
use super::stream::Writer;
use super::{Header, Id, SEED_BYTES, verify};
use crate::bfv::modulus::Modulus;
use crate::bfv::sample::fill_uniform;
use crate::bfv::{Factor, KeySpec, PRIMES, ntt};
use crate::{Card, Error, Kind};

/// The number at an index of a list whose bytes these are, where each has `bits` bits.
#[inline(always)]
fn number(bytes: &[u8], bits: usize, index: usize) -> u32 {
    #[cold]
    fn padded(rest: &[u8]) -> [u8; 8] {
        core::array::from_fn(|place| rest.get(place).copied().unwrap_or(0))
    }
    let (rest, shift) = (&bytes[index * bits / 8..], index * bits % 8);
    let word = u64::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(|| padded(rest)));
    (word >> shift) as u32 & ((1 << bits) - 1)
}

/// A ciphertext (c₀, c₁) in a checked message: every coefficient is reduced.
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
        let seeded = Self { seed, body, form, primes };
        let is_reduced = |factor: Factor| {
            let sent = seeded.sent(factor);
            (0..form.coefficients()).all(|index| sent(index) < factor.value())
        };
        if form.factors().all(is_reduced) { Ok(seeded) } else { Err(Error::Unreduced) }
    }

    /// What gives each coefficient that was sent, by its place in the message.
    fn sent(&self, factor: Factor) -> impl Fn(usize) -> u32 {
        let (count, before) =
            (self.form.coefficients(), self.form.factors().take_while(|&other| other != factor));
        let start: usize = before.map(|other| list_bytes(count, other.value())).sum();
        let (list, bits) = (&self.body[start..], bits(factor.value()) as usize);
        move |index| number(list, bits, index)
    }

    /// The coefficients of c₀ modulo one of the form's factors, with 0 for those that were not sent.
    pub fn c0(&self, factor: Factor, coefficients: &mut [u32]) {
        coefficients.fill(0);
        let sent = self.sent(factor);
        self.form.powers().enumerate().for_each(|(index, power)| coefficients[power] = sent(index));
    }

    /// The values of c₁ modulo that factor, in the order of the wire format's transform.
    pub fn c1(&self, factor: Factor, values: &mut [u32]) {
        fill_uniform(self.seed, factor, values);
    }
}

/// Checks a message's frame against the card, and gives its header and body.
fn open<'a>(card: &Card, bytes: &'a [u8], kind: Kind) -> Result<(Header, &'a [u8]), Error> {
    let header = Header::parse(bytes, kind)?;
    card.format().check(bytes)?;
    let (covered, _) = verify(bytes, header.message_bytes(card)?)?;
    Ok((header, &covered[Header::BYTES..]))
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
        let (header, mut body) = open(card, bytes, Kind::Keys)?;
        let mut take = |primes| Seeded::take(&mut body, SeededForm::whole(card.degree(), primes), primes);
        let public = take(card.description.plan.flooding_primes())?;
        let switching = card.description.keys.iter().map(|&key| {
            Ok((key, key.digits().map(|_| take(key.all_primes())).collect::<Result<_, Error>>()?))
        });
        Ok(Self { id: header.key, public, switching: switching.collect::<Result<_, Error>>()? })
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
        let (header, mut body) = open(card, bytes, Kind::Query)?;
        if header.key != key {
            return Err(Error::WrongKey);
        }
        let (layout, plan) = (&card.layout, &card.description.plan);
        let ciphertexts = (0..layout.query_ciphertexts(header.rows as usize)).map(|index| {
            Seeded::take(&mut body, SeededForm::of_query(layout, plan, index), plan.query_primes())
        });
        Ok(Self { header, ciphertexts: ciphertexts.collect::<Result<_, _>>()? })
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
