//! The way from a model's scores to its answer, where one link is not enough: a calibration, an average of
//! members, a cut-off, or a target's transformation.
//!
//! A *chain* works on a list of values, which starts as the scores. Each of its [`Instruction`]s reads earlier
//! values and appends new ones, and the last few are the outputs. Two members with a calibration each are:
//!
//! ```text
//! value   0  1 │ 2            3        │ 4            5        │ 6             7
//!         s  t │ logistic(0)  curve(2) │ logistic(1)  curve(4) │ 1 - ½·3 - ½·5   ½·3 + ½·5
//! ```

#[cfg(feature = "alloc")]
mod writer;

#[cfg(feature = "alloc")]
pub use writer::ChainWriter;

use super::Link;
use crate::Error;
use crate::error::at_most;

/// The most values that a chain may append.
pub const MOST_VALUES: usize = 1024;
/// The most values and knots that a client may have to read for all of a chain's outputs. It runs the chain for each.
const MOST_READS: u64 = 1 << 26;
/// Most chains append no more than this, and get by with less stack.
const FEW_VALUES: usize = 128;
/// Outputs that differ by less are tied. That is 2⁻³⁶, and far above the rounding of 64-bit totals.
pub const CHAIN_TIE: f64 = 1.0 / (1u64 << 36) as f64;

/// The bytes of a chain, as `docs/wire-format.md` has them. A card without one has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Chain<'a>(pub &'a [u8]);

/// A function of a list of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// As many outputs as that link makes of them.
    Link(Link),
    /// The natural logarithm of each.
    Logarithm,
    /// The standard normal distribution function of each.
    Normal,
    /// Each over their sum. If that is zero, all get equal shares.
    Normalize,
    /// One output: the weighted median of the first half, whose weights are the second half.
    Median,
}

/// One step of a chain. Each index is that of an earlier value.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each variant says what its fields are")]
pub enum Instruction<'a> {
    /// A function of the `count` values from `first` on.
    Apply { function: Function, first: usize, count: usize },
    /// A constant, plus each term's weight times its value.
    Sum { constant: f64, terms: &'a [Term] },
    /// The line through some knots, at one value. It is level beyond them. Where two share their x it jumps, just after.
    Curve { value: usize, knots: &'a [Knot] },
}

/// An index and a weight.
type Term = [u8; 10];
/// An x and a y.
type Knot = [u8; 16];

const FUNCTIONS: [Function; 4] =
    [Function::Logarithm, Function::Normal, Function::Normalize, Function::Median];
/// The numbers of instructions. Those of links come first.
const FIRST_FUNCTION: u8 = 64;
const SUM: u8 = 128;
const CURVE: u8 = 129;

fn take<const BYTES: usize>(rest: &mut &[u8]) -> Option<[u8; BYTES]> {
    rest.split_off(..BYTES)?.try_into().ok()
}

fn take_count(rest: &mut &[u8]) -> Option<usize> {
    take(rest).map(|bytes| u16::from_le_bytes(bytes).into())
}

fn take_list<'a, const BYTES: usize>(rest: &mut &'a [u8]) -> Option<&'a [[u8; BYTES]]> {
    let count = take_count(rest)?;
    Some(rest.split_off(..count * BYTES)?.as_chunks().0)
}

fn term(&[low, high, weight @ ..]: &Term) -> (usize, f64) {
    (u16::from_le_bytes([low, high]).into(), f64::from_le_bytes(weight))
}

fn knot(bytes: &Knot) -> (f64, f64) {
    let both = u128::from_le_bytes(*bytes);
    (f64::from_bits(both as u64), f64::from_bits((both >> 64) as u64))
}

impl<'a> Instruction<'a> {
    #[inline(never)]
    fn take(rest: &mut &'a [u8]) -> Option<Self> {
        let function = match take(rest)? {
            [SUM] => {
                return Some(Self::Sum {
                    constant: f64::from_le_bytes(take(rest)?),
                    terms: take_list(rest)?,
                });
            }
            [CURVE] => return Some(Self::Curve { value: take_count(rest)?, knots: take_list(rest)? }),
            [number @ FIRST_FUNCTION..=u8::MAX] => *FUNCTIONS.get(usize::from(number - FIRST_FUNCTION))?,
            [number] => Function::Link(*Link::ALL.get(usize::from(number))?),
        };
        Some(Self::Apply { function, first: take_count(rest)?, count: take_count(rest)? })
    }

    /// A curve's x and y at each knot.
    pub fn knots(self) -> Option<impl Iterator<Item = (f64, f64)> + Clone> {
        if let Self::Curve { knots, .. } = self { Some(knots.iter().map(knot)) } else { None }
    }

    /// The values that it appends.
    fn outputs(self) -> usize {
        match self {
            Self::Apply { function, count, .. } => function.outputs(count),
            _ => 1,
        }
    }

    /// Whether it has something to read, and all of that among so many values.
    fn reads_within(self, values: usize) -> bool {
        match self {
            Self::Apply { first, count, .. } => count > 0 && first + count <= values,
            Self::Sum { terms, .. } => terms.iter().all(|bytes| term(bytes).0 < values),
            Self::Curve { value, knots } => value < values && !knots.is_empty(),
        }
    }

    /// About how many values or knots it reads for each that it appends.
    fn reads(self) -> usize {
        match self {
            Self::Apply { function: Function::Link(Link::Sorted) | Function::Median, count, .. } => {
                count * count
            }
            Self::Apply { count, .. } => count,
            Self::Sum { terms, .. } => terms.len(),
            Self::Curve { knots, .. } => knots.len(),
        }
    }

