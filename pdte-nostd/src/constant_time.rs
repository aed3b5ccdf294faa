//! Comparisons that give 0 or 1 without branching.
//!
//! Results pass through `black_box` so that the optimiser does not see a boolean that it could
//! branch on. `pdte-nostd/c/check` holds the compiled code to this under valgrind.

use core::hint::black_box;

/// `[a < b]`, for operands under 2^127.
pub(crate) fn less(a: u128, b: u128) -> u32 {
    black_box((a.wrapping_sub(b) >> 127) as u32)
}

/// `[a = b]`.
pub(crate) fn equal(a: u32, b: u32) -> u32 {
    black_box((u64::from(a ^ b).wrapping_sub(1) >> 63) as u32)
}

/// All ones if `bit` is 1, and zero if it is 0.
pub(crate) fn mask(bit: u32) -> u64 {
    u64::from(bit).wrapping_neg()
}

/// `yes` if `bit` is 1, and `no` if it is 0.
pub(crate) fn select(bit: u32, yes: u64, no: u64) -> u64 {
    no ^ (mask(bit) & (yes ^ no))
}

/// Makes a verdict on secret data public. This is the client's only branch on such data. It decides
/// whether a whole call fails, or reads a bit that is about to be sent in the clear.
#[inline(never)]
pub(crate) fn declassify(fault: u32) -> bool {
    let mut failed = false;
    if fault != 0 {
        *black_box(&mut failed) = true;
        black_box(&mut failed);
    }
    failed
}

/// Marks bytes that were derived from secrets as public, so that code may branch on them.
pub(crate) fn publish<const BYTES: usize>(bytes: &[u8; BYTES]) -> [u8; BYTES] {
    let bit = |byte: u8, place: u8| u8::from(declassify((byte >> place & 1).into())) << place;
    bytes.map(|byte| (0..8).map(|place| bit(byte, place)).sum())
}
