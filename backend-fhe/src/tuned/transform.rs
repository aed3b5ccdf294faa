//! The fastest transform in this build, and how its order relates to the wire format's.

use std::sync::OnceLock;

use pdte_nostd::internal::bfv::{Modulus, ntt};

use super::limb::Limb;

/// The transform modulo one prime. As on the wire, entry i is the value at ω^(2·rev(i) + 1), but
/// the root ω may be another.
pub struct Transform {
    modulus: Modulus,
    degree: usize,
    #[cfg(feature = "tfhe-ntt")]
    plan: tfhe_ntt::prime32::Plan,
    /// What the results of [`Self::inverse`] have yet to be multiplied by.
    pub normalizer: u32,
    wire_order: OnceLock<Limb>,
    powers: OnceLock<Vec<u32>>,
}

impl Transform {
    pub fn new(modulus: Modulus, degree: usize) -> Self {
        Self {
            modulus,
            degree,
            #[cfg(feature = "tfhe-ntt")]
            plan: tfhe_ntt::prime32::Plan::try_new(degree, modulus.value())
                .expect("each prime is 1 modulo 2N"),
            normalizer: if cfg!(feature = "tfhe-ntt") { modulus.invert(degree as u32) } else { 1 },
            wire_order: OnceLock::new(),
            powers: OnceLock::new(),
        }
    }

    pub fn forward(&self, values: &mut [u32]) {
        #[cfg(feature = "tfhe-ntt")]
        self.plan.fwd(values);
        #[cfg(not(feature = "tfhe-ntt"))]
        ntt::forward(self.modulus, values);
    }

    pub fn inverse(&self, values: &mut [u32]) {
        #[cfg(feature = "tfhe-ntt")]
        self.plan.inv(values);
        #[cfg(not(feature = "tfhe-ntt"))]
        ntt::inverse(self.modulus, values);
    }

    /// ω^0 to ω^(2N - 1).
    pub fn powers(&self) -> &[u32] {
        self.powers.get_or_init(|| {
            let mut x = vec![0; self.degree];
            x[1] = 1;
            self.forward(&mut x);
            std::iter::successors(Some(1), |&power| Some(self.modulus.mul(power, x[0])))
                .take(2 * self.degree)
                .collect()
        })
    }

    /// For each entry here, the entry of the wire format's transform that has its value.
    pub fn wire_order(&self) -> &[u32] {
        self.wire_order.get_or_init(|| {
            // If ψ = ω^e then ω = ψ^(1/e), and 1/e is e^(N - 1) modulo 2N.
            let psi = ntt::root(self.modulus, self.degree);
            let e =
                self.powers().iter().position(|&power| power == psi).expect("ω generates the 2N-th roots");
            permutation(
                (e as u32).wrapping_pow(self.degree as u32 - 1) % (2 * self.degree as u32),
                self.degree,
            )
        })
    }
}

/// For each entry of a(X^`element`), the entry of a that it equals, whatever the root.
pub fn permutation(element: u32, degree: usize) -> Limb {
    let source = |index| ntt::index_of(ntt::exponent_at(index, degree) * element as usize, degree) as u32;
    Limb::from_slice(&(0..degree).map(source).collect::<Vec<_>>())
}
