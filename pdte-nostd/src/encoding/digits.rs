//! Base-N digits, for N a power of two.

use super::{check_bits, check_value, largest};
use crate::Error;

/// The digits of a `bits`-bit value in base 2^`digit_bits`, least significant first.
///
/// ```
/// assert!(pdte_nostd::encoding::digits(0x2a7, 10, 4)?.eq([7, 10, 2]));
/// # Ok::<(), pdte_nostd::Error>(())
/// ```
pub fn digits(value: u64, bits: u32, digit_bits: u32) -> Result<impl Iterator<Item = u64>, Error> {
    check_value(value, bits)?;
    check_bits(digit_bits)?;
    Ok((0..bits.div_ceil(digit_bits)).map(move |index| digit(value, index, digit_bits)))
}

/// One digit, counted from the least significant. Those above the 64th bit are zero.
pub(crate) fn digit(value: u64, index: u32, digit_bits: u32) -> u64 {
    value.checked_shr(index * digit_bits).unwrap_or(0) & largest(digit_bits)
}
