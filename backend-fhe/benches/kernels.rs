//! Single operations on one thread, tuned and on plain fhe.rs: `cargo bench -p backend-fhe`.
#![allow(missing_docs)]

use std::time::Duration;

use backend_fhe::{Backend, Reference, Tuned};
use criterion::{Criterion, criterion_group, criterion_main};
use pdte_nostd::internal::bfv::{KeySpec, RELINEARIZATION, slots};
use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::model::Program;
use pdte_nostd::internal::planner::{Preferences, plan};
use pdte_nostd::internal::ring::{Sequential, Slots};
use pdte_nostd::internal::wire::{Keys, Query};
use pdte_nostd::{Card, Client, Protocol, Secret, Workspace, workspace_words};

/// A card whose query has these primes, with keys to rotate and relinearise there.
fn card(degree: u32, primes: u8, special: u8) -> Vec<u8> {
    let shape = Program::thresholds(2, &[1]).unwrap().shape();
    let preferences = Preferences { protocol: Some(Protocol::Xxcmp), ..Default::default() };
    let mut description = plan(&shape, preferences).unwrap().describe(Default::default(), Default::default());
    description.plan.degree = degree;
    description.plan.primes.fill(primes);
    let keys = [RELINEARIZATION, slots::rotation(1, degree as usize)].map(|element| KeySpec {
        element,
        primes,
        special,
    });
    Description { keys: keys.into(), ..description }.to_bytes().unwrap()
}

fn operations<B: Backend<Executor = Sequential>>(criterion: &mut Criterion, name: &str, card: &Card) {
    let (client, primes) =
        (Client::new(card, &Secret::generate(&mut rand::rng())), card.description().plan.query_primes());
    let (mut words, mut chunk, mut keys, mut query) =
        (vec![0; workspace_words(card.degree())], [0; 4096], vec![0; 1 << 25], vec![0; 1 << 20]);
    let workspace = &mut Workspace::new(&mut words, &mut chunk);
    client.write_keys(workspace, &mut &mut keys[..]).unwrap();
    client.encrypt(&[1u64.into()], &mut rand::rng(), workspace, &mut &mut query[..]).unwrap();
    let ring =
        B::new(card, Sequential).with_keys(&Keys::parse(card, &keys[..card.key_bytes() as usize]).unwrap());
    let seeded =
        Query::parse(card, client.key_id(), &query[..card.query_bytes(1) as usize]).unwrap().ciphertexts[0];

    let (x, slots) = (ring.import(&seeded), || Slots((0..card.degree() as u32).collect()));
    let (ciphertexts, multipliers) = (vec![x.clone(); 16], vec![ring.prepare_slots(primes, slots); 16]);
    let mut group = criterion.benchmark_group(name);
    group.bench_function("import", |bench| bench.iter(|| ring.import(&seeded)));
    group.bench_function("encode", |bench| bench.iter(|| ring.prepare_slots(primes, slots)));
    group.bench_function("dot16", |bench| bench.iter(|| ring.dot(&ciphertexts, &multipliers)));
    group.bench_function("rotate", |bench| bench.iter(|| ring.rotate(&x, 1)));
    group.bench_function("multiply", |bench| bench.iter(|| ring.multiply(&x, &x)));
}

fn all(criterion: &mut Criterion) {
    for (degree, primes, special) in [(8192, 4, 2), (8192, 6, 1), (16384, 7, 7)] {
        let (bytes, size) = (card(degree, primes, special), format!("{degree}/{primes}+{special}"));
        let card = Card::parse(&bytes).unwrap();
        let ring = Tuned::new(&card, Sequential);
        criterion.bench_function(&format!("{size}/ntt"), |bench| bench.iter(ring.one_transform()));
        operations::<Tuned<_>>(criterion, &format!("{size}/tuned"), &card);
        operations::<Reference<_>>(criterion, &format!("{size}/reference"), &card);
    }
}

fn brief() -> Criterion {
    Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
}

criterion_group! { name = benches; config = brief(); targets = all }
criterion_main!(benches);
