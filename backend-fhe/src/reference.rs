//! The ring on plain fhe.rs.
//!
//! Ciphertexts, sums, products and modulus switches are fhe.rs's own. Its key switching has one
//! prime to a digit, so the hybrid form is written here over its polynomials. fhe.rs never sees a
//! client's bytes, only checked coefficients, and so none of its calls below can fail.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use fhe::bfv::{BfvParameters, BfvParametersBuilder, Ciphertext, Encoding, Plaintext};
use fhe_math::rns::ScalingFactor;
use fhe_math::rq::scaler::Scaler;
use fhe_math::rq::traits::TryConvertFrom;
use fhe_math::rq::{Context, Poly, Representation, SubstitutionExponent, dot_product};
use fhe_traits::FheEncoder;
use pdte_nostd::Card;
use pdte_nostd::internal::bfv::{
    Factor, KeySpec, Modulus, PLAIN, PLAIN_MODULUS, PRIMES, RELINEARIZATION, choose_key, hoistable, ntt,
    slots,
};
use pdte_nostd::internal::ring::{Coefficients, Executor, Ring, Slots, dot_by_dot};
use pdte_nostd::internal::wire::{Keys, Sealed, Seeded};

use crate::Backend;
use crate::flooding::Flooding;

const CHECKED: &str = "fhe.rs takes checked operands";

/// A key-switching key: for each digit, a ciphertext's coefficients modulo all its primes.
struct SwitchingKey {
    spec: KeySpec,
    /// Its digits for each level that it has served.
    levels: Vec<OnceLock<Vec<Digit>>>,
    digits: Vec<[Vec<Vec<u32>>; 2]>,
}

/// One digit of such a key, modulo a level's primes and then the special ones.
struct Digit {
    primes: Range<usize>,
    extension: Scaler,
    key: [Poly; 2],
}

type Contexts = Mutex<HashMap<Vec<u64>, Arc<Context>>>;

/// BFV on plain fhe.rs.
pub struct Reference<E> {
    parameters: Arc<BfvParameters>,
    contexts: Arc<Contexts>,
    public_key: Option<[Poly; 2]>,
    switching_keys: Vec<SwitchingKey>,
    executor: E,
}

/// A transformed polynomial, from its coefficients modulo each prime in turn.
fn polynomial(context: &Arc<Context>, residues: impl IntoIterator<Item = u32>) -> Poly {
    let residues: Vec<u64> = residues.into_iter().map(u64::from).collect();
    let mut polynomial =
        Poly::try_convert_from(residues, context, false, Representation::PowerBasis).expect(CHECKED);
    polynomial.change_representation(Representation::Ntt);
    polynomial
}

fn moduli(context: &Context) -> impl Iterator<Item = Modulus> {
    context.moduli().iter().map(|&prime| Modulus::new(prime as u32))
}

fn small(context: &Arc<Context>, coefficients: &[i32]) -> Poly {
    polynomial(
        context,
        moduli(context).flat_map(|modulus| coefficients.iter().map(move |&c| modulus.lift(c))),
    )
}

fn residues(polynomial: &Poly) -> Vec<Vec<u32>> {
    let mut polynomial = polynomial.clone();
    polynomial.change_representation(Representation::PowerBasis);
    polynomial
        .coefficients()
        .outer_iter()
        .map(|row| row.iter().map(|&residue| residue as u32).collect())
        .collect()
}

fn primes(ciphertext: &Ciphertext) -> usize {
    ciphertext[0].ctx().moduli().len()
}

fn encode(slots: Slots) -> Vec<u32> {
    let mut values = vec![0; slots.0.len()];
    slots::entries(values.len()).zip(slots.0).for_each(|(entry, slot)| values[entry] = slot);
    ntt::inverse(PLAIN, &mut values);
    values
}

impl<E: Executor> Reference<E> {
    /// fhe.rs's parameters, over the query's primes.
    pub fn parameters(&self) -> &Arc<BfvParameters> {
        &self.parameters
    }

