//! Each operation of the ring, beside the same in the clear and in the noise estimate.

use pdte_nostd::internal::bfv::RELINEARIZATION;
use pdte_nostd::internal::circuit::Machine;
use pdte_nostd::internal::clear::Clear;
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::model::Program;
use pdte_nostd::internal::noise::{Jobs, NoiseRing};
use pdte_nostd::internal::parameters::{Categorical, QueryModulus};
use pdte_nostd::internal::planner::{Preferences, plan};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::report::{Fault, Measurement, TOLERANCE};
use super::session::Session;
use crate::backend::slots::{rotation, swap};
use crate::backend::{Backend, Encoding, KeySpec, OwnedPlaintexts, PLAIN, PLAIN_MODULUS, Plaintexts, Ring};
use crate::{Card, Protocol, Value};

/// A level under every key's.
const LOW: u8 = 3;
/// The terms of each sum of products. They are more than a sum of 64 bits has room for.
const TERMS: usize = 18;

/// Cards whose query is one whole plaintext, with the keys that [`results`] takes. Between them they have both
/// degrees, both moduli of a query, and keys whose RNS digits are single primes, of uneven sizes, and all the
/// primes.
pub fn cards() -> [Card; 3] {
    let shape = Program::thresholds(2, &[1]).expect("it is within the limits").shape();
    let preferences = Preferences { protocol: Some(Protocol::Xxcmp), ..Preferences::default() };
    let planned =
        plan(&shape, preferences).expect("one comparison has a plan").describe(Categorical::default());

    let settings = [
        (8192, 4, 1, QueryModulus::Fine),
        (8192, 5, 2, QueryModulus::Coarse),
        (16384, 7, 7, QueryModulus::Fine),
    ];
    settings.map(|(degree, primes, special, query)| {
        let mut card = planned.clone();
        (card.plan.degree, card.plan.query) = (degree as u32, query);
        card.plan.primes.stages_mut().for_each(|stage| *stage = primes);
        card.plan.primes.flooding = (primes - 1).min(4);
        let elements = [1, 5, 10, 15]
            .map(|step| rotation(step, degree))
            .into_iter()
            .chain([RELINEARIZATION, swap(degree)]);
        card.keys = elements.map(|element| KeySpec { element, primes, special }).collect();
        card.keys.sort_unstable();
        Card::from_bytes(&card.to_bytes().expect("it has a card's choices")).expect("it is within the limits")
    })
}

/// Plaintexts at random.
struct Operands {
    addends: [OwnedPlaintexts; 2],
    matrix: OwnedPlaintexts,
    ternary: OwnedPlaintexts,
}

impl Operands {
    fn new(degree: usize) -> Self {
        let mut rng = StdRng::seed_from_u64(1);
        let mut draw = |encoding, rows, columns| {
            let mut number = || match encoding {
                Encoding::Slots => rng.random_range(0..PLAIN_MODULUS),
                Encoding::Coefficients => PLAIN.lift(rng.random_range(-1..=1)),
            };
            let mut row = || (0..columns).map(|_| (0..degree).map(|_| number()).collect()).collect();
            OwnedPlaintexts::new(encoding, (0..rows).map(|_| row()).collect())
        };
        Self {
            addends: [(); 2].map(|()| draw(Encoding::Slots, 1, 1)),
            matrix: draw(Encoding::Slots, 3, TERMS),
            ternary: draw(Encoding::Coefficients, 1, 1),
        }
    }
}

