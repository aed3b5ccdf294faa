//! What format version 2 saves a small client, and that the decryption margin does not pay for it.

use std::collections::BTreeSet;

use backend_fhe::{Backend, Tuned};
use num_bigint::BigInt;
use pdte_nostd::internal::bfv::{KeySpec, Modulus, PLAIN_MODULUS, PRIMES, choose_key, hoistable, ntt, slots};
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::planner::Preferences;
use pdte_nostd::internal::ring::{FLOOD_TOP, Ring};
use pdte_nostd::internal::wire::{Sealed, SealedForm};
use pdte_nostd::{Format, Protocol, workspace_words};
use pdte_std::{Card, Model, Optimize, Precision, Settings, Threads};
use pdte_tests::encrypted::{Session, card, only};
use pdte_tests::files::ModelFile;
use pdte_tests::models::{Form, Generator};
use pdte_tests::{Case, file};

/// The bytes of a query with its response, and those of the keys.
fn sizes(card: &pdte_nostd::Card) -> (u64, u64) {
    (card.query_bytes(1) + card.response_bytes(1), card.key_bytes())
}

fn planned(model: &Model, change: impl FnOnce(&mut Settings)) -> Card {
    let mut settings = Settings::default();
    change(&mut settings);
    model.card(&settings).unwrap()
}

fn sensors(optimize: Optimize, format: Format) -> Card {
    planned(&Model::from_bytes(&file("../pdte-std/examples/tree.json")).unwrap(), |settings| {
        (settings.features, settings.precision) = (Some(4), Some(Precision::Bits(16)));
        (settings.optimize, settings.format) = (optimize, format);
    })
}

#[test]
fn a_tree_over_four_sensors_takes_few_bytes() {
    let [fast, small] =
        [Optimize::Time, Optimize::Bytes].map(|goal| sizes(&sensors(goal, Format::V2).view()));
    assert!(fast.0 <= 64_000 && fast.1 <= 8_000_000, "{fast:?}");
    assert!(small.0 < fast.0 && small.0 <= 56_000 && small.1 <= 8_000_000, "{small:?}");
}

#[test]
fn a_small_forest_takes_few_bytes() {
    let card = planned(&ModelFile::new(30, 50, 8).model(), |settings| {
        (settings.precision, settings.optimize) = (Some(Precision::F32), Optimize::Bytes);
    });
    let (messages, keys) = sizes(&card.view());
    assert!(messages <= 200_000 && keys <= 8_000_000, "{messages}, {keys}");
}

#[test]
fn a_query_grows_with_its_features() {
    let query_bytes = |features| {
        let case = Generator::integers(1, features, 8).case(&[7], Form::Balanced, 1);
        let bytes = card(&case, Preferences { optimize: Optimize::Bytes, ..only(Protocol::Lookup) }).0;
        pdte_nostd::Card::parse(&bytes).unwrap().query_bytes(1)
    };
    let bytes = [1, 8, 128].map(query_bytes);
    assert!(bytes[0] < 6_000 && bytes.windows(2).all(|pair| pair[1] > 2 * pair[0]), "{bytes:?}");
}

#[test]
fn a_card_gives_its_workspace() {
    let words =
        [Format::V1, Format::V2].map(|format| sensors(Optimize::Time, format).view().workspace_words());
    assert_eq!(words, [workspace_words(8192), 8192 + 8192 / 16]);
}

#[test]
fn a_key_serves_lower_levels_and_its_own_powers() {
    let key = |step, primes| KeySpec { element: slots::rotation(step, 8192), primes, special: 1 };
    let keys = [key(1, 5), key(1, 4), key(4, 3)];
    let choose = |step, primes| choose_key(keys.into_iter(), slots::rotation(step, 8192), primes, 8192);
    assert_eq!([choose(1, 6), choose(1, 5), choose(1, 3)], [None, Some((0, 1)), Some((1, 1))]);
    assert_eq!([choose(8, 3), choose(8, 4), choose(17, 3)], [Some((2, 2)), Some((1, 8)), None]);
}

#[test]
fn rotations_are_hoisted_while_each_has_a_key_like_the_first() {
    let key = |step, primes| KeySpec { element: slots::rotation(step, 8192), primes, special: 1 };
    let keys = [key(1, 5), key(2, 5), key(3, 5), key(3, 3), key(5, 5), key(6, 5)];
    let count = |step, primes| hoistable(keys.into_iter(), step, primes, 8192);
    // At three primes the lower key serves the third rotation, and no key of its own the fourth.
    assert_eq!([count(1, 5), count(1, 4), count(1, 3)], [3, 3, 2]);
    assert_eq!([count(3, 5), count(3, 3), count(2, 5), count(1, 6)], [2, 1, 1, 1]);
}

/// Gives the degree of a case's responses, having held the noise that sealing adds to the flood to a
/// fifteenth of the room that is left for it.
fn check_margin(case: &Case) -> usize {
    let bytes = card(case, only(Protocol::Lookup)).0;
    let card = pdte_nostd::Card::parse(&bytes).unwrap();
    let (session, plan) = (Session::<Tuned<Threads>>::new(&card), &card.description().plan);
    let (ring, layout) = (&session.ring, Layout::new(&card.description().shape, plan).unwrap());
    let x = ring.lower(session.encrypt(&case.values, 1).1.remove(0), plan.flooding_primes());
    let zero = || ring.sub(x.clone(), &x);

    let flood = session.noise(&ring.export(&ring.flood(zero(), &[1; 32])), 1);
    let Sealed { c0, mut c1 } = ring.seal(zero(), layout.narrowing(), &[1; 32]);
    ntt::inverse(Modulus::new(PRIMES[0]), &mut c1);
    let sealed = session.noise(&[vec![c0], vec![c1]], layout.narrowing());
    let dropped_primes: BigInt = PRIMES[1..plan.flooding_primes()].iter().product();
    let added = sealed.iter().zip(flood).map(|(sealed, flood)| sealed - flood / &dropped_primes);
    let squares: f64 = added.map(|added| f64::from(i32::try_from(added).unwrap()).powi(2)).sum();
    let deviation = (squares / card.degree() as f64).sqrt();

    let form = SealedForm::of(&layout);
    let lost = |c0: u32| form.restore(c0 >> form.dropped_bits).abs_diff(c0);
    let room = PRIMES[0] / PLAIN_MODULUS / 2 - FLOOD_TOP - (0..4096).map(lost).max().unwrap();
    assert!(deviation > 10.0 && 15.0 * deviation < f64::from(room), "{deviation} in {room}");
    form.degree
}

#[test]
fn decryption_keeps_fifteen_deviations_in_every_ring() {
    let cases = [(8, 1), (32, 1), (8, 512), (32, 1024)]
        .map(|(bits, trees)| Generator::integers(1, 2, bits).case(&vec![7; trees], Form::Balanced, 1));
    assert_eq!(cases.iter().map(check_margin).collect::<BTreeSet<_>>(), [4096, 8192, 16384].into());
}
