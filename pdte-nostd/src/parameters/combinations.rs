//! The features that a client makes by itself, each by hashing some of a row's values together.
//!
//! CatBoost splits on sets of tuples of categories. With the tuple's hash as one more feature, such a split is a set
//! of numbers like any other. To the circuits these are simply the last features.

use crate::{Error, Precision, Value};

/// The bytes of a card's combinations, or none: how many members each has, and then each member's feature as a `u16` LE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Combinations<'a>(pub &'a [u8]);

impl<'a> Combinations<'a> {
    /// The most features in one.
    pub const MOST_MEMBERS: usize = 8;

    /// The members of each. One that needs fewer repeats its last.
    pub fn width(self) -> usize {
        self.0.first().map_or(1, |&width| width.into())
    }

    fn all_members(self) -> &'a [[u8; 2]] {
        self.0.get(1..).unwrap_or_default().as_chunks().0
    }

    /// How many there are.
    pub fn count(self) -> usize {
        self.all_members().len().checked_div(self.width()).unwrap_or(0)
    }

    /// The features that one is made of.
    pub fn members(self, combination: usize) -> impl Iterator<Item = usize> + use<'a> {
        let members = &self.all_members()[combination * self.width()..][..self.width()];
        members.iter().map(|&bytes| u16::from_le_bytes(bytes).into())
    }

    /// The bytes for lists of up to `width` features.
    #[cfg(feature = "alloc")]
    pub fn bytes_of<'b>(lists: impl IntoIterator<Item = &'b [usize]>, width: usize) -> alloc::vec::Vec<u8> {
        let padded = |list: &'b [usize]| list.iter().chain(list.last().into_iter().cycle()).take(width);
        let members = lists.into_iter().flat_map(padded).flat_map(|&feature| (feature as u16).to_le_bytes());
        let bytes = alloc::vec::Vec::from_iter([width as u8].into_iter().chain(members));
        if bytes.len() > 1 { bytes } else { alloc::vec::Vec::new() }
    }

    /// Refuses those that cannot be the last of so many features.
    pub(crate) fn check(self, features: usize, precision: Precision) -> Result<(), Error> {
        let is_in_row = |&bytes| usize::from(u16::from_le_bytes(bytes)) + self.count() < features;
        let is_valid = precision == Precision::F64
            && (2..=Self::MOST_MEMBERS).contains(&self.width())
            && self.count() > 0
            && self.0.len() == 1 + 2 * self.count() * self.width()
            && self.all_members().iter().all(is_in_row);
        if is_valid || self.0.is_empty() {
            Ok(())
        } else {
            Err(Error::InvalidCard("its combinations are malformed"))
        }
    }

    /// A feature of a checked row at a card's precision, in constant time. The combinations follow the row's own.
    pub(crate) fn value(self, row: &[Value], feature: usize, precision: Precision) -> Value {
        match feature.checked_sub(row.len()) {
            None => row[feature].at(precision),
            Some(combination) => {
                Self::hash(self.members(combination).map(|member| row[member].at(precision).code)).into()
            }
        }
    }

    /// The code of a combination, from those of its members. It is odd, so that no two are neighbours and none is 0.
    ///
    /// Each round is SplitMix64's finaliser (Steele, Lea and Flood, 2014). Two tuples meet once in 2⁶³, where CatBoost's own
    /// hashes of two texts meet once in 2³².
    pub fn hash(codes: impl Iterator<Item = u64>) -> u64 {
        let round = |hash: u64, code: u64| {
            let mut mixed = hash ^ code;
            mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            mixed ^ mixed >> 31
        };
        codes.fold(0, round) | 1
    }
}