    /// The inverse of [`Backend::export`].
    pub fn with_residues(&self, residues: &[Vec<Vec<u32>>; 2]) -> Ciphertext {
        self.ciphertext(
            residues.each_ref().map(|part| polynomial(&self.context(0..part.len()), part.concat())),
        )
    }

    fn level(&self, primes: usize) -> usize {
        self.parameters.moduli().len() - primes
    }

    fn context(&self, primes: Range<usize>) -> Arc<Context> {
        if primes.start == 0 && primes.end <= self.parameters.moduli().len() {
            return self.parameters.context_at_level(self.level(primes.end)).expect(CHECKED).clone();
        }
        self.context_of(primes.map(Factor::Prime))
    }

    fn context_of(&self, factors: impl Iterator<Item = Factor>) -> Arc<Context> {
        let mut contexts = self.contexts.lock().expect("no holder of this lock panics");
        let create = |moduli: &Vec<u64>| Context::new_arc(moduli, self.degree()).expect(CHECKED);
        contexts
            .entry(factors.map(|factor| factor.value().into()).collect())
            .or_insert_with_key(create)
            .clone()
    }

    /// The coefficients of c₀ and c₁ modulo each factor that was sent.
    fn coefficients(&self, seeded: &Seeded) -> [Vec<Vec<u32>>; 2] {
        let halves = seeded.form.factors().map(|factor| {
            let (mut c0, mut c1) = (vec![0; self.degree()], vec![0; self.degree()]);
            seeded.c0(factor, &mut c0);
            seeded.c1(factor, &mut c1);
            ntt::inverse(factor.modulus(), &mut c1);
            (c0, c1)
        });
        <(Vec<_>, Vec<_>)>::from_iter(halves).into()
    }

    /// Those, scaled from the modulus that they were sent under to the server's.
    fn pair(&self, seeded: &Seeded) -> [Poly; 2] {
        let (from, to) = (self.context_of(seeded.form.factors()), self.context(0..seeded.primes));
        let scaler =
            Scaler::new(&from, &to, ScalingFactor::new(to.modulus(), from.modulus())).expect(CHECKED);
        self.coefficients(seeded).map(|half| polynomial(&from, half.concat()).scale(&scaler).expect(CHECKED))
    }

    fn ciphertext(&self, parts: [Poly; 2]) -> Ciphertext {
        Ciphertext::new(parts.into(), &self.parameters).expect(CHECKED)
    }

    fn times(&self, a: &Ciphertext, multiplier: &Poly) -> Ciphertext {
        self.ciphertext([0, 1].map(|part| &a[part] * multiplier))
    }

    fn plus(&self, a: Ciphertext, coefficients: &[u32]) -> Ciphertext {
        let coefficients: Vec<_> = coefficients.iter().copied().map(u64::from).collect();
        let encoding = Encoding::poly_at_level(self.level(primes(&a)));
        &a + &Plaintext::try_encode(&coefficients, encoding, &self.parameters).expect(CHECKED)
    }

    /// The key for a switch at a level, and how many times to use it.
    fn key(&self, element: u32, primes: usize) -> (&SwitchingKey, usize) {
        let chosen =
            choose_key(self.switching_keys.iter().map(|key| key.spec), element, primes, self.degree());
        let (place, repeats) = chosen.expect("a card's keys cover its circuit");
        (&self.switching_keys[place], repeats)
    }

    fn digits_at(&self, key: &SwitchingKey, level: usize) -> Vec<Digit> {
        let kept = || (0..level).chain(key.spec.special_primes());
        let wide = self.context_of(kept().map(Factor::Prime));
        let digit = |(primes, halves): (Range<usize>, &[Vec<Vec<u32>>; 2])| Digit {
            extension: Scaler::new(&self.context(primes.clone()), &wide, ScalingFactor::one())
                .expect(CHECKED),
            key: halves
                .each_ref()
                .map(|half| polynomial(&wide, kept().flat_map(|prime| half[prime].clone()))),
            primes,
        };
        key.spec.digits_at(level).zip(&key.digits).map(digit).collect()
    }

