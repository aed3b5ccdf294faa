//! Feature values, and the map from floats to integers of the same order.

use core::fmt;

use super::largest;
use crate::constant_time::{declassify, less, mask};
use crate::{Error, Precision};

/// One feature of one row: an integer, a float, or missing.
///
/// Make one with `From`, from the type that the card's [`Precision`] names. A NaN is a missing
/// value. Conversion takes constant time, and `Debug` does not print the value.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Value {
    /// An unsigned integer that orders as the value does.
    pub(crate) code: u64,
    /// 1, or 0 for a missing value, which encodes to zeros and so fails every test.
    pub(crate) present: u32,
    source: Source,
}

/// What a value was made from. It is no enum, so that any bits are safe to take from C, and a value
/// that was only zeroed is refused.
#[derive(Clone, Copy, PartialEq)]
#[repr(transparent)]
struct Source(u32);

impl Source {
    const INTEGER: Self = Self(1);
    const F32: Self = Self(2);
    const F64: Self = Self(3);
    const NOTHING: Self = Self(4);
}

impl Value {
    /// A missing value, for a card of either float precision.
    pub const MISSING: Self = Self { code: 0, present: 0, source: Source::NOTHING };

    /// The integer that stands for this value in comparisons, or `None` if it is missing.
    pub fn code_vartime(self) -> Option<u64> {
        (self.present == 1).then_some(self.code)
    }

    fn float(bits: u64, width: u32, infinity: u64, source: Source) -> Self {
        let magnitude = bits & largest(width - 1);
        let present = less(magnitude.into(), (infinity + 1).into());
        Self { code: ordered(bits, width) & mask(present), present, source }
    }

    /// Refuses values of the wrong type or above the precision.
    pub(crate) fn check_all(values: &[Self], precision: Precision) -> Result<(), Error> {
        let mut above = 0;
        for value in values {
            match (value.source, precision) {
                (Source::NOTHING, Precision::Bits(_)) => return Err(Error::MissingValue),
                (Source::INTEGER, Precision::Bits(_)) | (Source::NOTHING, _) => {}
                (Source::F32, Precision::F32) | (Source::F64, Precision::F64) => {}
                _ => return Err(Error::ValueType(precision)),
            }
            above |= less(largest(precision.bits()).into(), value.code.into());
        }
        if declassify(above) { Err(Error::AbovePrecision(precision.bits())) } else { Ok(()) }
    }
}

/// Sign and magnitude as an offset from the middle of the range, so that -0.0 and 0.0 meet.
fn ordered(bits: u64, width: u32) -> u64 {
    let negative = mask(core::hint::black_box((bits >> (width - 1)) as u32));
    let magnitude = bits & largest(width - 1);
    (1u64 << (width - 1)).wrapping_add((magnitude ^ negative).wrapping_sub(negative))
}

/// The code of an `f32` that is not NaN.
pub fn code_f32(value: f32) -> u64 {
    ordered(value.to_bits().into(), 32)
}

/// The code of an `f64` that is not NaN.
pub fn code_f64(value: f64) -> u64 {
    ordered(value.to_bits(), 64)
}

impl From<u64> for Value {
    fn from(code: u64) -> Self {
        Self { code, present: 1, source: Source::INTEGER }
    }
}

impl From<f32> for Value {
    fn from(value: f32) -> Self {
        Self::float(value.to_bits().into(), 32, f32::INFINITY.to_bits().into(), Source::F32)
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Self::float(value.to_bits(), 64, f64::INFINITY.to_bits(), Source::F64)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Value(..)")
    }
}
