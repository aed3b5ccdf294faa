//! [`Vector`] in NEON.

use std::arch::aarch64::uint32x4_t;

use bytemuck::cast;

use super::Vector;

vector! { pulp::aarch64::Neon, uint32x4_t, self;
    splat(value: u32) = cast([value; 4]);
    mul_even(a: uint32x4_t, b: uint32x4_t) =
        cast(self.neon.vmull_u32(self.neon.vmovn_u64(cast(a)), self.neon.vmovn_u64(cast(b))));
    add_64(a: uint32x4_t, b: uint32x4_t) = cast(self.neon.vaddq_u64(cast(a), cast(b)));
    odd(a: uint32x4_t) = self.neon.vtrn2q_u32(a, a);
    interleave_high(even: uint32x4_t, odd: uint32x4_t) = self.neon.vtrn2q_u32(even, odd);
    add_32(a: uint32x4_t, b: uint32x4_t) = self.neon.vaddq_u32(a, b);
    sub_32(a: uint32x4_t, b: uint32x4_t) = self.neon.vsubq_u32(a, b);
    mul_32(a: uint32x4_t, b: uint32x4_t) = self.neon.vmulq_u32(a, b);
    min_32(a: uint32x4_t, b: uint32x4_t) = self.neon.vminq_u32(a, b);
    permute_32(a: uint32x4_t, order: uint32x4_t) = {
        // The table lookup moves bytes, and lane i has those from 4i to 4i + 3.
        let lanes = self.neon.vandq_u32(order, self.splat(3));
        let bytes = self.neon.vmlaq_u32(self.splat(0x0302_0100), lanes, self.splat(0x0404_0404));
        cast(self.neon.vqtbl1q_u8(cast(a), cast(bytes)))
    };
    zip(a: uint32x4_t, b: uint32x4_t) -> [uint32x4_t; 2] = [self.neon.vzip1q_u32(a, b), self.neon.vzip2q_u32(a, b)];
    unzip(a: uint32x4_t, b: uint32x4_t) -> [uint32x4_t; 2] = [self.neon.vuzp1q_u32(a, b), self.neon.vuzp2q_u32(a, b)];
}
