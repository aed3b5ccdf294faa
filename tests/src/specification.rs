//! A client's derivations, keys, queries and decryption, written again from `docs/wire-format.md`. Unlike
//! the real client it takes any plaintext and any seed.

use pdte_nostd::backend::{KeyKind, KeySpec, Modulus, PLAIN, PLAIN_MODULUS, PRIMES, ntt};
use pdte_nostd::internal::bfv::sample::Sampler;
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::parameters::QueryModulus;
use pdte_nostd::internal::wire::SeededForm;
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
pub fn sealed(covered: &[u8]) -> Vec<u8> {
    [covered, &Sha256::digest(covered)[..16]].concat()
}

/// A message with some bytes replaced, and its checksum made right again.
pub fn forged(message: &[u8], at: usize, bytes: &[u8]) -> Vec<u8> {
    sealed(&[&message[..at], bytes, &message[at + bytes.len()..message.len() - 16]].concat())
}

/// What sets a query apart, from its generator's bytes and its rows.
pub fn nonce(fresh: &Seed, values: &[Value]) -> Seed {
    let mut nonce = Sha256::new_with_prefix(fresh);
    for code in values.iter().map(|value| value.code_vartime()) {
        nonce.update(code.unwrap_or(0).to_le_bytes());
        nonce.update(u32::from(code.is_some()).to_le_bytes());
    }
    nonce.finalize().into()
}

/// What comes before the ciphertexts of a query or a response.
pub fn head_bytes(card: &Card) -> usize {
    if matches!(card.format(), Format::V1 | Format::V2) { 42 } else { 63 }
}

