//! Running a case on BFV, through the real messages, and measuring its noise.

use backend_fhe::Backend;
use num_bigint::{BigInt, BigUint};
use pdte_nostd::internal::bfv::{Modulus, PLAIN_MODULUS, PRIMES, ntt};
use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::circuit::Evaluator;
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::model::Placement;
use pdte_nostd::internal::planner::{Estimate, Preferences, plan};
use pdte_nostd::internal::wire::{Keys, Query, write_response};
use pdte_nostd::{Card, Client, Protocol, Secret, Value, Workspace, workspace_words};
use pdte_std::Threads;
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::Case;
use crate::tap::Tap;

/// The default preferences, for one protocol.
pub fn only(protocol: Protocol) -> Preferences {
    Preferences { protocol: Some(protocol), ..Default::default() }
}

/// The planner's card for a case. A routed case gets as many more cells as its placement takes.
pub fn card(case: &Case, preferences: Preferences) -> (Vec<u8>, Estimate) {
    let mut shape = case.shape();
    loop {
        let planned = plan(&shape, preferences).unwrap();
        let layout = Layout::new(&shape, &planned.plan).unwrap();
        match (Placement::new(&case.program, &layout), &mut shape.routing) {
            (Err(_), Some(routing)) => routing.cells = layout.capacity().unwrap() as u32 + 1,
            _ => {
                return (
                    planned.describe(preferences.format, case.categorical()).to_bytes().unwrap(),
                    planned.estimate,
                );
            }
        }
    }
}

/// A client with a fixed secret and fixed randomness, and a ring with its keys.
pub struct Session<'a, B> {
    pub card: &'a Card<'a>,
    pub client: Client<'a>,
    pub ring: B,
}

/// Lends a workspace for any degree.
pub fn with_workspace<T>(step: impl FnOnce(&mut Workspace) -> T) -> T {
    step(&mut Workspace::new(&mut vec![0; workspace_words(16384)], &mut [0; 1000]))
}

impl<'a, B: Backend<Executor = Threads>> Session<'a, B> {
    pub fn new(card: &'a Card<'a>) -> Self {
        let (client, mut keys) = (Client::new(card, &Secret::from_bytes([7; 32])), Vec::new());
        with_workspace(|workspace| client.write_keys(workspace, &mut keys)).unwrap();
        assert_eq!(keys.len() as u64, card.key_bytes());
        Self {
            card,
            client,
            ring: B::new(card, Threads::new(None)).with_keys(&Keys::parse(card, &keys).unwrap()),
        }
    }

    pub fn encrypt(&self, values: &[Value], seed: u64) -> (pdte_nostd::Header, Vec<B::Ciphertext>) {
        let mut bytes = Vec::new();
        with_workspace(|workspace| {
            self.client.encrypt(values, &mut StdRng::seed_from_u64(seed), workspace, &mut bytes)
        })
        .unwrap();
        let query = Query::parse(self.card, self.client.key_id(), &bytes).unwrap();
        (query.header, query.ciphertexts.iter().map(|ciphertext| self.ring.import(ciphertext)).collect())
    }

    /// The noise in each coefficient of (c₀, c₁), given modulo each prime, under the secret of a ring
    /// that is `narrowing` times as narrow as the card's.
    pub fn noise(&self, [c0, c1]: &[Vec<Vec<u32>>; 2], narrowing: usize) -> Vec<BigInt> {
        let modulus: BigUint = PRIMES[..c0.len()].iter().product();
        let mut scaled = vec![BigUint::ZERO; self.card.degree()];
        for ((c0, c1), prime) in c0.iter().zip(c1).zip(PRIMES) {
            let (field, cofactor) = (Modulus::new(prime), &modulus / prime);
            let (mut product, mut secret) = (c1.clone(), vec![0; c1.len()]);
            let places = secret.iter_mut().step_by(narrowing);
            places
                .zip(self.client.secret_coefficients(narrowing))
                .for_each(|(place, s)| *place = field.lift(s));
            [&mut product, &mut secret].into_iter().for_each(|polynomial| ntt::forward(field, polynomial));
            product.iter_mut().zip(secret).for_each(|(c1, s)| *c1 = field.mul(*c1, s));
            ntt::inverse(field, &mut product);
            let weight = field.mul(field.invert((&cofactor % prime).try_into().unwrap()), PLAIN_MODULUS);
            scaled
                .iter_mut()
                .zip(product)
                .zip(c0)
                .for_each(|((sum, c1s), &c0)| *sum += &cofactor * field.mul(field.add(c0, c1s), weight));
        }
        // t times the phase is a multiple of the modulus, plus t times the noise.
        let half = BigInt::from(&modulus / 2u8);
        let centred = |x: BigUint| (BigInt::from(x) + &half) % BigInt::from(modulus.clone()) - &half;
        scaled.into_iter().map(|x| centred(x) / PLAIN_MODULUS).collect()
    }