/// The result of each operation on two fresh ciphertexts, by name.
fn results<R: Ring>(
    ring: &Machine<R>,
    [a, b]: [R::Ciphertext; 2],
    operands: &Operands,
    prepared: &R::Matrix,
) -> Vec<(&'static str, Vec<R::Ciphertext>)> {
    let (degree, primes) = (ring.degree(), ring.primes(&a));
    let x = ring.add_plaintext(a.clone(), &operands.addends[0]);
    let y = ring.add_plaintext(b, &operands.addends[1]);
    let [low_x, low_y] = [&x, &y].map(|high| ring.switch_modulus(high.clone(), LOW.into()));
    let terms: Vec<_> =
        (0..=TERMS).map(|term| ring.shift(if term % 2 == 0 { &x } else { &y }, term)).collect();
    let vectors = [&terms[..TERMS], &terms[1..]];
    let (shares, folds) = (|| terms[..3].to_vec(), [swap(degree), rotation(2, degree)]);
    vec![
        ("import", vec![a]),
        ("add_plaintext", vec![x.clone()]),
        ("add_constant", vec![ring.add_constant(x.clone(), PLAIN.lift(-3))]),
        ("add", vec![ring.add(x.clone(), &y)]),
        ("sub", vec![ring.sub(x.clone(), &y)]),
        ("scale", vec![ring.scale(x.clone(), 40_000), ring.scale(x.clone(), PLAIN_MODULUS - 1)]),
        ("shift", vec![ring.shift(&x, 0), ring.shift(&x, 5), ring.shift(&x, degree + 5)]),
        ("halve", vec![ring.scale(ring.halve(x.clone(), 3), 8)]),
        (
            "switch_modulus",
            vec![
                low_x.clone(),
                ring.switch_modulus(x.clone(), 1),
                ring.switch_modulus(low_x.clone(), primes),
            ],
        ),
        ("dots", ring.dots(&vectors, &operands.matrix)),
        ("dots of coefficients", ring.dots(&[&terms[..1]], &operands.ternary)),
        ("dots_prepared", ring.dots_prepared(&vectors, prepared)),
        ("switch_key", vec![ring.rotate(&x, 1), ring.automorphism(&x, swap(degree))]),
        ("switch_key three times", vec![ring.rotate(&x, 3)]),
        // These are the most uses that a rotation may take.
        ("switch_key 64 times", vec![ring.rotate(&x, 64 * 15)]),
        ("switch_key 64 times with three keys", vec![ring.rotate(&x, 59 * 15 + 10 + 4)]),
        ("switch_key under the key's level", vec![ring.rotate(&low_x, 1)]),
        ("multiply", ring.products(&x, &[&y, &terms[1]])),
        ("multiply under the key's level", vec![ring.product(&low_x, &low_y)]),
        ("hoist", ring.rotations(x.clone(), 5, 6)),
        ("hoist under the keys' level", ring.rotations(low_x, 5, 3)),
        ("collect", vec![ring.sum_shares(shares(), 1, primes, &folds)]),
        ("collect with two keys for each step", vec![ring.sum_shares(shares(), 10 + 1, primes - 1, &folds)]),
        ("collect to a lower level", vec![ring.sum_shares(shares(), 2, primes - 1, &folds)]),
    ]
}

/// Runs every operation with one of [`cards`].
pub fn check<B: Backend>(session: &Session<B>) -> Result<Vec<Measurement>, Fault> {
    let card = session.card();
    let (degree, plan, operands) = (card.degree(), &card.description().plan, Operands::new(card.degree()));
    let (primes, rows) = (plan.query_primes(), [1u64, 2].map(Value::from));

    let (clear, layout) =
        (Clear::new(degree), Layout::new(&card.description().shape, plan).expect("the card is checked"));
    let plaintexts =
        rows.map(|row| clear.with_coefficients(primes, layout.plaintext(0, Default::default(), &[row])));
    let expected =
        results(&session.machine(&clear), plaintexts, &operands, &clear.prepare(primes, &operands.matrix));
    let noise = NoiseRing::new(degree, Jobs::Each);
    let estimated =
        results(&session.machine(&noise), [noise.fresh(plan); 2], &operands, &operands.matrix.rows());

    let prepared =
        session.backend.prepare(session.context(), primes, &operands.matrix).map_err(Fault::Failed)?;
    let run = session.begin()?;
    let fresh = [0, 1].map(|row| session.encrypt(&run, &rows[row..=row], row as u64).1.remove(0));
    let found = results(&session.machine(&run), fresh, &operands, &prepared);
    let counts: Vec<_> = found.iter().map(|(_, outputs)| outputs.len()).collect();
    let mut finished =
        session.finish(run, found.into_iter().flat_map(|(_, outputs)| outputs).collect())?.into_iter();

    let mut measurements = Vec::new();
    for (((name, expected), (_, estimated)), count) in expected.iter().zip(estimated).zip(counts) {
        let name = format!("{name} (degree {degree}, {primes} primes)");
        if count != expected.len() {
            return Err(Fault::Wrong(name));
        }
        for ((expected, estimated), residues) in expected.iter().zip(estimated).zip(&mut finished) {
            let opened = session.open(&residues, 1);
            if opened.plaintext != expected.coefficients() || residues.c0.len() != clear.primes(expected) {
                return Err(Fault::Wrong(name));
            }
            let most_bits = (TOLERANCE * estimated.variance().sqrt()).log2();
            measurements.push(Measurement::checked(name.clone(), opened.deviation_bits(), most_bits)?);
        }
    }
    Ok(measurements)
}
