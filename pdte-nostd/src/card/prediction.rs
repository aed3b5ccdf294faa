//! From decrypted totals to labels, values and probabilities.

use core::fmt;
use core::ops::Range;

use super::link::logistic;
use super::{Chain, Link, Names};
use crate::Error;
use crate::parameters::{Reveal, Shape};

/// Scores that differ by more than this, which is how an `f32` rounds a score of 1, are never tied.
pub const WIDEST_TIE: f64 = f32::EPSILON as f64 / 2.0;

/// What the totals mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// All of a card that it takes to read totals. A walk in the clear has this much, and no card.
#[derive(Clone, Copy, Debug)]
pub struct Decoder<'a> {
    /// The model's sizes.
    pub shape: &'a Shape,
    /// What the totals mean.
    pub decoding: Decoding,
    /// What follows the scores, where one link is not enough.
    pub chain: Chain<'a>,
    /// Its labels.
    pub names: &'a Names<'a>,
}

impl<'a> Decoder<'a> {
    /// As [`Card::prediction`](crate::Card::prediction).
    pub fn prediction(self, totals: &'a [u64]) -> Result<Prediction<'a>, Error> {
        let needed = self.shape.totals();
        let totals = totals.get(..needed).ok_or(Error::ShortBuffer { buffer: "list of totals", needed })?;
        let prediction = Prediction { decoder: self, totals };
        if self.has_labels() && prediction.class().is_none() { Err(Error::NoAnswer) } else { Ok(prediction) }
    }

    /// As [`Card::has_probabilities`](crate::Card::has_probabilities).
    pub fn has_probabilities(self) -> bool {
        self.is_multi_label() || (self.has_labels() && self.decoding != Decoding::Integers)
    }

    /// As [`Card::is_multi_label`](crate::Card::is_multi_label).
    pub fn is_multi_label(self) -> bool {
        matches!(self.decoding, Decoding::Scores { link: Link::MultiLabel, .. })
    }

    /// As [`Card::outputs`](crate::Card::outputs).
    pub fn outputs(self) -> usize {
        match self.names.labels().count() {
            _ if self.chain.is_empty() => self.shape.totals(),
            0 => self.chain.outputs(),
            classes => classes,
        }
    }

    fn has_labels(self) -> bool {
        self.names.labels().next().is_some()
    }
}

/// The answer for one row. It displays as its label, or as its values with commas between.
///
/// Unlike encryption and decryption, decoding takes time that depends on the answer.
#[derive(Clone, Copy, Debug)]
pub struct Prediction<'a> {
    decoder: Decoder<'a>,
    totals: &'a [u64],
}

impl<'a> Prediction<'a> {
    /// A classifier's class, as an index into the card's labels. Of tied classes the first wins.
    pub fn class(&self) -> Option<usize> {
        let (classes, chain) = (self.decoder.names.labels().count(), self.decoder.chain);
        let class = match self.decoder.decoding {
            Decoding::Integers => usize::try_from(self.totals[0]).ok()?,
            Decoding::Scores { .. } if !chain.is_empty() => {
                chain.class(classes, self.totals.len(), &|total| self.score(total))
            }
            Decoding::Scores { link, .. } if self.is_binary() => usize::from(self.score(0) > link.boundary()),
            Decoding::Scores { exponent, .. } => self.first_of_highest(exponent)?,
        };
        (class < classes).then_some(class)
    }

    /// A classifier's label.
    pub fn label(&self) -> Option<&'a str> {
        self.decoder.names.labels().nth(self.class()?)
    }

    /// The probability of a class, if the card [has them](crate::Card::has_probabilities). For a multi-label
    /// model it is the probability that this output is 1.
    pub fn probability(&self, class: usize) -> Option<f64> {
        match class {
            _ if !self.decoder.has_probabilities() => None,
            _ if self.decoder.is_multi_label() => {
                (class < self.totals.len()).then(|| logistic(self.score(class)))
            }
            0 if self.is_binary() => Some(1.0 - self.value(0)?),
            1 if self.is_binary() => self.value(0),
            _ => self.value(class),
        }
    }

    /// An output of a regressor, after its link function. Most have only output 0. Those of a
    /// multi-label model are 0 or 1.
    pub fn value(&self, output: usize) -> Option<f64> {
        let Decoder { decoding, chain, .. } = self.decoder;
        let score = &|total| self.score(total);
        match decoding {
            _ if output >= self.decoder.outputs() => None,
            Decoding::Integers => self.integer(output).map(|integer| integer as f64),
            Decoding::Scores { link, .. } if chain.is_empty() => {
                Some(link.output(output, self.totals.len(), score))
            }
            Decoding::Scores { .. } => Some(chain.output(output, self.totals.len(), score)),
        }
    }

    /// An output that is exactly an integer: an integer tree's leaf, or a comparison's bit.
    pub fn integer(&self, output: usize) -> Option<i64> {
        let total = *self.totals.get(output)?;
        (self.decoder.decoding == Decoding::Integers).then_some(total as i64)
    }

    /// Each [probability](Self::probability) that it has.
    #[doc(hidden)]
    pub fn probabilities(&self) -> impl Iterator<Item = f64> {
        (0..).map_while(|class| self.probability(class))
    }

    /// The outputs whose [values](Self::value) are the answer. A classifier has a label instead.
    #[doc(hidden)]
    pub fn outputs(&self) -> Range<usize> {
        0..if self.class().is_some() { 0 } else { self.decoder.outputs() }
    }

    /// Whether its one score is that of the second of two classes.
    fn is_binary(&self) -> bool {
        self.decoder.outputs() == 1 && self.decoder.names.labels().count() == 2
    }

    fn score(&self, output: usize) -> f64 {
        match (self.decoder.decoding, self.decoder.shape.reveal) {
            (Decoding::Scores { exponent, .. }, Reveal::Totals { chunks, .. }) => {
                let unused = 64 - 16 * u32::from(chunks);
                libm::ldexp(((self.totals[output] << unused) as i64 >> unused) as f64, exponent.into())
            }
            _ => self.totals[output] as f64,
        }
    }

    /// The first class that is tied with the highest. Equal scores can have totals that differ, since
    /// the base and each tree's leaf are rounded, by up to half a unit each.
    fn first_of_highest(&self, exponent: i16) -> Option<usize> {
        let roundings = self.decoder.shape.trees_in_group() + 1;
        let highest = (0..self.totals.len()).map(|class| self.score(class)).fold(f64::NEG_INFINITY, f64::max);
        let least = highest - libm::ldexp(roundings as f64, exponent.into()).min(WIDEST_TIE);
        (0..self.totals.len()).find(|&class| self.score(class) >= least)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Prediction<'_> {
    fn format(&self, f: defmt::Formatter) {
        self.label().into_iter().for_each(|label| defmt::write!(f, "{=str}", label));
        for output in self.outputs() {
            defmt::write!(f, "{=str}", if output == 0 { "" } else { "," });
            match self.integer(output) {
                Some(integer) => defmt::write!(f, "{=i64}", integer),
                None => defmt::write!(f, "{=f64}", self.value(output).unwrap_or(f64::NAN)),
            }
        }
    }
}

impl fmt::Display for Prediction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(label) = self.label() {
            return f.write_str(label);
        }
        for output in 0..self.decoder.outputs() {
            f.write_str(if output == 0 { "" } else { "," })?;
            match self.integer(output) {
                Some(integer) => write!(f, "{integer}")?,
                None => write!(f, "{}", self.value(output).ok_or(fmt::Error)?)?,
            }
        }
        Ok(())
    }
}
