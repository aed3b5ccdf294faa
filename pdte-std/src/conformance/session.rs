//! A client and a backend with its keys, and decryption that shows the noise.

use num_bigint::{BigInt, BigUint};
use pdte_nostd::internal::circuit::Machine;
use pdte_nostd::internal::server::{Query, read_keys};
use pdte_nostd::internal::wire::Stamp;
use pdte_nostd::{Header, Workspace};
use rand::SeedableRng;
use rand::rngs::StdRng;

use super::report::Fault;
use crate::backend::{Backend, Context, KeySpec, Modulus, PLAIN_MODULUS, PRIMES, Residues, Run, ntt};
use crate::{Card, Client, Secret, Threads, Value};

const OWN: &str = "a session's own client and card agree";

/// A client with a fixed secret and fixed randomness, and a backend with its keys.
pub struct Session<'a, B: Backend> {
    /// The backend.
    pub backend: &'a B,
    /// The client.
    pub client: Client,
    /// Its keys, as they were sent.
    pub key_message: Vec<u8>,
    keys: B::Keys,
    key_list: Vec<KeySpec>,
    threads: Threads,
}

/// A decrypted ciphertext.
pub struct Opened {
    /// The coefficients of its plaintext.
    pub plaintext: Vec<u32>,
    /// Those of its noise.
    pub noise: Vec<BigInt>,
}

impl<'a, B: Backend> Session<'a, B> {
    /// Makes keys for a card, and loads them.
    pub fn new(backend: &'a B, card: Card) -> Result<Self, Fault> {
        let mut client = Client::new(card, Secret::from_bytes([7; 32])).with_message_limit(u64::MAX);
        if client.card().view().shared_keys().is_some() {
            client = client.for_origin("conformance");
        }
        let (card, key_message, threads) =
            (client.card().view(), client.keys().expect(OWN), Threads::new(None));
        let (_, keys) = read_keys(&card, &key_message).expect(OWN);
        let keys = backend.load_keys(Context::of(&card, &threads), &keys).map_err(Fault::Failed)?;
        let key_list = card.description().keys.to_vec();
        Ok(Self { backend, client, key_message, keys, key_list, threads })
    }

    /// The card.
    pub fn card(&self) -> pdte_nostd::Card<'_> {
        self.client.card().view()
    }

    /// What the backend is called with.
    pub fn context(&self) -> Context<'_> {
        Context::of(&self.card(), &self.threads)
    }

    /// Begins a query.
    pub fn begin(&self) -> Result<B::Run<'_>, Fault> {
        self.backend.begin(self.context(), &self.keys).map_err(Fault::Failed)
    }

    /// What circuits run on, for any ring with the card's keys.
    pub fn machine<'b, R: crate::backend::Ring>(&'b self, ring: &'b R) -> Machine<'b, R> {
        Machine::evaluating(ring, &self.card().description().plan, &self.key_list, &self.threads)
    }

    /// The header, the stamp and the ciphertexts of a query for some rows.
    pub fn encrypt<R: Run>(
        &self,
        run: &R,
        values: &[Value],
        seed: u64,
    ) -> ((Header, Option<Stamp>), Vec<R::Ciphertext>) {
        let (card, mut bytes) = (self.card(), Vec::new());
        let client = pdte_nostd::Client::new(&card, self.client.secret()).with_message_limit(u64::MAX);
        let (mut words, mut chunk) = (vec![0; card.workspace_words()], [0; 4096]);
        let workspace = &mut Workspace::new(&mut words, &mut chunk);
        client.encrypt(values, &mut StdRng::seed_from_u64(seed), workspace, &mut bytes).expect(OWN);
        let query = Query::parse(&card, client.key_id(), &bytes, &self.threads).expect(OWN);
        (
            (query.header, query.stamp),
            query.ciphertexts.iter().map(|ciphertext| run.import(ciphertext)).collect(),
        )
    }

    /// Finishes a run, whose outputs have to come back whole, reduced, and at their levels.
    pub fn finish<R: Run>(&self, run: R, outputs: Vec<R::Ciphertext>) -> Result<Vec<Residues>, Fault> {
        let levels: Vec<_> = outputs.iter().map(|output| run.primes(output)).collect();
        let (finished, degree) = (run.finish(outputs).map_err(Fault::Failed)?, self.card().degree());
        let is_whole = finished.len() == levels.len()
            && finished.iter().zip(levels).all(|(residues, primes)| residues.is_reduced(degree, primes));
        if is_whole { Ok(finished) } else { Err(Fault::Wrong("finish".into())) }
    }

    /// Decrypts under the secret of a ring that is `narrowing` times as narrow as the card's.
    pub fn open(&self, Residues { c0, c1 }: &Residues, narrowing: usize) -> Opened {
        let card = self.card();
        let mut secret = vec![0; card.degree()];
        let own = pdte_nostd::Client::new(&card, self.client.secret()).secret_coefficients(narrowing);
        secret.iter_mut().step_by(narrowing).zip(own).for_each(|(place, s)| *place = s);

        // c₀ + c₁·s, from its residues by the Chinese remainder theorem.
        let modulus: BigUint = PRIMES[..c0.len()].iter().product();
        let mut phase = vec![BigUint::ZERO; card.degree()];
        for ((c0, c1), prime) in c0.iter().zip(c1).zip(PRIMES) {
            let (field, cofactor) = (Modulus::new(prime), &modulus / prime);
            let weight = field.invert((&cofactor % prime).try_into().expect("it is under the prime"));
            for ((sum, &c0), c1_s) in phase.iter_mut().zip(c0).zip(times_small(field, c1, &secret)) {
                *sum += &cofactor * field.mul(field.add(c0, c1_s), weight);
            }
        }

        // t times that is Q times the plaintext, plus t times the noise.
        let (modulus, t) = (BigInt::from(modulus), PLAIN_MODULUS);
        let (plaintext, noise) = phase
            .into_iter()
            .map(|phase| {
                let scaled = BigInt::from(phase) * t;
                let nearest: BigInt = (&scaled + &modulus / 2) / &modulus;
                let plaintext = u32::try_from(&nearest % t).expect("it is under t");
                (plaintext, (scaled - nearest * &modulus) / t)
            })
            .unzip();
        Opened { plaintext, noise }
    }
}

impl Opened {
    /// log₂ of the noise's root mean square.
    pub fn deviation_bits(&self) -> f64 {
        (self.magnitudes().map(|x| x * x).sum::<f64>() / self.noise.len() as f64).log2() / 2.0
    }

    /// log₂ of its largest coefficient.
    pub fn largest_bits(&self) -> f64 {
        self.magnitudes().fold(0.0, f64::max).log2()
    }

    fn magnitudes(&self) -> impl Iterator<Item = f64> {
        let float = |x: &BigInt| {
            x.iter_u32_digits().rev().fold(0.0, |high, word| high * 2f64.powi(32) + f64::from(word))
        };
        self.noise.iter().map(float)
    }
}

/// The coefficients of a product, from one factor's NTT and the other's small coefficients.
pub fn times_small(field: Modulus, transformed: &[u32], small: &[i32]) -> Vec<u32> {
    let mut product: Vec<_> = small.iter().map(|&c| field.lift(c)).collect();
    ntt::forward(field, &mut product);
    product.iter_mut().zip(transformed).for_each(|(a, &b)| *a = field.mul(*a, b));
    ntt::inverse(field, &mut product);
    product
}
