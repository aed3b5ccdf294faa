//! The few vector instructions that the kernels use, for AVX-512, AVX2, NEON and any other processor.

use std::slice;

use bytemuck::{Pod, Zeroable, cast_slice_mut};

/// The 32-bit words of a cache line.
pub const LINE: usize = 16;

/// A vector of 64-bit lanes, each of which is also an even (low) and an odd (high) 32-bit lane.
/// Arithmetic wraps.
pub trait Vector: Copy {
    type Lanes: Pod;
    /// The 32-bit lanes.
    const WIDTH: usize = size_of::<Self::Lanes>() / size_of::<u32>();

    /// `value` in every 32-bit lane.
    fn splat(self, value: u32) -> Self::Lanes;
    /// The 64-bit products of the even lanes.
    fn mul_even(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn add_64(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// Each odd lane copied to the even one below it.
    fn odd(self, a: Self::Lanes) -> Self::Lanes;
    /// The odd lanes of `even` and of `odd`, interleaved.
    fn interleave_high(self, even: Self::Lanes, odd: Self::Lanes) -> Self::Lanes;
    fn add_32(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn sub_32(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn mul_32(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn min_32(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// The 32-bit lanes of `a` that those of `order` number, modulo their count.
    fn permute_32(self, a: Self::Lanes, order: Self::Lanes) -> Self::Lanes;
    /// The 32-bit lanes of two vectors, from each in turn.
    fn zip(self, a: Self::Lanes, b: Self::Lanes) -> [Self::Lanes; 2];
    /// The inverse of that.
    fn unzip(self, a: Self::Lanes, b: Self::Lanes) -> [Self::Lanes; 2];

    /// Starts to fetch the line at an address into the second cache. The address may be anywhere.
    #[inline(always)]
    fn prefetch(self, _address: *const u32) {}

    /// The same into the first cache.
    #[inline(always)]
    fn prefetch_near(self, _address: *const u32) {}

    /// Some values, again and again.
    #[inline(always)]
    fn cycle<const COUNT: usize>(self, values: &[u32; COUNT]) -> Self::Lanes {
        let mut lanes = Self::Lanes::zeroed();
        for (index, lane) in cast_slice_mut(slice::from_mut(&mut lanes)).iter_mut().enumerate() {
            *lane = values[index % COUNT];
        }
        lanes
    }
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

/// Implements [`Vector`] from one expression for each method. A result is a vector unless it is named.
macro_rules! vector {
    ($simd:ty, $lanes:ty, $this:ident;
     $($name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? = $body:expr;)*) => {
        impl Vector for $simd {
            type Lanes = $lanes;
            $(#[inline(always)] fn $name($this, $($argument: $kind),*) -> vector!(or $lanes $(, $result)?) { $body })*
        }
    };
    (or $lanes:ty) => { $lanes };
    (or $lanes:ty, $result:ty) => { $result };
}

#[cfg(target_arch = "aarch64")]
mod arm;
#[cfg(target_arch = "x86_64")]
mod x86;

vector! { Portable, [u32; 2], self;
    splat(value: u32) = [value; 2];
    mul_even(a: [u32; 2], b: [u32; 2]) = Self::lanes(u64::from(a[0]) * u64::from(b[0]));
    add_64(a: [u32; 2], b: [u32; 2]) = Self::lanes(Self::wide(a).wrapping_add(Self::wide(b)));
    odd(a: [u32; 2]) = [a[1]; 2];
    interleave_high(even: [u32; 2], odd: [u32; 2]) = [even[1], odd[1]];
    add_32(a: [u32; 2], b: [u32; 2]) = [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])];
    sub_32(a: [u32; 2], b: [u32; 2]) = [a[0].wrapping_sub(b[0]), a[1].wrapping_sub(b[1])];
    mul_32(a: [u32; 2], b: [u32; 2]) = [a[0].wrapping_mul(b[0]), a[1].wrapping_mul(b[1])];
    min_32(a: [u32; 2], b: [u32; 2]) = [a[0].min(b[0]), a[1].min(b[1])];
    permute_32(a: [u32; 2], order: [u32; 2]) = [a[order[0] as usize % 2], a[order[1] as usize % 2]];
    zip(a: [u32; 2], b: [u32; 2]) -> [[u32; 2]; 2] = [[a[0], b[0]], [a[1], b[1]]];
    unzip(a: [u32; 2], b: [u32; 2]) -> [[u32; 2]; 2] = self.zip(a, b);
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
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
        #[cfg(target_arch = "aarch64")]
        available.extend(pulp::aarch64::Neon::try_new().map(Self::Neon));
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
            // Every 64-bit Arm target is compiled with NEON.
            #[cfg(target_arch = "aarch64")]
            $crate::tuned::vector::Instructions::Neon($v) => $body,
            $crate::tuned::vector::Instructions::Portable => {
                let $v = $crate::tuned::vector::Portable;
                $body
            }
        }
    };
}
pub(super) use vectorize;
