//! A client's derivations and queries, written again from `docs/wire-format.md`. Unlike the real
//! client it takes any plaintext and any seed.

use pdte_nostd::internal::bfv::sample::Sampler;
use pdte_nostd::internal::bfv::{Modulus, PLAIN, PLAIN_MODULUS, PRIMES, ntt};
use pdte_nostd::{Card, Format, Header, Value};
use sha2::{Digest, Sha256};

pub type Seed = [u8; 32];

pub fn derive(key: &Seed, purpose: u8, context: &[u8]) -> Seed {
    Sha256::digest([b"pdte 1", &[purpose][..], key, context].concat()).into()
}

/// The whole hash of a card.
pub fn hash(card: &[u8]) -> Seed {
    Sha256::digest(&card[..card.len() - 16]).into()
}

/// A message with its checksum.
fn sealed(covered: &[u8]) -> Vec<u8> {
    [covered, &Sha256::digest(covered)[..16]].concat()
}

/// The client of one card.
pub struct Specified<'a> {
    card: Card<'a>,
    hash: Seed,
    /// k.
    key: Seed,
}

impl<'a> Specified<'a> {
    pub fn new(bytes: &'a [u8], secret: &Seed) -> Self {
        let (card, hash) = (Card::parse(bytes).unwrap(), hash(bytes));
        let key = match card.format() {
            Format::V1 => derive(secret, 0, &hash[..16]),
            _ => derive(secret, 5, &hash),
        };
        Self { card, hash, key }
    }

    /// The public seed of a query's ciphertext.
    pub fn seed(&self, fresh: &Seed, values: &[Value], index: usize) -> Seed {
        let mut nonce = Sha256::new_with_prefix(fresh);
        for code in values.iter().map(|value| value.code_vartime()) {
            nonce.update(code.unwrap_or(0).to_le_bytes());
            nonce.update(u32::from(code.is_some()).to_le_bytes());
        }
        derive(&self.key, 6, &[&nonce.finalize()[..], &(index as u32).to_le_bytes()].concat())
    }

    /// The query with these plaintexts, and a seed for each by its index.
    pub fn query(
        &self,
        rows: usize,
        plaintexts: &[Vec<u32>],
        mut seed: impl FnMut(usize) -> Seed,
    ) -> Vec<u8> {
        let (version, key_id) = ([self.card.format() as u8, 2], derive(&self.key, 2, &[]));
        let mut bytes =
            [b"PDTE", &version[..], &self.hash[..16], &key_id[..16], &(rows as u32).to_le_bytes()].concat();
        for (index, plaintext) in plaintexts.iter().enumerate() {
            let seed = seed(index);
            bytes.extend(seed);
            for prime in 0..self.card.description().plan.query_primes() {
                bytes.extend(pack(&plus(&self.card, prime, self.zero(&seed, prime), plaintext)));
            }
        }
        sealed(&bytes)
    }

    /// e - c₁·s.
    fn zero(&self, seed: &Seed, prime: usize) -> Vec<u32> {
        let field = Modulus::new(PRIMES[prime]);
        let [mut secret, mut errors] =
            [derive(&self.key, 1, &[]), derive(&self.key, 4, seed)].map(|seed| Sampler::new(&seed, 0));
        let mut uniform = Sampler::new(seed, prime as u64);
        let mut product: Vec<_> = (0..self.card.degree()).map(|_| field.lift(secret.ternary())).collect();
        ntt::forward(field, &mut product);
        product.iter_mut().for_each(|s| *s = field.mul(*s, uniform.residue(prime)));
        ntt::inverse(field, &mut product);
        product.into_iter().map(|product| field.sub(field.lift(errors.error()), product)).collect()
    }
}

/// Adds Q·m/t, rounded, to a query's c₀ modulo one prime.
fn plus(card: &Card, prime: usize, c0: Vec<u32>, plaintext: &[u32]) -> Vec<u32> {
    let (field, q) =
        (Modulus::new(PRIMES[prime]), PLAIN.product(&PRIMES[..card.description().plan.query_primes()]));
    let over_t = field.invert(PLAIN_MODULUS);
    let remainder = |m: u32| field.mul(field.lift(PLAIN.center(PLAIN.mul(m, q))), over_t);
    c0.into_iter().zip(plaintext).map(|(c0, &m)| field.sub(c0, remainder(m))).collect()
}

fn pack(coefficients: &[u32]) -> impl Iterator<Item = u8> {
    coefficients.chunks(4).flat_map(|four| {
        let bits: u128 = (0..4).map(|i| u128::from(four[i]) << (30 * i)).sum();
        bits.to_le_bytes().into_iter().take(15)
    })
}

fn unpack(bytes: &[u8]) -> Vec<u32> {
    let four = |bytes: &[u8]| {
        let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
        [0, 1, 2, 3].map(|i| (bits >> (30 * i)) as u32 % (1 << 30))
    };
    bytes.chunks(15).flat_map(four).collect()
}

/// What a server sees of each ciphertext of a query: its seed, and c₀ modulo each prime.
pub fn ciphertexts(card: &Card, query: &[u8]) -> Vec<(Seed, Vec<Vec<u32>>)> {
    let polynomial = card.degree() / 4 * 15;
    let each = query[Header::BYTES..].chunks_exact(32 + card.description().plan.query_primes() * polynomial);
    each.map(|bytes| (bytes[..32].try_into().unwrap(), bytes[32..].chunks(polynomial).map(unpack).collect()))
        .collect()
}

/// A well-formed query, with more added to each of its plaintexts.
pub fn adding(card: &Card, query: &[u8], plaintexts: &[Vec<u32>]) -> Vec<u8> {
    let mut bytes = query[..Header::BYTES].to_vec();
    for ((seed, c0), plaintext) in ciphertexts(card, query).into_iter().zip(plaintexts) {
        bytes.extend(seed);
        for (prime, c0) in c0.into_iter().enumerate() {
            bytes.extend(pack(&plus(card, prime, c0, plaintext)));
        }
    }
    sealed(&bytes)
}
