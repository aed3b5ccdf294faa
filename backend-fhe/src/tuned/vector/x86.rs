//! [`Vector`] in AVX2 and in AVX-512.

use std::arch::x86_64::{__m256i, __m512i, _MM_HINT_T0, _MM_HINT_T1};

use bytemuck::cast;

use super::Vector;

vector! { pulp::x86::V3, __m256i, self;
    splat(value: u32) = self.avx._mm256_set1_epi32(value as i32);
    mul_even(a: __m256i, b: __m256i) = self.avx2._mm256_mul_epu32(a, b);
    add_64(a: __m256i, b: __m256i) = self.avx2._mm256_add_epi64(a, b);
    odd(a: __m256i) = cast(self.avx._mm256_movehdup_ps(cast(a)));
    interleave_high(even: __m256i, odd: __m256i) = self.avx2._mm256_blend_epi32::<0xaa>(self.odd(even), odd);
    add_32(a: __m256i, b: __m256i) = self.avx2._mm256_add_epi32(a, b);
    sub_32(a: __m256i, b: __m256i) = self.avx2._mm256_sub_epi32(a, b);
    mul_32(a: __m256i, b: __m256i) = self.avx2._mm256_mullo_epi32(a, b);
    min_32(a: __m256i, b: __m256i) = self.avx2._mm256_min_epu32(a, b);
    permute_32(a: __m256i, order: __m256i) = self.avx2._mm256_permutevar8x32_epi32(a, order);
    zip(a: __m256i, b: __m256i) -> [__m256i; 2] =
        exchange_halves(self, self.avx2._mm256_unpacklo_epi32(a, b), self.avx2._mm256_unpackhi_epi32(a, b));
    unzip(a: __m256i, b: __m256i) -> [__m256i; 2] = {
        let [a, b] = cast(exchange_halves(self, a, b));
        cast([self.avx._mm256_shuffle_ps::<0x88>(a, b), self.avx._mm256_shuffle_ps::<0xdd>(a, b)])
    };
    prefetch(address: *const u32) -> () = self.sse._mm_prefetch::<_MM_HINT_T1>(address.cast());
    prefetch_near(address: *const u32) -> () = self.sse._mm_prefetch::<_MM_HINT_T0>(address.cast());
}

/// The low halves of two vectors, and their high halves.
#[inline(always)]
fn exchange_halves(v: pulp::x86::V3, a: __m256i, b: __m256i) -> [__m256i; 2] {
    [v.avx2._mm256_permute2x128_si256::<0x20>(a, b), v.avx2._mm256_permute2x128_si256::<0x31>(a, b)]
}

vector! { pulp::x86::V4, __m512i, self;
    splat(value: u32) = self.avx512f._mm512_set1_epi32(value as i32);
    mul_even(a: __m512i, b: __m512i) = self.avx512f._mm512_mul_epu32(a, b);
    add_64(a: __m512i, b: __m512i) = self.avx512f._mm512_add_epi64(a, b);
    odd(a: __m512i) = cast(self.avx512f._mm512_movehdup_ps(cast(a)));
    interleave_high(even: __m512i, odd: __m512i) = pick(self, even, odd, HIGH);
    add_32(a: __m512i, b: __m512i) = self.avx512f._mm512_add_epi32(a, b);
    sub_32(a: __m512i, b: __m512i) = self.avx512f._mm512_sub_epi32(a, b);
    mul_32(a: __m512i, b: __m512i) = self.avx512f._mm512_mullo_epi32(a, b);
    min_32(a: __m512i, b: __m512i) = self.avx512f._mm512_min_epu32(a, b);
    permute_32(a: __m512i, order: __m512i) = self.avx512f._mm512_permutexvar_epi32(order, a);
    zip(a: __m512i, b: __m512i) -> [__m512i; 2] = [pick(self, a, b, ZIP[0]), pick(self, a, b, ZIP[1])];
    unzip(a: __m512i, b: __m512i) -> [__m512i; 2] = [pick(self, a, b, UNZIP[0]), pick(self, a, b, UNZIP[1])];
    prefetch(address: *const u32) -> () = self.sse._mm_prefetch::<_MM_HINT_T1>(address.cast());
    prefetch_near(address: *const u32) -> () = self.sse._mm_prefetch::<_MM_HINT_T0>(address.cast());
}

/// For each lane, one among the 16 of a vector and then the 16 of another.
type Sources = [u32; 16];

const HIGH: Sources = [1, 17, 3, 19, 5, 21, 7, 23, 9, 25, 11, 27, 13, 29, 15, 31];
const ZIP: [Sources; 2] = [
    [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23],
    [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31],
];
const UNZIP: [Sources; 2] = [
    [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30],
    [1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31],
];

#[inline(always)]
fn pick(v: pulp::x86::V4, a: __m512i, b: __m512i, sources: Sources) -> __m512i {
    v.avx512f._mm512_permutex2var_epi32(a, cast(sources), b)
}
