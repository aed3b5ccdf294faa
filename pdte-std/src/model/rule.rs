//! A split as an exact partition of the real line.
//!
//! Each reader states its library's own test as a function, and the points near which the answer
//! can change. The exact changes are found here, once, by asking that function.

use std::hash::{Hash, Hasher};

use pdte_nostd::Precision;
use pdte_nostd::internal::encoding::{code_f32, code_f64};
use pdte_nostd::internal::model::Route;

/// As a [`Route`], but over doubles.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    least_right: bool,
    cuts: Vec<f64>,
    missing_right: bool,
}

impl Rule {
    /// `goes_right` may compare its argument with the points as it is, or rounded to an `f32`.
    pub fn new(
        points: impl IntoIterator<Item = f64>,
        goes_right: impl Fn(f64) -> bool,
        missing_right: bool,
    ) -> Self {
        let mut cuts: Vec<_> = points.into_iter().filter(|point| !point.is_nan()).flat_map(edges).collect();
        cuts.retain(|&cut| goes_right(cut) != goes_right(cut.next_up()));
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        Self { least_right: goes_right(f64::NEG_INFINITY), cuts, missing_right }
    }

    /// Right where x > `threshold`.
    pub fn above(threshold: f64) -> Self {
        Self::new([threshold], |x| x > threshold, false)
    }

    /// Right where x is this number, or for NaN where x is missing.
    pub fn equal(number: f64) -> Self {
        Self::new([number], |x| x == number, number.is_nan())
    }

    /// The same partition, with left and right exchanged.
    pub fn opposite(self) -> Self {
        Self { least_right: !self.least_right, missing_right: !self.missing_right, ..self }
    }

    /// In rising order, the doubles above which the direction changes.
    pub fn cuts(&self) -> &[f64] {
        &self.cuts
    }

    /// The runs of numbers that go right, each from above one bound up to another.
    pub fn runs(&self) -> impl Iterator<Item = (f64, f64)> {
        let bounds = || [f64::NEG_INFINITY].iter().chain(&self.cuts).chain(&[f64::INFINITY]).copied();
        bounds().zip(bounds().skip(1)).skip(usize::from(!self.least_right)).step_by(2)
    }

    pub fn goes_right(&self, x: f64) -> bool {
        let passed = self.cuts.partition_point(|&cut| cut < x);
        if x.is_nan() { self.missing_right } else { self.least_right ^ (passed % 2 == 1) }
    }

    /// The same partition of the values of a precision. Cuts are rounded down, and those with no
    /// value between them cancel.
    pub fn route(&self, precision: Precision) -> Route {
        let mut route =
            Route { least_right: self.least_right, cuts: Vec::new(), missing_right: self.missing_right };
        for &cut in &self.cuts {
            let code = match precision {
                Precision::F64 => code_f64(cut),
                Precision::F32 if f64::from(cut as f32) > cut => code_f32((cut as f32).next_down()),
                Precision::F32 => code_f32(cut as f32),
                _ if cut < 0.0 => {
                    route.least_right ^= true;
                    continue;
                }
                _ if cut >= 2f64.powi(precision.bits() as i32) => break,
                _ => cut as u64,
            };
            if route.cuts.pop_if(|last| *last == code).is_none() {
                route.cuts.push(code);
            }
        }
        route
    }
}

// No cut is NaN.
impl Eq for Rule {}

impl Hash for Rule {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.cuts.iter().for_each(|&cut| code_f64(cut).hash(hasher));
    }
}

/// The doubles above which a comparison with `point` can change: those beside the point, and those
/// beside the two places where rounding to an `f32` reaches or leaves the `f32` nearest to it.
fn edges(point: f64) -> [f64; 6] {
    let (single, beyond) = (point as f32, 2f64.powi(128));
    let midway = |other: f32| {
        (f64::from(single).clamp(-beyond, beyond) + f64::from(other).clamp(-beyond, beyond)) / 2.0
    };
    let (below, above) = (midway(single.next_down()), midway(single.next_up()));
    [point.next_down(), point, below.next_down(), below, above.next_down(), above]
}

/// A set of numbers, for categorical splits.
pub struct Set(Vec<f64>);

impl Set {
    pub fn new(members: impl IntoIterator<Item = f64>) -> Self {
        let mut members: Vec<_> = members.into_iter().filter(|member| !member.is_nan()).collect();
        members.sort_by(f64::total_cmp);
        Self(members)
    }

    pub fn contains(&self, x: f64) -> bool {
        self.0.get(self.0.partition_point(|&member| member < x)) == Some(&x)
    }

    /// Where membership can change, whether a library takes a value as it is or truncates it.
    pub fn points(&self) -> impl Iterator<Item = f64> {
        self.0.iter().flat_map(|&member| [member, member + 1.0]).chain([-1.0, 0.0])
    }
}
