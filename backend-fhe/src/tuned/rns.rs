//! Polynomials modulo runs of primes, and the one conversion between runs that key switching,
//! modulus switching and products are all made of.

use std::ops::Range;
use std::sync::OnceLock;

use pdte_nostd::internal::bfv::{Modulus, PLAIN, PRIMES, ntt, slots};

use super::kernels::Kernels;
use super::limb::Limb;
use super::transform::Transform;
use super::vector::Instructions;

/// A polynomial as its transform modulo each of the first few primes.
pub type Polynomial = Vec<Limb>;

/// The constants of a run of primes qᵢ with product Q.
struct Basis {
    /// (Q/qᵢ)⁻¹ modulo qᵢ, times the inverse transform's normalizer.
    weights: Vec<u32>,
    /// For every prime: each Q/qᵢ and then -Q.
    cofactors: Vec<Vec<u32>>,
    /// For every prime outside the run, 1/Q.
    inverses: Vec<u32>,
}

/// The tables of one degree, each built when first used.
pub struct Rns {
    pub degree: usize,
    instructions: Instructions,
    transforms: [OnceLock<Transform>; PRIMES.len()],
    bases: Vec<OnceLock<Basis>>,
    pub plain: Transform,
    /// For each entry of the plaintext transform, its slot.
    slot_order: Vec<u16>,
    /// For each entry of a transform, the power of the root that it evaluates at.
    pub exponents: Vec<u16>,
}

/// A polynomial's coefficients as integers in ±Q/2, for a run of primes with product Q:
/// x = Σ yᵢ·Q/qᵢ - v·Q. The limbs are each yᵢ, and then v if there is more than one.
pub struct Centered {
    pub primes: Range<usize>,
    limbs: Vec<Limb>,
}

impl Rns {
    pub fn new(degree: usize, instructions: Instructions) -> Self {
        let plain = Transform::new(PLAIN, degree);
        let mut slot_of_entry = vec![0; degree];
        slots::entries(degree).zip(0..).for_each(|(entry, slot)| slot_of_entry[entry] = slot);
        let slot_order = plain.wire_order().iter().map(|&entry| slot_of_entry[entry as usize]).collect();
        let bases = (0..PRIMES.len() * PRIMES.len()).map(|_| OnceLock::new()).collect();
        let exponents = (0..degree).map(|entry| ntt::exponent_at(entry, degree) as u16).collect();
        Self { degree, instructions, transforms: Default::default(), bases, plain, slot_order, exponents }
    }

    pub fn kernels(&self, prime: usize) -> Kernels {
        const MODULI: [Modulus; PRIMES.len()] = {
            let (mut moduli, mut index) = ([PLAIN; PRIMES.len()], 0);
            while index < PRIMES.len() {
                moduli[index] = Modulus::new(PRIMES[index]);
                index += 1;
            }
            moduli
        };
        Kernels { modulus: MODULI[prime], instructions: self.instructions }
    }

    pub fn transform(&self, prime: usize) -> &Transform {
        self.transforms[prime].get_or_init(|| Transform::new(self.kernels(prime).modulus, self.degree))
    }

    pub fn forward(&self, prime: usize, mut limb: Limb) -> Limb {
        self.transform(prime).forward(&mut limb);
        limb
    }

    /// The coefficients of a limb.
    pub fn inverse(&self, prime: usize, limb: Limb) -> Limb {
        self.weigh(prime, &(prime..prime + 1), limb, 1)
    }

    pub fn plain_kernels(&self) -> Kernels {
        Kernels { modulus: PLAIN, instructions: self.instructions }
    }

    /// The coefficients of a limb modulo t, times a factor.
    pub fn plain_coefficients(&self, mut limb: Limb, factor: u32) -> Limb {
        self.plain.inverse(&mut limb);
        self.plain_kernels().scale(&mut limb, PLAIN.mul(self.plain.normalizer, factor));
        limb
    }

    /// The same for the plaintext with these slots.
    pub fn encode(&self, slots: &[u32], factor: u32) -> Limb {
        self.plain_coefficients(Limb::gather(slots, &self.slot_order), factor)
    }

