//! The few vector instructions that the kernels use, for AVX-512, AVX2 and any other processor.

use bytemuck::Pod;

/// A vector of 64-bit lanes, each of which is also an even (low) and an odd (high) 32-bit lane.
/// Arithmetic wraps.
pub trait Vector: Copy {
    type Lanes: Pod;

    /// `value` in every 32-bit lane.
    fn splat(self, value: u32) -> Self::Lanes;
    /// The 64-bit products of the even lanes.
    fn mul_even(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn add_64(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// The odd lanes moved to the even ones, with zeros above.
    fn odd(self, a: Self::Lanes) -> Self::Lanes;
    /// The odd lanes of `even` and of `odd`, interleaved.
    fn interleave_high(self, even: Self::Lanes, odd: Self::Lanes) -> Self::Lanes;
    fn add_32(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn sub_32(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn min_32(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// The 32-bit lanes of `a` that those of `order` number, modulo their count.
    fn permute_32(self, a: Self::Lanes, order: Self::Lanes) -> Self::Lanes;
}

/// One lane in ordinary registers.
#[derive(Clone, Copy)]
pub struct Portable;

impl Portable {
    #[inline(always)]
    fn wide([even, odd]: [u32; 2]) -> u64 {
        u64::from(even) | u64::from(odd) << 32
    }

    #[inline(always)]
    fn lanes(wide: u64) -> [u32; 2] {
        [wide as u32, (wide >> 32) as u32]
    }
}

/// Implements [`Vector`] from one expression for each method.
macro_rules! vector {
    ($simd:ty, $lanes:ty, $this:ident; $($name:ident($($argument:ident: $kind:ty),*) = $body:expr;)*) => {
        impl Vector for $simd {
            type Lanes = $lanes;
            $(#[inline(always)] fn $name($this, $($argument: $kind),*) -> $lanes { $body })*
        }
    };
}

vector! { Portable, [u32; 2], self;
    splat(value: u32) = [value; 2];
    mul_even(a: [u32; 2], b: [u32; 2]) = Self::lanes(u64::from(a[0]) * u64::from(b[0]));
    add_64(a: [u32; 2], b: [u32; 2]) = Self::lanes(Self::wide(a).wrapping_add(Self::wide(b)));
    odd(a: [u32; 2]) = [a[1], 0];
    interleave_high(even: [u32; 2], odd: [u32; 2]) = [even[1], odd[1]];
    add_32(a: [u32; 2], b: [u32; 2]) = [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])];
    sub_32(a: [u32; 2], b: [u32; 2]) = [a[0].wrapping_sub(b[0]), a[1].wrapping_sub(b[1])];
    min_32(a: [u32; 2], b: [u32; 2]) = [a[0].min(b[0]), a[1].min(b[1])];
    permute_32(a: [u32; 2], order: [u32; 2]) = [a[order[0] as usize % 2], a[order[1] as usize % 2]];
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, __m512i};

    use super::Vector;

    vector! { pulp::x86::V3, __m256i, self;
        splat(value: u32) = self.avx._mm256_set1_epi32(value as i32);
        mul_even(a: __m256i, b: __m256i) = self.avx2._mm256_mul_epu32(a, b);
        add_64(a: __m256i, b: __m256i) = self.avx2._mm256_add_epi64(a, b);
        odd(a: __m256i) = self.avx2._mm256_srli_epi64::<32>(a);
        interleave_high(even: __m256i, odd: __m256i) = self.avx2._mm256_blend_epi32::<0xaa>(self.odd(even), odd);
        add_32(a: __m256i, b: __m256i) = self.avx2._mm256_add_epi32(a, b);
        sub_32(a: __m256i, b: __m256i) = self.avx2._mm256_sub_epi32(a, b);
        min_32(a: __m256i, b: __m256i) = self.avx2._mm256_min_epu32(a, b);
        permute_32(a: __m256i, order: __m256i) = self.avx2._mm256_permutevar8x32_epi32(a, order);
    }

    vector! { pulp::x86::V4, __m512i, self;
        splat(value: u32) = self.avx512f._mm512_set1_epi32(value as i32);
        mul_even(a: __m512i, b: __m512i) = self.avx512f._mm512_mul_epu32(a, b);
        add_64(a: __m512i, b: __m512i) = self.avx512f._mm512_add_epi64(a, b);
        odd(a: __m512i) = self.avx512f._mm512_srli_epi64::<32>(a);
        interleave_high(even: __m512i, odd: __m512i) = self.avx512f._mm512_mask_blend_epi32(0xaaaa, self.odd(even), odd);
        add_32(a: __m512i, b: __m512i) = self.avx512f._mm512_add_epi32(a, b);
        sub_32(a: __m512i, b: __m512i) = self.avx512f._mm512_sub_epi32(a, b);
        min_32(a: __m512i, b: __m512i) = self.avx512f._mm512_min_epu32(a, b);
        permute_32(a: __m512i, order: __m512i) = self.avx512f._mm512_permutexvar_epi32(order, a);
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    Portable,
}

impl Instructions {
    /// All of them, the fastest first.
    pub fn available() -> Vec<Self> {
        let mut available = Vec::new();
        #[cfg(target_arch = "x86_64")]
        available.extend(
            pulp::x86::V4::try_new()
                .map(Self::Avx512)
                .into_iter()
                .chain(pulp::x86::V3::try_new().map(Self::Avx2)),
        );
        available.push(Self::Portable);
        available
    }
}

/// Makes a closure `FnOnce` alone. Any other kind is called through a shim that the compiler may
/// decline to inline, which turns every vector instruction into a function call.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn once<F: FnOnce()>(closure: F) -> F {
    closure
}

/// Runs a block, compiled once for each instruction set, with `$v` bound to its [`Vector`].
macro_rules! vectorize {
    ($instructions:expr, |$v:ident| $body:expr) => {
        match $instructions {
            #[cfg(target_arch = "x86_64")]
            $crate::tuned::vector::Instructions::Avx512($v) => $v.vectorize($crate::tuned::vector::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "x86_64")]
            $crate::tuned::vector::Instructions::Avx2($v) => $v.vectorize($crate::tuned::vector::once(
                #[inline(always)]
                || $body,
            )),
            $crate::tuned::vector::Instructions::Portable => {
                let $v = $crate::tuned::vector::Portable;
                $body
            }
        }
    };
}
pub(super) use vectorize;
