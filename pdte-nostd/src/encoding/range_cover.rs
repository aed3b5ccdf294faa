//! Range covers and point encodings.
//!
//! A node `p` at level `j` of the prefix tree stands for the numbers `x` with `x >> j == p`. A
//! number lies in a range exactly when its point encoding shares one node with the range's cover.
//!
//! ```text
//! level 2          0              [1]           the cover of [3, 7] is in brackets
//! level 1      0       1       2       3
//! level 0    0   1   2  [3]  4   5   6   7
//! ```

use super::check_value;
use crate::Error;

/// PE: the node above `value` at each level from 0 to `bits`.
pub fn point_encoding(value: u64, bits: u32) -> Result<impl Iterator<Item = u64>, Error> {
    check_value(value, bits)?;
    Ok((0..=bits).map(move |level| value.checked_shr(level).unwrap_or(0)))
}

/// OURC: the cover of `[low, 2^bits - 1]`, as a node or null at each level from 0 to `bits`.
///
/// Level j is used where bit j of 2^bits - low is set, and holds ⌈low / 2^j⌉. (The paper's listing
/// picks its levels from the range's upper end alone, and covers too much.)
///
/// ```
/// assert!(pdte_nostd::encoding::one_sided_cover_vartime(3, 3)?.eq([Some(3), None, Some(1), None]));
/// # Ok::<(), pdte_nostd::Error>(())
/// ```
pub fn one_sided_cover_vartime(low: u64, bits: u32) -> Result<impl Iterator<Item = Option<u64>>, Error> {
    check_value(low, bits)?;
    let size = (1u128 << bits) - u128::from(low);
    let node = move |level: u32| u128::from(low).div_ceil(1 << level) as u64;
    Ok((0..=bits).map(move |level| (size >> level & 1 == 1).then(|| node(level))))
}

/// The uniform range cover of `[low, high]`: two nodes or nulls at each level from 0 to
/// `bits - 1`. The root is left out, as in the paper's appendix, so its two children cover all.
pub fn uniform_cover_vartime(
    low: u64,
    high: u64,
    bits: u32,
) -> Result<impl Iterator<Item = [Option<u64>; 2]>, Error> {
    check_value(high, bits)?;
    if low > high {
        return Err(Error::EmptyRange);
    }
    // What is still to cover, in nodes of the current level. An end that does not fill its parent
    // is taken here.
    let (mut start, mut end) = (u128::from(low), u128::from(high) + 1);
    Ok((0..bits).map(move |level| {
        let top = level + 1 == bits;
        let left = (start < end && (start & 1 == 1 || top)).then_some(start as u64);
        start += u128::from(left.is_some());
        let right = (start < end && (end & 1 == 1 || top)).then(|| (end - 1) as u64);
        end -= u128::from(right.is_some());
        (start, end) = (start / 2, end / 2);
        [left, right]
    }))
}