/// One ciphertext of a client's keys.
pub struct OpenedKey<'a> {
    /// None for the public key.
    pub key: Option<KeySpec>,
    pub digit: usize,
    pub seed: Seed,
    pub c0: &'a [u8],
    pub error: Vec<i32>,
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
        let key = match (card.format(), card.shared_keys()) {
            (Format::V1, _) => derive(secret, 0, &hash[..16]),
            (_, Some(set)) => derive(secret, 10, &[set]),
            _ => derive(secret, 5, &hash),
        };
        Self { card, hash, key }
    }

    /// The public seed of a query's ciphertext.
    pub fn seed(&self, nonce: &Seed, index: usize) -> Seed {
        let context = [&nonce[..], &(index as u32).to_le_bytes()].concat();
        match self.card.format() {
            Format::V1 | Format::V2 => derive(&self.key, 6, &context),
            _ => derive(&self.key, 13, &[&self.hash[..], &context].concat()),
        }
    }

    /// The stamp of a query that is a run by itself, if its version has any.
    pub fn stamp(&self, nonce: &Seed) -> Vec<u8> {
        let tag = derive(&self.key, 14, &[self.hash, *nonce].concat());
        [&tag[..16], &[0, 0, 0, 0, 1]].concat()[..head_bytes(&self.card) - Header::BYTES].to_vec()
    }

    /// The seed of a key's RNS digit in version 3, or without a key that of the public key.
    pub fn key_seed(&self, key: Option<KeySpec>, digit: usize) -> Seed {
        let Some(KeySpec { element, primes, special }) = key else {
            return derive(&self.key, 11, &[self.card.description().plan.primes.flooding]);
        };
        derive(&self.key, 12, &[element.to_le_bytes().as_slice(), &[primes, special, digit as u8]].concat())
    }

    /// Opens each ciphertext of the keys, modulo its last prime, where it has no payload.
    pub fn open_keys<'b>(&self, keys: &'b [u8]) -> Vec<OpenedKey<'b>> {
        let (description, degree) = (self.card.description(), self.card.degree());
        let digits = description
            .keys
            .iter()
            .flat_map(|&key| (0..key.rns_digits().len()).map(move |digit| (Some(key), digit)));
        let mut body = &keys[Header::BYTES..keys.len() - 16];
        let open = |(key, digit): (Option<KeySpec>, usize)| {
            let primes = key.map_or(description.plan.flooding_primes(), KeySpec::all_primes);
            let (prime, list_bytes) = (PRIMES[primes - 1], degree * 30 / 8);
            let seed: Seed = body.split_off(..32).unwrap().try_into().unwrap();
            let c0 = body.split_off(..primes * list_bytes).unwrap();
            let (secret, spacing) = match key.map(KeySpec::kind) {
                Some(KeyKind::Narrowing(ratio)) => {
                    (derive(&self.key, 8, &(ratio as u32).to_le_bytes()), ratio)
                }
                _ => (derive(&self.key, 1, &[]), 1),
            };
            let field = Modulus::new(prime);
            let masks =
                Self::times_secret(field, uniform(&seed, prime).take(degree).collect(), secret, spacing);
            let last = unpack(&mut &c0[c0.len() - list_bytes..], degree, 30);
            let error =
                last.into_iter().zip(masks).map(|(c0, mask)| field.center(field.add(c0, mask))).collect();
            OpenedKey { key, digit, seed, c0, error }
        };
        let opened = [(None, 0)].into_iter().chain(digits).map(open).collect();
        assert!(body.is_empty());
        opened
    }

    /// The query with this stamp and these plaintexts, and a seed for each by its index.
    pub fn query(
        &self,
        rows: usize,
        stamp: &[u8],
        plaintexts: &[Vec<u32>],
        mut seed: impl FnMut(usize) -> Seed,
    ) -> Vec<u8> {
        let (version, key_id) = ([self.card.format() as u8, 2], derive(&self.key, 2, &[]));
        let mut bytes =
            [b"PDTE", &version[..], &self.hash[..16], &key_id[..16], &(rows as u32).to_le_bytes(), stamp]
                .concat();
        for (index, plaintext) in plaintexts.iter().enumerate() {
            let (seed, sent) = (seed(index), Sent::of(&self.card, index));
            bytes.extend(seed);
            for &factor in &sent.factors {
                bytes.extend(pack(
                    &sent.plus(factor, self.zero(&seed, factor, &sent), plaintext),
                    bits(factor),
                ));
            }
        }
        sealed(&bytes)
    }

    /// A polynomial times the ternary secret of a seed, from its transform. The secret's coefficients lie `spacing`
    /// apart.
    fn times_secret(field: Modulus, transform: Vec<u32>, seed: Seed, spacing: usize) -> Vec<u32> {
        let mut sampler = Sampler::new(&seed, 0);
        let mut product: Vec<_> = (0..transform.len())
            .map(|power| if power % spacing == 0 { field.lift(sampler.ternary()) } else { 0 })
            .collect();
        ntt::forward(field, &mut product);
        product.iter_mut().zip(transform).for_each(|(s, value)| *s = field.mul(*s, value));
        ntt::inverse(field, &mut product);
        product
    }

    /// The coefficients that are sent of e - c₁·s.
    fn zero(&self, seed: &Seed, factor: u32, sent: &Sent) -> Vec<u32> {
        let field = Modulus::new(factor);
        let c1 = uniform(seed, factor).take(self.card.degree()).collect();
        let product = Self::times_secret(field, c1, derive(&self.key, 1, &[]), 1);
        let mut errors = Sampler::new(&derive(&self.key, 4, seed), 0);
        sent.powers.iter().map(|&power| field.sub(field.lift(errors.error()), product[power])).collect()
    }

    /// The coefficients of each plaintext of a response.
    pub fn open(&self, response: &[u8]) -> Vec<Vec<u32>> {
        let (field, q, t) = (Modulus::new(PRIMES[0]), u64::from(PRIMES[0]), u64::from(PLAIN_MODULUS));
        let (is_version_1, n) = (self.card.format() == Format::V1, layout(&self.card).response_degree());
        let ring = if self.card.description().plan.is_narrowed { n.max(4096) } else { self.card.degree() };
        let dropped = if is_version_1 { 0 } else { [9, 8, 6][ring.ilog2() as usize - 12] };
        let secret = match (self.card.degree() / ring) as u32 {
            1 => derive(&self.key, 1, &[]),
            ratio => derive(&self.key, 8, &ratio.to_le_bytes()),
        };
        let (mut body, mut plaintexts) = (&response[head_bytes(&self.card)..response.len() - 16], Vec::new());
        while !body.is_empty() {
            let (mut c1, c0) = (unpack(&mut body, ring, 30), unpack(&mut body, n, 30 - dropped));
            if is_version_1 {
                ntt::forward(field, &mut c1);
            }
            let products = Self::times_secret(field, c1, secret, 1).into_iter().step_by(ring / n);
            let restored = c0.into_iter().map(|high| (high << dropped) + (1 << dropped) / 2);
            let round = |(product, c0)| (((u64::from(product) + u64::from(c0)) * t + q / 2) / q % t) as u32;
            plaintexts.push(products.zip(restored).map(round).collect());
        }
        plaintexts
    }
}

fn layout(card: &Card) -> Layout {
    Layout::new(&card.description().shape, &card.description().plan).unwrap()
}

