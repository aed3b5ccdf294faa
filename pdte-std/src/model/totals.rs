//! The fixed point in which leaves are summed, and whether it is fine enough for a model.
//!
//! All leaves share one unit, and the largest total has to fit. So one huge leaf makes the unit coarse for
//! all. What a model can bear depends on what its scores are for:
//!
//! - A *value* needs relative precision. A leaf that keeps all the bits of an `f32` has lost nothing, and
//!   what the others lose is added up over the trees.
//! - Any other score decides a class or goes into an exponent, and needs absolute precision. It may lose
//!   a unit for each tree.
//!
//! That loss is measured against the score's [size](Score::size).

use pdte_nostd::internal::card::{Decoding, Description, WIDEST_TIE};
use pdte_nostd::internal::parameters::Room;

use super::ensemble::leaves;
use super::tree::Tree;
use crate::{Cause, Error};

/// The relative rounding of an `f32`.
const SINGLE: f64 = f32::EPSILON as f64 / 2.0;
/// The loss beyond which a new card has the widest totals. Within it a client sees every exact tie.
const WANTED: f64 = WIDEST_TIE;
/// The loss beyond which a model is refused: 2⁻¹⁷, a little under 10⁻⁵.
const TOLERATED: f64 = 1.0 / (1 << 17) as f64;
/// The least exponent of a bound, which keeps the unit a normal double.
const LEAST_MAGNITUDE: f64 = -896.0;

/// Signed totals of `chunks` × 16 bits, which count units of 2^`exponent`.
#[derive(Clone, Copy)]
pub struct FixedPoint {
    pub exponent: i32,
    pub chunks: u8,
}

impl FixedPoint {
    /// A card's, if it has scores.
    pub fn of_card(card: &Description) -> Option<Self> {
        let Decoding::Scores { exponent, .. } = card.decoding else { return None };
        Some(Self { exponent: exponent.into(), chunks: card.shape.chunks() })
    }

    /// The one for scores within 2^`magnitude` of zero.
    fn holding(magnitude: i32, chunks: u8) -> Self {
        Self { exponent: magnitude + 1 - 16 * i32::from(chunks), chunks }
    }

    fn magnitude(self) -> i32 {
        self.exponent + 16 * i32::from(self.chunks) - 1
    }

    fn unit(self) -> f64 {
        2f64.powi(self.exponent)
    }

    /// The nearest count of units.
    pub fn units(self, value: f64) -> i64 {
        (value / self.unit()).round() as i64
    }

    /// How far that is from the value.
    fn rounding(self, value: f64) -> f64 {
        (self.units(value) as f64 * self.unit() - value).abs()
    }
}

/// Which leaf of a tree, beside zeros, counts as its usual one.
#[derive(Clone, Copy)]
enum Usual {
    /// No single outlier moves it, and no leaf that is zero but for rounding.
    Median,
    /// Most leaves of a shallow tree may hold outliers, while most rows reach this one.
    Least,
}

/// One score: a base, and one leaf of each of some trees.
pub struct Score<'a> {
    pub base: f64,
    /// Each with its number in the model.
    pub trees: &'a [(usize, &'a Tree)],
    /// Which of a leaf's values is this score's.
    pub place: usize,
}

impl Score<'_> {
    fn leaves<'b>(&self, tree: &'b Tree) -> impl Iterator<Item = f64> + use<'b> {
        let place = self.place;
        leaves(tree).map(move |values| values[place])
    }

    /// The sum over the trees of the most that a function gives for any leaf.
    fn sum_of_most(&self, of_leaf: impl Fn(f64) -> f64) -> f64 {
        let most = |tree| self.leaves(tree).map(&of_leaf).fold(f64::NEG_INFINITY, f64::max);
        self.trees.iter().map(|(_, tree)| most(tree)).sum()
    }

    /// How far from zero it can be.
    pub fn bound(&self) -> f64 {
        self.base.abs() + self.sum_of_most(f64::abs)
    }

    /// The most units by which its total can be off.
    pub fn most_rounding(&self, fixed: FixedPoint) -> f64 {
        (fixed.rounding(self.base) + self.sum_of_most(|leaf| fixed.rounding(leaf))) / fixed.unit()
    }

    /// 1, or less if its usual leaves add up to less.
    fn size(&self, usual: Usual) -> f64 {
        let of_tree = |tree| {
            let mut sizes: Vec<_> = self.leaves(tree).map(f64::abs).filter(|&size| size > 0.0).collect();
            sizes.sort_by(f64::total_cmp);
            let rank = match usual {
                Usual::Median => sizes.len().saturating_sub(1) / 2,
                Usual::Least => 0,
            };
            sizes.get(rank).copied().unwrap_or(0.0)
        };
        let size = self.base.abs() + self.trees.iter().map(|(_, tree)| of_tree(tree)).sum::<f64>();
        if size > 0.0 { size.min(1.0) } else { 1.0 }
    }

    /// How near to zero it can come.
    fn least(&self) -> f64 {
        let (lowest, highest) =
            (self.base - self.sum_of_most(|leaf| -leaf), self.base + self.sum_of_most(|leaf| leaf));
        lowest.max(-highest).max(0.0)
    }

    /// Its loss as a value. The base goes with the first tree, whose leaves may cancel it.
    fn loss_of_value(&self, fixed: FixedPoint, usual: Usual) -> f64 {
        let of_tree = |(round, (_, tree)): (usize, &(usize, &Tree))| {
            let base = if round == 0 { self.base } else { 0.0 };
            let lost = |leaf| fixed.rounding(base) + fixed.rounding(leaf) - SINGLE * (base + leaf).abs();
            self.leaves(tree).map(lost).fold(0.0, f64::max)
        };
        self.trees.iter().enumerate().map(of_tree).sum::<f64>() / self.size(usual).max(self.least())
    }
}

