//! The server's side of the wire, where messages are whole in memory.

use alloc::vec::Vec;

use sha2::{Digest, Sha256};

use super::{Header, Id, SEED_BYTES};
use super::{pack, polynomial_bytes, seeded_bytes, unpack, verify};
use crate::bfv::sample::Sampler;
use crate::bfv::{KeySpec, PRIMES};
use crate::{Card, Error, Kind};

/// A ciphertext (c₀, c₁) in a checked message: every coefficient is reduced.
#[derive(Clone, Copy)]
pub struct Seeded<'a> {
    seed: &'a [u8; SEED_BYTES],
    body: &'a [u8],
    degree: usize,
}

impl<'a> Seeded<'a> {
    /// Takes a ciphertext from the front of `bytes`.
    fn take(bytes: &mut &'a [u8], degree: usize, primes: usize) -> Result<Self, Error> {
        let taken = bytes.split_off(..seeded_bytes(degree, primes) as usize);
        let (seed, body) = taken.and_then(<[u8]>::split_first_chunk).ok_or(Error::Truncated)?;
        for (polynomial, prime) in body.chunks(polynomial_bytes(degree)).zip(PRIMES) {
            if polynomial.as_chunks().0.iter().map(unpack).any(|[a, b, c, d]| a.max(b).max(c.max(d)) >= prime)
            {
                return Err(Error::Unreduced);
            }
        }
        Ok(Self { seed, body, degree })
    }

    /// The primes that it lives modulo.
    pub fn primes(&self) -> usize {
        self.body.len() / polynomial_bytes(self.degree)
    }

    /// The coefficients of c₀ modulo one prime.
    pub fn c0(&self, prime: usize, coefficients: &mut [u32]) {
        let quads = self.body[prime * polynomial_bytes(self.degree)..].as_chunks().0;
        coefficients.as_chunks_mut().0.iter_mut().zip(quads).for_each(|(four, quad)| *four = unpack(quad));
    }

    /// The values of c₁ modulo one prime, in the order of the wire format's transform.
    pub fn c1(&self, prime: usize, values: &mut [u32]) {
        let mut sampler = Sampler::new(self.seed, prime as u64);
        values.fill_with(|| sampler.residue(prime));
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
        let mut take = |primes| Seeded::take(&mut body, card.degree(), primes);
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
        let ciphertexts = (0..card.layout.query_ciphertexts(header.rows as usize))
            .map(|_| Seeded::take(&mut body, card.degree(), card.description.plan.query_primes()));
        Ok(Self { header, ciphertexts: ciphertexts.collect::<Result<_, _>>()? })
    }
}

/// A ciphertext ready to leave the server: the coefficients of c₀ and c₁ modulo the first prime.
pub type Sealed = [Vec<u32>; 2];

/// The response to a query. c₁ goes first, so that a client can multiply while c₀ arrives.
pub fn write_response(card: &Card, query: Header, ciphertexts: &[Sealed]) -> Vec<u8> {
    let mut bytes = Header { kind: Kind::Response, ..query }.to_bytes(card.format()).to_vec();
    for polynomial in ciphertexts.iter().flat_map(|[c0, c1]| [c1, c0]) {
        polynomial.as_chunks().0.iter().for_each(|four| bytes.extend_from_slice(&pack(four)));
    }
    let checksum = Id::checksum(Sha256::new_with_prefix(&bytes));
    bytes.extend(checksum.0);
    bytes
}