    fn output(self, output: usize, value: &dyn Fn(usize) -> f64) -> f64 {
        match self {
            Self::Apply { function, first, count } => {
                function.output(output, count, &|index| value(first + index))
            }
            Self::Sum { constant, terms } => {
                terms.iter().map(term).fold(constant, |sum, (index, weight)| sum + weight * value(index))
            }
            Self::Curve { value: index, knots } => interpolate(knots, value(index)),
        }
    }
}

impl Function {
    /// The outputs that it has for so many values.
    pub fn outputs(self, count: usize) -> usize {
        if self == Self::Median { 1 } else { count }
    }

    fn output(self, output: usize, count: usize, value: &dyn Fn(usize) -> f64) -> f64 {
        match self {
            Self::Link(link) => link.output(output, count, value),
            Self::Logarithm => libm::log(value(output)),
            Self::Normal => 0.5 + 0.5 * libm::erf(value(output) * core::f64::consts::FRAC_1_SQRT_2),
            Self::Normalize => match (0..count).map(value).sum::<f64>() {
                0.0 => 1.0 / count as f64,
                sum => value(output) / sum,
            },
            Self::Median => {
                let members = count / 2;
                let weight_up_to = |most: f64| -> f64 {
                    (0..members)
                        .filter(|&member| value(member) <= most)
                        .map(|member| value(members + member))
                        .sum()
                };
                let half = 0.5 * weight_up_to(f64::INFINITY);
                (0..members).map(value).filter(|&x| weight_up_to(x) >= half).fold(f64::INFINITY, f64::min)
            }
        }
    }
}

fn interpolate(knots: &[Knot], x: f64) -> f64 {
    let mut before = None;
    for (next_x, next_y) in knots.iter().map(knot) {
        match before {
            _ if x > next_x => before = Some((next_x, next_y)),
            Some((last_x, last_y)) if x < next_x => {
                return last_y + (next_y - last_y) / (next_x - last_x) * (x - last_x);
            }
            _ => return if x.is_nan() { x } else { next_y },
        }
    }
    before.map_or(x, |(_, last_y)| last_y)
}

impl<'a> Chain<'a> {
    /// Whether there is none.
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// How many of its last values are outputs. A classifier's are its probabilities. One of two classes may have a
    /// third, which is above zero where the second class wins.
    pub fn outputs(self) -> usize {
        take_count(&mut { self.0 }).unwrap_or(0)
    }

    /// Its steps, in order.
    pub fn instructions(self) -> impl Iterator<Item = Instruction<'a>> {
        let mut rest = self.0.get(2..).unwrap_or_default();
        core::iter::from_fn(move || Instruction::take(&mut rest))
    }

    /// Refuses one that cannot run on so many scores, that would take long, or whose outputs do not suit so many classes.
    #[inline(never)]
    pub fn check(self, scores: usize, classes: usize) -> Result<(), Error> {
        let invalid = Error::InvalidCard("its chain of links is malformed");
        let (mut rest, mut appended, mut reads) = (self.0, 0, 0);
        let outputs = take_count(&mut rest).ok_or(invalid)?;
        while !rest.is_empty() {
            let next = Instruction::take(&mut rest)
                .filter(|next| next.reads_within(scores + appended))
                .ok_or(invalid)?;
            appended += next.outputs();
            at_most("values in a chain of links", appended as u64, MOST_VALUES as u64)?;
            reads += next.outputs() as u64 * next.reads() as u64;
        }
        at_most("steps in a chain of links", reads * outputs as u64, MOST_READS)?;
        let suits = classes == 0 || outputs == classes || (classes, outputs) == (2, 3);
        if suits && (1..=appended.min(256)).contains(&outputs) { Ok(()) } else { Err(invalid) }
    }

    /// One output of a checked chain, for `count` scores.
    pub fn output(self, output: usize, count: usize, score: &dyn Fn(usize) -> f64) -> f64 {
        let mut found = f64::NAN;
        self.run(count, score, &mut |outputs| found = outputs[output]);
        found
    }

    /// The class that a checked chain gives. Of tied classes the first wins.
    pub fn class(self, classes: usize, count: usize, score: &dyn Fn(usize) -> f64) -> usize {
        let mut class = 0;
        self.run(count, score, &mut |outputs| {
            class = match outputs.get(classes) {
                Some(&margin) => usize::from(margin > 0.0),
                None => {
                    let highest = outputs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
                    outputs.iter().position(|&output| output >= highest - CHAIN_TIE).unwrap_or(0)
                }
            }
        });
        class
    }

    fn run(self, count: usize, score: &dyn Fn(usize) -> f64, read: &mut dyn FnMut(&[f64])) {
        let appended = self.instructions().map(Instruction::outputs).sum();
        let with_room =
            if appended <= FEW_VALUES { on_the_stack::<FEW_VALUES> } else { on_the_stack::<MOST_VALUES> };
        with_room(&mut |values| {
            let mut end = 0;
            for instruction in self.instructions() {
                for output in 0..instruction.outputs() {
                    let value =
                        |index: usize| index.checked_sub(count).map_or_else(|| score(index), |at| values[at]);
                    values[end] = instruction.output(output, &value);
                    end += 1;
                }
            }
            read(&values[appended - self.outputs()..appended]);
        });
    }
}

#[inline(never)]
fn on_the_stack<const VALUES: usize>(work: &mut dyn FnMut(&mut [f64])) {
    work(&mut [0.0; VALUES]);
}
