//! The transform's butterflies, four at a time. No compiler finds these vectors for WebAssembly.

use wide::u32x4;

use super::modulus::Modulus;
use super::ntt::Direction;

pub const LANES: usize = 4;

/// [`Modulus`] in each lane, with the same bounds.
#[derive(Clone, Copy)]
struct Lanes {
    value: u32x4,
    twiddle: u32x4,
    /// The twiddle times q⁻¹, modulo R.
    quotient: u32x4,
}

impl Lanes {
    /// A difference under zero wraps to more than q, and adding q wraps it back.
    #[inline(always)]
    fn sub(self, a: u32x4, b: u32x4) -> u32x4 {
        (a - b).min(a - b + self.value)
    }

    #[inline(always)]
    fn add(self, a: u32x4, b: u32x4) -> u32x4 {
        self.sub(a + b, self.value)
    }

    /// As [`Modulus::mul_montgomery`].
    #[inline(always)]
    fn times_twiddle(self, a: u32x4) -> u32x4 {
        self.sub(a.mul_keep_high(self.twiddle), (a * self.quotient).mul_keep_high(self.value))
    }
}

/// The butterflies between two halves of a block, whose length is a multiple of four.
#[inline(always)]
pub fn butterflies(modulus: Modulus, direction: Direction, low: &mut [u32], high: &mut [u32], twiddle: u32) {
    let lanes = Lanes {
        value: u32x4::splat(modulus.value()),
        twiddle: u32x4::splat(twiddle),
        quotient: u32x4::splat(twiddle.wrapping_mul(modulus.word_inverse())),
    };
    for (low, high) in low.as_chunks_mut::<LANES>().0.iter_mut().zip(high.as_chunks_mut::<LANES>().0) {
        let (a, b) = (u32x4::from(*low), u32x4::from(*high));
        let (a, b) = match direction {
            Direction::Forward => {
                let product = lanes.times_twiddle(b);
                (lanes.add(a, product), lanes.sub(a, product))
            }
            Direction::Inverse => (lanes.add(a, b), lanes.times_twiddle(lanes.sub(a, b))),
        };
        (*low, *high) = (a.to_array(), b.to_array());
    }
}
