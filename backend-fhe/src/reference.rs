//! The ring on plain fhe.rs.
//!
//! Ciphertexts, sums, products and modulus switches are fhe.rs's own. Its key switching has one
//! prime to a digit, so the hybrid form is written here over its polynomials. fhe.rs never sees a
//! client's bytes, only checked coefficients, and so none of its calls below can fail.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use fhe::bfv::{BfvParameters, BfvParametersBuilder, Ciphertext, Encoding, Plaintext};
use fhe_math::rns::ScalingFactor;
use fhe_math::rq::scaler::Scaler;
use fhe_math::rq::traits::TryConvertFrom;
use fhe_math::rq::{Context, Poly, Representation, SubstitutionExponent, dot_product};
use fhe_traits::FheEncoder;
use pdte_nostd::Card;
use pdte_nostd::internal::bfv::{Modulus, PLAIN, PLAIN_MODULUS, PRIMES, RELINEARIZATION, ntt, slots};
use pdte_nostd::internal::ring::{Coefficients, Executor, Ring, Slots};
use pdte_nostd::internal::wire::{Keys, Sealed, Seeded};

use crate::Backend;
use crate::flooding::Flooding;

const CHECKED: &str = "fhe.rs takes checked operands";

/// One digit of a key-switching key.
struct Digit {
    primes: Range<usize>,
    extension: Scaler,
    key: [Poly; 2],
}

type Contexts = Mutex<HashMap<Range<usize>, Arc<Context>>>;

/// BFV on plain fhe.rs.
pub struct Reference<E> {
    parameters: Arc<BfvParameters>,
    contexts: Arc<Contexts>,
    public_key: Option<[Poly; 2]>,
    /// By Galois element and level.
    switching_keys: HashMap<(u32, usize), Vec<Digit>>,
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
        let mut contexts = self.contexts.lock().expect("no holder of this lock panics");
        let moduli: Vec<_> = PRIMES[primes.clone()].iter().copied().map(u64::from).collect();
        contexts
            .entry(primes)
            .or_insert_with(|| Context::new_arc(&moduli, self.degree()).expect(CHECKED))
            .clone()
    }

    fn pair(&self, seeded: &Seeded) -> [Poly; 2] {
        let (mut c0, mut c1) =
            (vec![0; seeded.primes() * self.degree()], vec![0; seeded.primes() * self.degree()]);
        for (prime, (c0, c1)) in c0.chunks_mut(self.degree()).zip(c1.chunks_mut(self.degree())).enumerate() {
            seeded.c0(prime, c0);
            seeded.c1(prime, c1);
            ntt::inverse(Modulus::new(PRIMES[prime]), c1);
        }
        [c0, c1].map(|residues| polynomial(&self.context(0..seeded.primes()), residues))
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

    /// An encryption under s of `part` times the secret that this element's key switches from.
    fn switch_key(&self, part: &Poly, element: u32) -> Ciphertext {
        let coefficients = residues(part);
        let digits = &self.switching_keys[&(element, coefficients.len())];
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
}

impl<E: Executor> Backend for Reference<E> {
    type Executor = E;

    fn new(card: &Card, executor: E) -> Self {
        let moduli: Vec<_> =
            PRIMES[..card.description().plan.query_primes()].iter().copied().map(u64::from).collect();
        let mut builder = BfvParametersBuilder::new();
        builder.set_degree(card.degree()).set_plaintext_modulus(PLAIN_MODULUS.into()).set_moduli(&moduli);
        let parameters = builder.build_arc().expect(CHECKED);
        Self {
            parameters,
            contexts: Arc::default(),
            public_key: None,
            switching_keys: HashMap::new(),
            executor,
        }
    }

    fn with_keys(&self, keys: &Keys) -> Self {
        let switching_keys = keys.switching.iter().map(|(spec, ciphertexts)| {
            let digits = spec.digits().zip(ciphertexts).map(|(primes, ciphertext)| {
                let (from, to) = (self.context(primes.clone()), self.context(0..spec.all_primes()));
                let extension = Scaler::new(&from, &to, ScalingFactor::one()).expect(CHECKED);
                Digit { primes, extension, key: self.pair(ciphertext) }
            });
            ((spec.element, spec.primes.into()), digits.collect())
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
        let (context, flooding) = (a[0].ctx().clone(), Flooding::new(seed, self.degree(), primes(&a)));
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
                + &self.switch_key(&product[2], RELINEARIZATION)
        })
    }

    fn automorphism(&self, a: &Ciphertext, element: u32) -> Ciphertext {
        let exponent = SubstitutionExponent::new(a[0].ctx(), element as usize).expect(CHECKED);
        let mut switched = self.switch_key(&a[1].substitute(&exponent).expect(CHECKED), element);
        switched[0] += &a[0].substitute(&exponent).expect(CHECKED);
        switched
    }

    fn lower(&self, mut a: Ciphertext, to: usize) -> Ciphertext {
        a.switch_to_level(self.level(to.min(primes(&a)))).expect(CHECKED);
        a
    }

    fn seal(&self, a: Ciphertext, seed: &[u8; 32]) -> Sealed {
        let a = self.lower(self.flood(a, seed), 1);
        [0, 1].map(|part| residues(&a[part]).concat())
    }
}
