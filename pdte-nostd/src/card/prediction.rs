//! From decrypted totals to labels, values and probabilities.

use core::fmt;

use serde::{Deserialize, Serialize};

use super::Card;
use crate::parameters::Reveal;

/// The function that a model applies to its summed scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
}

impl Link {
    /// The score above which the second of two classes wins. A tied vote goes to the first, even
    /// if each vote's weight was rounded up to an `f32`.
    pub fn boundary(self) -> f64 {
        if self == Self::Identity { 0.5 + f64::from(f32::EPSILON) / 2.0 } else { 0.0 }
    }
}

/// What the totals mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Decoding {
    /// Integers, signed if they are 64 bits wide. With labels, the index of one.
    Integers,
    /// Signed fixed-point scores: one for each label, one for the second of two labels, or
    /// without labels a regressor's outputs.
    Scores {
        /// A total counts units of 2^`exponent`.
        exponent: i16,
        /// The function applied to the scores.
        link: Link,
    },
}

/// The answer for one row. It displays as its label, or as its values with commas between.
///
/// Unlike encryption and decryption, decoding takes time that depends on the answer.
#[derive(Clone, Copy, Debug)]
pub struct Prediction<'a> {
    pub(super) card: &'a Card<'a>,
    pub(super) totals: &'a [u64],
}

impl<'a> Prediction<'a> {
    /// A classifier's class, as an index into the card's labels. Of tied classes the first wins.
    pub fn class(&self) -> Option<usize> {
        let classes = self.card.labels().count();
        let class = match self.card.description.decoding {
            Decoding::Integers => usize::try_from(self.totals[0]).ok()?,
            Decoding::Scores { link, .. } if self.totals.len() == 1 => {
                usize::from(self.score(0) > link.boundary())
            }
            Decoding::Scores { .. } => self.highest(),
        };
        (class < classes).then_some(class)
    }

    /// A classifier's label.
    pub fn label(&self) -> Option<&'a str> {
        self.card.labels().nth(self.class()?)
    }

    /// The probability of a class, if the card [has them](Card::has_probabilities).
    pub fn probability(&self, class: usize) -> Option<f64> {
        match (self.card.has_probabilities(), self.totals.len(), class) {
            (false, ..) => None,
            (_, 1, 0) => Some(1.0 - self.value(0)?),
            (_, 1, 1) => self.value(0),
            _ => self.value(class),
        }
    }

    /// An output of a regressor, after its link function. Most have only output 0.
    pub fn value(&self, output: usize) -> Option<f64> {
        self.totals.get(output)?;
        let Decoding::Scores { link, .. } = self.card.description.decoding else {
            return self.integer(output).map(|integer| integer as f64);
        };
        let x = self.score(output);
        Some(match link {
            Link::Identity => x,
            Link::Logistic => 1.0 / (1.0 + libm::exp(-x)),
            Link::Softmax => {
                let highest = self.score(self.highest());
                let weight = |output| libm::exp(self.score(output) - highest);
                weight(output) / (0..self.totals.len()).map(weight).sum::<f64>()
            }
            Link::Exp => libm::exp(x),
            Link::Softplus => x.max(0.0) + libm::log1p(libm::exp(-x.abs())),
            Link::SignedSquare => x * x.abs(),
            Link::Step => f64::from(u8::from(x > 0.0)),
        })
    }

    /// An output that is exactly an integer: an integer tree's leaf, or a comparison's bit.
    pub fn integer(&self, output: usize) -> Option<i64> {
        let total = *self.totals.get(output)?;
        (self.card.description.decoding == Decoding::Integers).then_some(total as i64)
    }

    fn score(&self, output: usize) -> f64 {
        match (self.card.description.decoding, self.card.description.shape.reveal) {
            (Decoding::Scores { exponent, .. }, Reveal::Totals { chunks, .. }) => {
                let unused = 64 - 16 * u32::from(chunks);
                libm::ldexp(((self.totals[output] << unused) as i64 >> unused) as f64, exponent.into())
            }
            _ => self.totals[output] as f64,
        }
    }

    fn highest(&self) -> usize {
        (0..self.totals.len()).fold(0, |best, i| if self.score(i) > self.score(best) { i } else { best })
    }
}

impl fmt::Display for Prediction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(label) = self.label() {
            return f.write_str(label);
        }
        for output in 0..self.totals.len() {
            f.write_str(if output == 0 { "" } else { "," })?;
            match self.integer(output) {
                Some(integer) => write!(f, "{integer}")?,
                None => write!(f, "{}", self.value(output).ok_or(fmt::Error)?)?,
            }
        }
        Ok(())
    }
}
