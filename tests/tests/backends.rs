//! The client and the tuned kernels, held against fhe.rs.

use backend_fhe::{Backend, Reference, Tuned};
use fhe::bfv::{Ciphertext, Encoding, EvaluationKeyBuilder, Multiplicator, RelinearizationKey, SecretKey};
use fhe_traits::{DeserializeParametrized, FheDecoder, FheDecrypter};
use pdte_nostd::internal::bfv::{KeySpec, PLAIN, PLAIN_MODULUS, RELINEARIZATION, slots};
use pdte_nostd::internal::parameters::{Reveal, Trimming};
use pdte_nostd::internal::planner::Preferences;
use pdte_nostd::internal::ring::{Clear, Coefficients, Ring, Slots};
use pdte_nostd::internal::wire::write_response;
use pdte_nostd::{Card, Format, Protocol};
use pdte_std::Threads;
use pdte_tests::Case;
use pdte_tests::clear::plaintexts;
use pdte_tests::encrypted::{Session, card, only, with_workspace};
use pdte_tests::models::{Form, Generator};
use prost::Message;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

/// A case and a card for it, with keys to relinearise, rotate by one and swap at the query's level, and to
/// hoist three rotations by five. Its query is one whole plaintext, and so is its response.
fn setting(bits: u8, special: u8, trimming: Option<Trimming>) -> (Case, Vec<u8>) {
    let case = Generator::integers(1, 32, bits).case(&[31], Form::Balanced, 1);
    let bytes = card(&case, Preferences { format: Format::V1, ..only(Protocol::Lookup) }).0;
    let mut description = Card::parse(&bytes).unwrap().description().clone();
    let (degree, primes) = (description.plan.degree as usize, description.plan.query_primes() as u8);
    let rotations = [1, 5, 10, 15].map(|step| slots::rotation(step, degree));
    let elements = [RELINEARIZATION, slots::swap(degree)].into_iter().chain(rotations);
    description.keys = elements.map(|element| KeySpec { element, primes, special }).collect();
    if trimming.is_some() {
        (description.format, description.plan.trimming) = (Format::V2, trimming);
        description.shape.reveal = Reveal::Totals { groups: 1, per_leaf: 256, chunks: 2 };
    }
    (case, description.to_bytes().unwrap())
}

/// Both degrees, each kind of query, and key switching by single primes, by uneven digits and by one digit.
fn settings() -> [(Case, Vec<u8>); 4] {
    let [fine, coarse] = [false, true].map(|is_coarse| Some(Trimming { is_coarse, ..Trimming::default() }));
    [setting(16, 1, None), setting(16, 1, fine), setting(32, 3, coarse), setting(32, 7, None)]
}

fn secret_key(session: &Session<Reference<Threads>>) -> SecretKey {
    let key =
        fhe::proto::bfv::SecretKey { coeffs: session.client.secret_coefficients(1).map(i64::from).collect() };
    SecretKey::from_bytes(&key.encode_to_vec(), session.ring.parameters()).unwrap()
}

fn decrypt(key: &SecretKey, ciphertext: &Ciphertext) -> Vec<u32> {
    let coefficients = Vec::<u64>::try_decode(&key.try_decrypt(ciphertext).unwrap(), Encoding::poly());
    coefficients.unwrap().into_iter().map(|coefficient| coefficient as u32).collect()
}

#[test]
fn fhe_rs_decrypts_the_client_and_the_client_decrypts_fhe_rs() {
    for (case, bytes) in settings() {
        let card = Card::parse(&bytes).unwrap();
        let session = Session::<Reference<Threads>>::new(&card);
        let (key, (header, query), degree) =
            (secret_key(&session), session.encrypt(&case.values, 1), card.degree());
        let sent = plaintexts(&card, &case.values).remove(0);
        assert_eq!(decrypt(&key, &query[0]), sent);
        let sent = Clear::new(degree).with_coefficients(1, sent).slots();

        // x·(rot(x) + swap(x)), with fhe.rs's own keys and operations.
        let rng = &mut StdRng::seed_from_u64(1);
        let galois = EvaluationKeyBuilder::new(&key)
            .unwrap()
            .enable_column_rotation(1)
            .unwrap()
            .enable_row_rotation()
            .unwrap()
            .build(rng)
            .unwrap();
        let sum =
            &galois.rotates_columns_by(&query[0], 1).unwrap() + &galois.rotates_rows(&query[0]).unwrap();
        let product = Multiplicator::default(&RelinearizationKey::new(&key, rng).unwrap())
            .unwrap()
            .multiply(&query[0], &sum)
            .unwrap();

        let ring = &session.ring;
        let ours = ring.add(ring.rotate(&query[0], 1), &ring.automorphism(&query[0], slots::swap(degree)));
        assert_eq!(decrypt(&key, &ring.multiply(&query[0], &ours)), decrypt(&key, &product));

        let sealed = ring.seal(ring.lower(product, card.description().plan.flooding_primes()), 1, &[1; 32]);
        let (response, mut seen) = (write_response(&card, header, &[sealed]), Vec::new());
        // It is no answer to the query, but the client has decrypted it by the time that it knows.
        let observe = |plaintext: &mut dyn Iterator<Item = u32>| seen.extend(plaintext);
        with_workspace(|workspace| {
            session.client.decrypt_observing(workspace, &mut &response[..], &mut [0; 256], observe)
        })
        .unwrap_err();
        let half = degree / 2;
        let expected: Vec<_> =
            (0..degree).map(|i| sent[i] * (sent[(i & half) | ((i + 1) % half)] + sent[i ^ half])).collect();
        assert!(seen == expected && expected.contains(&1));
    }
}