/// The transform of c₁ modulo one factor.
fn uniform(seed: &Seed, factor: u32) -> impl Iterator<Item = u32> {
    let prime = PRIMES.iter().position(|&prime| prime == factor);
    let mut stream = Sampler::new(seed, prime.map_or(65537, |index| index as u64));
    std::iter::repeat_with(move || stream.word()).filter_map(move |word| match prime {
        Some(_) => Some(word % (1 << 30)).filter(|&low| low < factor),
        None => (word != 0).then(|| ((u64::from(word) * 65537) >> 32) as u32),
    })
}

/// What is sent of one of a query's ciphertexts.
struct Sent {
    factors: Vec<u32>,
    powers: Vec<usize>,
}

impl Sent {
    fn of(card: &Card, index: usize) -> Self {
        let (plan, degree) = (&card.description().plan, card.degree());
        let mut factors = PRIMES[..plan.query_primes()].to_vec();
        if card.format() == Format::V1 {
            return Self { factors, powers: (0..degree).collect() };
        }
        factors.truncate(factors.len() - usize::from(plan.query == QueryModulus::Coarse));
        factors.insert(0, PLAIN_MODULUS);
        let packed = 1 << plan.packing().unwrap_or_default().packed;
        let powers = (0..packed).flat_map(|i| (ntt::reverse(i, packed)..degree).step_by(packed));
        let held = SeededForm::of_query(&layout(card), plan, index).coefficients();
        Self { factors, powers: powers.take(held).collect() }
    }

    /// Adds a plaintext's payload to c₀ modulo one factor: Q·m, or in version 1 Q·m/t, rounded.
    fn plus(&self, factor: u32, c0: Vec<u32>, plaintext: &[u32]) -> Vec<u32> {
        let field = Modulus::new(factor);
        let q = PLAIN.product(self.factors.iter().filter(|&&factor| factor != PLAIN_MODULUS));
        let minus_over_t = field.sub(0, field.invert(PLAIN_MODULUS));
        let payload = |m: u32| match (self.factors[0], factor) {
            (_, PLAIN_MODULUS) => PLAIN.mul(m, q),
            (PLAIN_MODULUS, _) => 0,
            _ => field.mul(field.lift(PLAIN.center(PLAIN.mul(m, q))), minus_over_t),
        };
        c0.into_iter()
            .zip(&self.powers)
            .map(|(c0, &power)| field.add(c0, payload(plaintext[power])))
            .collect()
    }
}

fn bits(factor: u32) -> usize {
    if factor == PLAIN_MODULUS { 17 } else { 30 }
}

fn pack(numbers: &[u32], bits: usize) -> Vec<u8> {
    let mut bytes = vec![0; (numbers.len() * bits).div_ceil(8)];
    for place in 0..numbers.len() * bits {
        bytes[place / 8] |= ((numbers[place / bits] >> (place % bits)) as u8 & 1) << (place % 8);
    }
    bytes
}

/// Takes a list from the front of `bytes`.
fn unpack(bytes: &mut &[u8], count: usize, bits: usize) -> Vec<u32> {
    let list = bytes.split_off(..(count * bits).div_ceil(8)).unwrap();
    let bit = |place: usize| u32::from((list[place / 8] >> (place % 8)) & 1);
    (0..count).map(|index| (0..bits).map(|place| bit(index * bits + place) << place).sum()).collect()
}

/// Each factor of a modulus, with the coefficients modulo it.
pub type Residues = Vec<(u32, Vec<u32>)>;

/// What a server sees of each ciphertext of a query: its seed, and c₀.
pub fn ciphertexts(card: &Card, query: &[u8]) -> Vec<(Seed, Residues)> {
    let (mut body, mut ciphertexts) = (&query[head_bytes(card)..query.len() - 16], Vec::new());
    while let Some(seed) = body.split_off(..32) {
        let Sent { factors, powers } = Sent::of(card, ciphertexts.len());
        let c0 = factors.into_iter().map(|factor| (factor, unpack(&mut body, powers.len(), bits(factor))));
        ciphertexts.push((seed.try_into().unwrap(), c0.collect()));
    }
    ciphertexts
}

/// A well-formed query, with more added to each of its plaintexts.
pub fn adding(card: &Card, query: &[u8], plaintexts: &[Vec<u32>]) -> Vec<u8> {
    let mut bytes = query[..head_bytes(card)].to_vec();
    for (index, ((seed, c0), plaintext)) in ciphertexts(card, query).into_iter().zip(plaintexts).enumerate() {
        bytes.extend(seed);
        for (factor, c0) in c0 {
            bytes.extend(pack(&Sent::of(card, index).plus(factor, c0, plaintext), bits(factor)));
        }
    }
    sealed(&bytes)
}