    /// log₂ of the largest noise in a ciphertext.
    pub fn noise_bits(&self, ciphertext: &B::Ciphertext) -> f64 {
        let float = |x: &BigInt| {
            x.iter_u32_digits().rev().fold(0.0, |high, digit| high * 2f64.powi(32) + f64::from(digit))
        };
        self.noise(&self.ring.export(ciphertext), 1).iter().map(float).fold(0.0, f64::max).log2()
    }
}

/// Asserts that a case gives its totals, and that its noise stays under the estimate.
#[track_caller]
pub fn check<B: Backend<Executor = Threads>>(name: &str, case: &Case, preferences: Preferences) {
    let (bytes, estimate) = card(case, preferences);
    let card = Card::parse(&bytes).unwrap();
    let (session, protocol) = (Session::<B>::new(&card), card.protocol());
    let (header, query) = session.encrypt(&case.values, 1);

    let (ring, Description { shape, plan, .. }) = (Tap(session.ring), card.description());
    let evaluator =
        Evaluator::new(case.program.clone(), shape, plan).unwrap().prepared(&ring, 100 << 20, &|_, _| ());
    let tapped = evaluator.evaluate(&ring, case.rows(), |i| query[i].clone(), &[2; 32]).into_iter();
    let (unsealed, sealed): (Vec<_>, Vec<_>) = tapped.map(|tapped| (tapped.before, tapped.sealed)).unzip();
    let session = Session { ring: ring.0, ..session };

    let measured = unsealed.iter().map(|ciphertext| session.noise_bits(ciphertext)).fold(f64::MIN, f64::max);
    println!("{name}, {protocol}: noise {measured:.1} bits, bound {:.1}", estimate.noise_bits);
    // The bound is nine deviations, and no coefficient here should pass seven.
    assert!(
        measured < estimate.noise_bits + (7.0f64 / 9.0).log2() && estimate.flooding_bits >= 40.0,
        "{name}, {protocol}: {measured} bits, {estimate:?}"
    );

    let (response, mut totals) = (write_response(&card, header, &sealed), vec![0; case.expected.len()]);
    assert_eq!(response.len() as u64, card.response_bytes(case.rows()));
    let rows = with_workspace(|workspace| session.client.decrypt(workspace, &mut &response[..], &mut totals));
    assert_eq!((rows, &totals), (Ok(case.rows()), &case.expected), "{name}, {protocol}");
}

/// Every plaintext of a response, whether or not it makes an answer.
pub fn observed(client: &pdte_std::Client, mut response: &[u8]) -> Vec<Vec<u32>> {
    let (card, mut seen) = (client.card().view(), Vec::new());
    let (client, mut totals) = (Client::new(&card, client.secret()), vec![0; card.batch() * card.totals()]);
    let observe = |plaintext: &mut dyn Iterator<Item = u32>| seen.push(plaintext.collect());
    let outcome =
        with_workspace(|workspace| client.decrypt_observing(workspace, &mut response, &mut totals, observe));
    assert!(matches!(outcome, Ok(_) | Err(pdte_nostd::Error::NoAnswer)), "{outcome:?}");
    seen
}