/// Each operation in turn, by name, and whether its result is defined to the last bit.
fn operations<B: Backend>(
    ring: &B,
    x: &B::Ciphertext,
    y: &B::Ciphertext,
    card: &Card,
) -> Vec<(&'static str, bool, B::Ciphertext)> {
    let (degree, plan) = (ring.degree(), &card.description().plan);
    let random =
        |seed, bound| StdRng::seed_from_u64(seed).random_iter::<u32>().take(degree).map(move |x| x % bound);
    let multipliers: Vec<_> = (0..30)
        .map(|seed| ring.prepare_slots(plan.query_primes(), || Slots(random(seed, PLAIN_MODULUS).collect())))
        .collect();
    let table = ring.prepare_coefficients(plan.query_primes(), || {
        Coefficients(random(0, 3).map(|x| x as i32 - 1).collect())
    });
    let terms: Vec<_> = [x, y].into_iter().cycle().take(30).cloned().collect();
    let [square, product] = ring.products(x, &[x, y]).try_into().ok().unwrap();
    let low = ring.lower(x.clone(), plan.flooding_primes());
    let folds = [slots::swap(degree), slots::rotation(2, degree)];
    let lists = [&multipliers[..9], &multipliers[9..18]].map(|list| ring.keep(list.to_vec()));
    vec![
        ("import", true, x.clone()),
        ("add", true, ring.add(x.clone(), y)),
        ("sub", true, ring.sub(x.clone(), y)),
        ("dot", true, ring.dot(&terms, &multipliers)),
        ("table", true, ring.dot(&terms[..1], &[table])),
        ("scale", true, ring.scale(x.clone(), 40_000)),
        ("shift", true, ring.shift(x, degree + 5)),
        ("halve", true, ring.scale(ring.halve(x.clone(), 3), 8)),
        ("add_slots", false, ring.add_slots(x.clone(), || Slots(random(1, PLAIN_MODULUS).collect()))),
        ("add_constant", false, ring.add_constant(x.clone(), PLAIN.lift(-3))),
        ("rotate", false, ring.rotate(x, 1)),
        ("swap", false, ring.automorphism(x, slots::swap(degree))),
        ("square", false, square),
        ("product", false, product),
        ("rotate thrice with one key", false, ring.rotate(x, 3)),
        ("rotate under the key's level", false, ring.rotate(&low, 1)),
        ("last of those hoisted", false, ring.hoisted(x, 5, 9).remove(2)),
        ("hoisted under the keys' level", false, ring.hoisted(&low, 5, 2).remove(1)),
        ("a second round of hoisting", false, ring.rotations(x.clone(), 5, 6).remove(5)),
        ("square under the key's level", false, ring.multiply(&low, &low)),
        ("collect", false, ring.collect(terms[..3].to_vec(), 1, plan.query_primes(), &folds)),
        (
            "collect a level down",
            false,
            ring.collect(terms[..3].to_vec(), 2, plan.query_primes() - 1, &folds),
        ),
        ("last of several dots", true, ring.dots(&[&terms[..9], &terms[9..18]], &lists).remove(3)),
        ("first dot of the second input", true, ring.dots(&[&terms[..9], &terms[9..18]], &lists).remove(2)),
        ("lower", false, low),
    ]
}

#[test]
fn each_tuned_operation_matches_fhe_rs() {
    for (case, bytes) in settings() {
        let card = Card::parse(&bytes).unwrap();
        let (tuned, plain) =
            (Session::<Tuned<Threads>>::new(&card), Session::<Reference<Threads>>::new(&card));
        let other: Vec<_> = case.values.iter().rev().copied().collect();
        let ours = operations(
            &tuned.ring,
            &tuned.encrypt(&case.values, 1).1[0],
            &tuned.encrypt(&other, 2).1[0],
            &card,
        );
        let theirs = operations(
            &plain.ring,
            &plain.encrypt(&case.values, 1).1[0],
            &plain.encrypt(&other, 2).1[0],
            &card,
        );
        let key = secret_key(&plain);
        for ((name, exact, ours), (_, _, theirs)) in ours.iter().zip(&theirs) {
            let residues = tuned.ring.export(ours);
            assert!(!exact || residues == plain.ring.export(theirs), "{name} differs");
            assert!(
                decrypt(&key, &plain.ring.with_residues(&residues)) == decrypt(&key, theirs),
                "{name} decrypts to another plaintext"
            );
            // A tuned product rounds one operand, which shows only on a ciphertext as fresh as these.
            assert!(tuned.noise_bits(ours) < plain.noise_bits(theirs) + 4.0, "{name} is noisier");
        }
    }
}