    fn basis(&self, primes: &Range<usize>) -> &Basis {
        self.bases[primes.start * PRIMES.len() + primes.end - 1].get_or_init(|| {
            let cofactor = |modulus: Modulus, of| {
                modulus.product(primes.clone().filter(|&i| i != of).map(|i| &PRIMES[i]))
            };
            let moduli = PRIMES.map(Modulus::new);
            let products = moduli.map(|modulus| modulus.product(&PRIMES[primes.clone()]));
            let weight = |i: usize| {
                moduli[i].mul(moduli[i].invert(cofactor(moduli[i], i)), self.transform(i).normalizer)
            };
            let cofactors = moduli.iter().zip(products).map(|(&modulus, product)| {
                primes.clone().map(|i| cofactor(modulus, i)).chain([modulus.sub(0, product)]).collect()
            });
            Basis {
                weights: primes.clone().map(weight).collect(),
                cofactors: cofactors.collect(),
                inverses: moduli
                    .iter()
                    .zip(products)
                    .map(|(modulus, product)| modulus.invert(product))
                    .collect(),
            }
        })
    }

    /// 1/Q modulo a prime outside the run.
    pub fn inverse_of(&self, primes: &Range<usize>, prime: usize) -> u32 {
        self.basis(primes).inverses[prime]
    }

    /// The first step of a conversion, for each prime of the run alone: yᵢ of `factor` times x.
    pub fn weigh(&self, prime: usize, primes: &Range<usize>, mut limb: Limb, factor: u32) -> Limb {
        self.transform(prime).inverse(&mut limb);
        self.weigh_coefficients(prime, primes, limb, factor)
    }

    /// As [`Self::weigh`], for a limb as the inverse transform leaves it.
    pub fn weigh_coefficients(
        &self,
        prime: usize,
        primes: &Range<usize>,
        mut limb: Limb,
        factor: u32,
    ) -> Limb {
        let kernels = self.kernels(prime);
        kernels
            .scale(&mut limb, kernels.modulus.mul(self.basis(primes).weights[prime - primes.start], factor));
        limb
    }

    /// The second step, from all the run's weighed limbs.
    pub fn center(&self, primes: Range<usize>, mut limbs: Vec<Limb>) -> Centered {
        if limbs.len() > 1 {
            limbs.push(self.kernels(0).overflow(&limbs, &PRIMES[primes.clone()]));
        }
        Centered { primes, limbs }
    }

    /// The last step, for each target alone: x's coefficients modulo another prime.
    pub fn convert(&self, x: &Centered, prime: usize) -> Limb {
        match &x.limbs[..] {
            [only] => self.kernels(prime).recenter(only, self.kernels(x.primes.start).modulus),
            limbs => self.kernels(prime).combine(limbs, &self.basis(&x.primes).cofactors[prime]),
        }
    }

    /// round(factor·x / Q) modulo a kept prime, from x modulo that prime and factor·x modulo Q.
    pub fn divide(&self, x: &Limb, factor: u32, remainder: &Centered, prime: usize) -> Limb {
        let (kernels, inverse) = (self.kernels(prime), self.inverse_of(&remainder.primes, prime));
        let mut quotient = self.forward(prime, self.convert(remainder, prime));
        kernels.blend(
            &mut quotient,
            kernels.modulus.sub(0, inverse),
            x,
            kernels.modulus.mul(factor, inverse),
        );
        quotient
    }
}

/// Turns a list of each prime's limbs into each polynomial's.
pub fn transpose<const COUNT: usize>(limbs: Vec<[Limb; COUNT]>) -> [Polynomial; COUNT] {
    let mut polynomials = [const { Vec::new() }; COUNT];
    for limbs in limbs {
        polynomials.iter_mut().zip(limbs).for_each(|(polynomial, limb)| polynomial.push(limb));
    }
    polynomials
}

/// Cuts a list of limbs into polynomials of equal length.
pub fn split<const COUNT: usize>(limbs: Vec<Limb>) -> [Polynomial; COUNT] {
    let (each, mut limbs) = (limbs.len() / COUNT, limbs.into_iter());
    [(); COUNT].map(|()| limbs.by_ref().take(each).collect())
}