    /// An encryption of `part` times the secret that a key switches from.
    fn switch_key(&self, part: &Poly, key: &SwitchingKey) -> Ciphertext {
        let coefficients = residues(part);
        let digits =
            key.levels[coefficients.len() - 1].get_or_init(|| self.digits_at(key, coefficients.len()));
        let extend = |digit: &Digit| {
            let residues = coefficients[digit.primes.clone()].concat();
            polynomial(&self.context(digit.primes.clone()), residues).scale(&digit.extension).expect(CHECKED)
        };
        let extended = self.executor.map(digits.len(), |digit| extend(&digits[digit]));
        self.ciphertext([0, 1].map(|half| {
            let mut sum =
                dot_product(extended.iter(), digits.iter().map(|digit| &digit.key[half])).expect(CHECKED);
            sum.change_representation(Representation::PowerBasis);
            sum.switch_down_to(part.ctx()).expect(CHECKED);
            polynomial(part.ctx(), residues(&sum).concat())
        }))
    }

    /// Substitutes X^`element` for X, and switches with a key.
    fn apply(&self, a: &Ciphertext, element: u32, key: &SwitchingKey) -> Ciphertext {
        let exponent = SubstitutionExponent::new(a[0].ctx(), element as usize).expect(CHECKED);
        let mut switched = self.switch_key(&a[1].substitute(&exponent).expect(CHECKED), key);
        switched[0] += &a[0].substitute(&exponent).expect(CHECKED);
        switched
    }
}

impl<E: Executor> Backend for Reference<E> {
    type Executor = E;

    fn new(card: &Card, executor: E) -> Self {
        let moduli: Vec<_> =
            PRIMES[..card.description().plan.query_primes()].iter().copied().map(u64::from).collect();
        let mut builder = BfvParametersBuilder::new();
        builder.set_degree(card.degree()).set_plaintext_modulus(PLAIN_MODULUS.into()).set_moduli(&moduli);
        let parameters = builder.build_arc().expect(CHECKED);
        Self { parameters, contexts: Arc::default(), public_key: None, switching_keys: Vec::new(), executor }
    }

    fn with_keys(&self, keys: &Keys) -> Self {
        let switching_keys = keys.switching.iter().map(|(spec, digits)| SwitchingKey {
            spec: *spec,
            levels: (0..spec.primes).map(|_| OnceLock::new()).collect(),
            digits: digits.iter().map(|digit| self.coefficients(digit)).collect(),
        });
        Self {
            parameters: self.parameters.clone(),
            contexts: self.contexts.clone(),
            public_key: Some(self.pair(&keys.public)),
            switching_keys: switching_keys.collect(),
            executor: self.executor.clone(),
        }
    }

    fn import(&self, ciphertext: &Seeded) -> Ciphertext {
        self.ciphertext(self.pair(ciphertext))
    }

    fn flood(&self, mut a: Ciphertext, seed: &[u8; 32]) -> Ciphertext {
        let (context, flooding) =
            (a[0].ctx().clone(), Flooding::new(seed, self.degree(), primes(&a), &self.executor));
        let public_key = self.public_key.clone().expect("a ring that evaluates has keys");
        a += &self.times(&self.ciphertext(public_key), &small(&context, &flooding.u));
        a[0] += &polynomial(&context, moduli(&context).flat_map(|modulus| flooding.flood(modulus)));
        a[1] += &small(&context, &flooding.error);
        a
    }

    fn export(&self, ciphertext: &Ciphertext) -> [Vec<Vec<u32>>; 2] {
        [0, 1].map(|part| residues(&ciphertext[part]))
    }
}

impl<E: Executor> Ring for Reference<E> {
    type Ciphertext = Ciphertext;
    type Multiplier = Poly;
    type List = Vec<Poly>;
    type Sealed = Sealed;

    fn degree(&self) -> usize {
        self.parameters.degree()
    }

    fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        self.executor.map(count, job)
    }

    // fhe.rs's own plaintexts are not centred, which costs more noise than a plan has room for.
    fn prepare_slots(&self, primes: usize, slots: impl FnOnce() -> Slots) -> Poly {
        self.prepare_coefficients(primes, || {
            Coefficients(encode(slots()).into_iter().map(|c| PLAIN.center(c)).collect())
        })
    }

    fn prepare_coefficients(&self, primes: usize, polynomial: impl FnOnce() -> Coefficients) -> Poly {
        small(&self.context(0..primes), &polynomial().0)
    }

    fn dot(&self, ciphertexts: &[Ciphertext], multipliers: &[Poly]) -> Ciphertext {
        assert_eq!(ciphertexts.len(), multipliers.len());
        self.ciphertext([0, 1].map(|part| {
            dot_product(ciphertexts.iter().map(|a| &a[part]), multipliers.iter()).expect(CHECKED)
        }))
    }

    fn keep(&self, multipliers: Vec<Poly>) -> Vec<Poly> {
        multipliers
    }

    fn dots(&self, inputs: &[&[Ciphertext]], lists: &[Vec<Poly>]) -> Vec<Ciphertext> {
        dot_by_dot(self, inputs, lists)
    }

    fn add(&self, a: Ciphertext, b: &Ciphertext) -> Ciphertext {
        &a + b
    }

    fn sub(&self, a: Ciphertext, b: &Ciphertext) -> Ciphertext {
        &a - b
    }

    fn add_slots(&self, a: Ciphertext, slots: impl FnOnce() -> Slots) -> Ciphertext {
        self.plus(a, &encode(slots()))
    }

    fn add_constant(&self, a: Ciphertext, constant: u32) -> Ciphertext {
        self.plus(a, &[constant])
    }

    fn scale(&self, a: Ciphertext, factor: u32) -> Ciphertext {
        let mut constant = vec![0; self.degree()];
        constant[0] = PLAIN.center(factor);
        self.times(&a, &small(a[0].ctx(), &constant))
    }

    fn shift(&self, a: &Ciphertext, power: usize) -> Ciphertext {
        let mut monomial = vec![0; self.degree()];
        monomial[power % self.degree()] = if power < self.degree() { 1 } else { -1 };
        self.times(a, &small(a[0].ctx(), &monomial))
    }

    fn halve(&self, a: Ciphertext, times: u32) -> Ciphertext {
        let constant =
            |modulus: Modulus| [modulus.invert(1 << times)].into_iter().chain(vec![0; self.degree() - 1]);
        self.times(&a, &polynomial(a[0].ctx(), moduli(a[0].ctx()).flat_map(constant)))
    }

    fn products(&self, a: &Ciphertext, others: &[&Ciphertext]) -> Vec<Ciphertext> {
        self.executor.map(others.len(), |index| {
            let product = a * others[index];
            &self.ciphertext([product[0].clone(), product[1].clone()])
                + &self.switch_key(&product[2], self.key(RELINEARIZATION, primes(a)).0)
        })
    }

    fn automorphism(&self, a: &Ciphertext, element: u32) -> Ciphertext {
        let (key, repeats) = self.key(element, primes(a));
        (0..repeats).fold(a.clone(), |a, _| self.apply(&a, key.spec.element, key))
    }

    /// It shares no work, but has the noise that the planner counts on.
    fn hoisted(&self, a: &Ciphertext, step: usize, most: usize) -> Vec<Ciphertext> {
        let keys = self.switching_keys.iter().map(|key| key.spec);
        let count = hoistable(keys, step, primes(a), self.degree()).min(most);
        self.executor.map(count, |before| self.rotate(a, (before + 1) * step))
    }

    fn lower(&self, mut a: Ciphertext, to: usize) -> Ciphertext {
        a.switch_to_level(self.level(to.min(primes(&a)))).expect(CHECKED);
        a
    }

    fn seal(&self, a: Ciphertext, narrowing: usize, seed: &[u8; 32]) -> Sealed {
        let mut flooded = self.flood(a, seed);
        if narrowing > 1 {
            let KeySpec { element, primes, .. } = KeySpec::narrowing(narrowing);
            flooded = self.apply(&self.lower(flooded, primes.into()), 1, self.key(element, primes.into()).0);
        }
        let [c0, mut c1] = self.export(&self.lower(flooded, 1)).map(|residues| residues.concat());
        ntt::forward(Modulus::new(PRIMES[0]), &mut c1);
        Sealed { c0, c1 }
    }
}