/// All of a model's scores.
pub struct Scores<'a> {
    pub scores: Vec<Score<'a>>,
    pub are_values: bool,
    /// Whether a chain follows. A steep curve magnifies their rounding, so they take the widest totals.
    pub have_chain: bool,
}

impl Scores<'_> {
    /// How far from zero any can be, with room for the rounding.
    pub fn bound(&self) -> f64 {
        1.001 * self.scores.iter().map(Score::bound).fold(0.0, f64::max)
    }

    fn loss(&self, fixed: FixedPoint, usual: Usual) -> f64 {
        let most = |of_score: &dyn Fn(&Score) -> f64| self.scores.iter().map(of_score).fold(0.0, f64::max);
        match self.are_values {
            true => most(&|score| score.loss_of_value(fixed, usual)),
            false => {
                most(&|score| (score.trees.len() + 1) as f64) * fixed.unit()
                    / most(&|score| score.size(Usual::Median))
            }
        }
    }

    /// The fixed point for a new card, which shows the bound, times its room, only to the nearest factor of 256.
    pub fn fixed_point(&self, room: Room) -> Result<FixedPoint, Error> {
        let magnitude =
            match ((room.factor() * self.bound()).log2().max(LEAST_MAGNITUDE) / 8.0).floor() as i32 * 8 + 8 {
                magnitude if magnitude == 0 || self.bound() == 0.0 => 8,
                magnitude => magnitude,
            };
        let [narrow, wide] = [3, 4].map(|chunks| FixedPoint::holding(magnitude, chunks));
        if !self.have_chain && magnitude <= 16 && room.factor() * self.loss(narrow, Usual::Least) <= WANTED {
            Ok(narrow)
        } else if self.loss(wide, Usual::Median) <= TOLERATED {
            Ok(wide)
        } else {
            Err(Error::model(format!(
                "{}. Beside it even totals of 64 bits would round every leaf to steps of {:.0e}, which changes answers. Train it again without that outlier, or with a lower learning rate or more regularisation",
                self.largest_term(),
                wide.unit()
            )))
        }
    }

    /// A stored card's fixed point, if that suits.
    pub fn check(&self, fixed: FixedPoint) -> Result<FixedPoint, Error> {
        let magnitude = fixed.magnitude();
        let is_within = self.bound() < 2f64.powi(magnitude);
        if is_within && fixed.unit().is_normal() && self.loss(fixed, Usual::Median) <= TOLERATED {
            return Ok(fixed);
        }
        self.fixed_point(Room::default())?;
        Err(Error::Outgrown(Cause::from(match is_within {
            false => format!("the bound on this one's scores is beyond the card's 2^{magnitude}"),
            true => format!(
                "this one's scores are too small for the card, whose totals reach 2^{magnitude} in steps of 2^{}",
                fixed.exponent
            ),
        })))
    }

    fn largest_term(&self) -> String {
        let terms = self.scores.iter().flat_map(|score| {
            let leaves = |&(number, tree)| score.leaves(tree).map(move |leaf| (leaf, Some(number)));
            score.trees.iter().flat_map(leaves).chain([(score.base, None)])
        });
        match terms.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap_or_default() {
            (leaf, Some(tree)) => format!("tree {tree} has a leaf of {leaf:.3e}"),
            (base, None) => format!("it adds a base score of {base:.3e} to each leaf"),
        }
    }
}
