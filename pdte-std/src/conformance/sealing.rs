//! That each flood gets into its own ciphertext, and stays there.

use pdte_nostd::internal::server::read_keys;

use super::report::Fault;
use super::session::{Opened, Session, times_small};
use crate::Value;
use crate::backend::{Backend, FLOOD_TOP, Factor, Flood, Modulus, PRIMES, Residues, Ring, Seeded, ntt};

/// Holds [`Ring::flood`] to its formula in every residue, for two floods in one run. A third goes straight on to a
/// modulus switch, as in sealing, in case a backend does those two at once.
pub fn check_flood<B: Backend>(session: &Session<B>) -> Result<(), Fault> {
    let run = session.begin()?;
    let floods = [1, 2, 3].map(|seed| draw(session, &[seed; 32]));
    let fresh = session.encrypt(&run, &[Value::from(1u64)], 1).1.remove(0);
    let before = run.switch_modulus(fresh, floods[0].residues.len());
    let [first, second, third] = floods.clone().map(|flood| run.flood(before.clone(), flood));
    let outputs = vec![before, first, second, run.switch_modulus(third, 1)];
    let finished = session.finish(run, outputs)?;

    let (_, keys) = read_keys(&session.card(), &session.key_message).expect("the session has loaded them");
    let [first, second, third] = floods.map(|flood| flooded(finished[0].clone(), &keys.public, &flood));
    let field = Modulus::new(PRIMES[0]);
    let is_switched = |(before, after): (Vec<Vec<u32>>, Vec<Vec<u32>>)| {
        let is_near = |(a, &b): (u32, &u32)| field.center(field.sub(a, b)).abs() <= 2;
        at_one_prime(before).into_iter().zip(&after[0]).all(is_near)
    };
    let mut components = coefficients(third).into_iter().zip(coefficients(finished[3].clone()));
    if finished[1..3] == [first, second] && components.all(is_switched) {
        Ok(())
    } else {
        Err(Fault::Unsealed(format!("flood (degree {})", session.card().degree())))
    }
}

/// Whether a sealed ciphertext's noise is the flood of its own seed. At one prime that is uniform in ±[`FLOOD_TOP`],
/// and all other noise is under a tenth of that.
pub fn is_flooded<B: Backend>(session: &Session<B>, sealed: &Opened, seed: &[u8; 32]) -> bool {
    let (field, flood) = (Modulus::new(PRIMES[0]), at_one_prime(draw(session, seed).residues));
    let is_near = |(noise, flood)| {
        i32::try_from(noise).is_ok_and(|noise| noise.abs_diff(field.center(flood)) < FLOOD_TOP / 10)
    };
    sealed.noise.iter().zip(flood).all(is_near)
}

fn draw<B: Backend>(session: &Session<B>, seed: &[u8; 32]) -> Flood {
    let card = session.card();
    Flood::draw(seed, card.degree(), card.description().plan.flooding_primes(), session.context().executor)
}

/// What [`Ring::flood`] has to give.
fn flooded(mut a: Residues, public_key: &Seeded, flood: &Flood) -> Residues {
    for (prime, (c0, c1)) in a.c0.iter_mut().zip(&mut a.c1).enumerate() {
        let (factor, mut p0, mut p1) = (Factor::Prime(prime), vec![0; c0.len()], vec![0; c0.len()]);
        let field = factor.modulus();
        let add = |sum: &mut [u32], term: &[u32]| {
            sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum = field.add(*sum, term))
        };
        public_key.c0(factor, &mut p0);
        public_key.c1(factor, &mut p1);
        ntt::forward(field, &mut p0);

        add(c0, &times_small(field, &p0, &flood.u));
        add(c0, &flood.residues[prime]);
        ntt::inverse(field, c1);
        add(c1, &times_small(field, &p1, &flood.u));
        add(c1, &Vec::from_iter(flood.error.iter().map(|&e| field.lift(e))));
        ntt::forward(field, c1);
    }
    a
}

/// The coefficients of both components, modulo each prime.
fn coefficients(Residues { c0, mut c1 }: Residues) -> [Vec<Vec<u32>>; 2] {
    c1.iter_mut().zip(PRIMES).for_each(|(c1, prime)| ntt::inverse(Modulus::new(prime), c1));
    [c0, c1]
}

/// Divides coefficients by each prime but the first in turn, and rounds.
fn at_one_prime(mut lists: Vec<Vec<u32>>) -> Vec<u32> {
    for last in (1..lists.len()).rev() {
        let (remainders, divisor) = (lists.remove(last), Modulus::new(PRIMES[last]));
        for (list, prime) in lists.iter_mut().zip(PRIMES) {
            let field = Modulus::new(prime);
            let inverse = field.invert(PRIMES[last] % prime);
            for (x, &remainder) in list.iter_mut().zip(&remainders) {
                *x = field.mul(field.sub(*x, field.lift(divisor.center(remainder))), inverse);
            }
        }
    }
    lists.remove(0)
}
