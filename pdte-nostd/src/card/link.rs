//! The functions that libraries apply to summed scores.

/// The function that a model applies to its summed scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// x.
    Identity,
    /// 1 / (1 + e^-x).
    Logistic,
    /// e^x over the sum of all the scores' exponentials.
    Softmax,
    /// e^x.
    Exp,
    /// ln(1 + e^x).
    Softplus,
    /// x·|x|.
    SignedSquare,
    /// 1 if x > 0, and 0 otherwise.
    Step,
    /// The scores in rising order, so that quantiles do not cross.
    Sorted,
    /// The first score, and then each output above the last by 10⁻⁶ + ln(1 + e^x): XGBoost's
    /// expectiles.
    Increments,
    /// As [`Self::Step`], with [`Self::Logistic`] as each output's probability.
    MultiLabel,
    /// x for the first score, and e^2x for the second: CatBoost's `RMSEWithUncertainty`.
    MeanAndVariance,
}

impl Link {
    /// The links, by their numbers in a card.
    pub(super) const ALL: &[Self] = &[
        Self::Identity,
        Self::Logistic,
        Self::Softmax,
        Self::Exp,
        Self::Softplus,
        Self::SignedSquare,
        Self::Step,
        Self::Sorted,
        Self::Increments,
        Self::MultiLabel,
        Self::MeanAndVariance,
    ];

    /// The score above which the second of two classes wins. A tied vote goes to the first, even
    /// if each vote's weight was rounded up to an `f32`.
    pub fn boundary(self) -> f64 {
        if self == Self::Identity { 0.5 + f64::from(f32::EPSILON) / 2.0 } else { 0.0 }
    }

    /// One of the outputs that it makes of as many scores.
    pub(super) fn output(self, output: usize, count: usize, score: &dyn Fn(usize) -> f64) -> f64 {
        let (x, scores) = (score(output), || (0..count).map(score));
        match self {
            Self::Identity => x,
            Self::Logistic => logistic(x),
            Self::Softmax => {
                let highest = scores().fold(f64::NEG_INFINITY, f64::max);
                let weight = |score: f64| libm::exp(score - highest);
                weight(x) / scores().map(weight).sum::<f64>()
            }
            Self::Exp => libm::exp(x),
            Self::Softplus => softplus(x),
            Self::SignedSquare => x * x.abs(),
            Self::Step | Self::MultiLabel => f64::from(u8::from(x > 0.0)),
            // The least score with more than `output` at or below it.
            Self::Sorted => {
                let reaches = |score: &f64| scores().filter(|other| other <= score).count() > output;
                scores().filter(reaches).fold(f64::INFINITY, f64::min)
            }
            Self::Increments => score(0) + (1..=output).map(|step| 1e-6 + softplus(score(step))).sum::<f64>(),
            Self::MeanAndVariance if output == 0 => x,
            Self::MeanAndVariance => libm::exp(2.0 * x),
        }
    }
}

pub(super) fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-x))
}

fn softplus(x: f64) -> f64 {
    x.max(0.0) + libm::log1p(libm::exp(-x.abs()))
}
