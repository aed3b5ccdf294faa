//! What a card calls things, and how the model's own library presents its answers.

use serde::{Deserialize, Serialize};

/// Lists of names. Each name ends in [`Names::END`], and each feature's categories in
/// [`Names::END_LIST`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Names<'a> {
    /// Every feature's name, or none.
    pub features: &'a str,
    /// A classifier's labels.
    pub labels: &'a str,
    /// For every feature or for none, the categories that its values 0, 1, 2, … stand for, and then
    /// the [mark](Unlisted::mark) of its rule for others.
    pub categories: &'a str,
}

impl<'a> Names<'a> {
    /// The ASCII unit separator.
    pub const END: char = '\x1f';
    /// The ASCII record separator.
    pub const END_LIST: char = '\x1e';
    /// The ASCII group separator, in place of the list of a feature that [is hashed](crate::Card::is_hashed).
    pub const HASHED: &'static str = "\x1d";

    /// A classifier's labels.
    pub fn labels(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.labels.split_terminator(Self::END)
    }

    /// The list of every feature, or of none.
    pub fn lists(&self) -> impl Iterator<Item = List<'a>> + use<'a> {
        self.categories.split_terminator(Self::END_LIST).map(List::parse)
    }

    /// Whether every name and list has its end, and the lists are left out where all are empty.
    pub(super) fn have_one_spelling(&self) -> bool {
        let is_ended = |text: &str, end| text.is_empty() || text.ends_with(end);
        let says_anything = self.categories.contains(|letter| letter != Self::END_LIST);
        is_ended(self.features, Self::END)
            && is_ended(self.labels, Self::END)
            && (self.categories.is_empty() || says_anything && self.categories.ends_with(Self::END_LIST))
            && self
                .lists()
                .all(|list| list.is_hashed() || list.date_unit().is_some() || is_ended(list.names, Self::END))
    }

    /// One feature's list.
    pub(super) fn list(&self, feature: usize) -> List<'a> {
        List::parse(self.categories.split_terminator(Self::END_LIST).nth(feature).unwrap_or(""))
    }
}

/// A feature's categories, and its rule for others.
#[derive(Clone, Copy)]
pub struct List<'a> {
    names: &'a str,
    pub unlisted: Unlisted,
}

impl<'a> List<'a> {
    fn parse(list: &'a str) -> Self {
        let marked = |unlisted: Unlisted| Some(Self { names: list.strip_suffix(unlisted.mark())?, unlisted });
        let rules = [Unlisted::Other, Unlisted::Hashed, Unlisted::Refused, Unlisted::RefusedWithMissing];
        rules.into_iter().find_map(marked).unwrap_or(Self { names: list, unlisted: Unlisted::Missing })
    }

    pub fn is_hashed(self) -> bool {
        self.names == Names::HASHED
    }

    pub fn date_unit(self) -> Option<DateUnit> {
        let (Unlisted::Missing, &[mark]) = (self.unlisted, self.names.as_bytes()) else { return None };
        DateUnit::ALL.into_iter().find(|&unit| unit as u8 == mark)
    }

    pub fn categories(self) -> impl Iterator<Item = &'a str> {
        if self.is_hashed() || self.date_unit().is_some() { "" } else { self.names }
            .split_terminator(Names::END)
    }
}

/// What a feature that is a date counts. Its number stands in a card, in place of the feature's categories.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[allow(missing_docs, reason = "their names say it")]
pub enum DateUnit {
    Days = 1,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl DateUnit {
    /// All, from the longest to the shortest.
    pub const ALL: [Self; 5] =
        [Self::Days, Self::Seconds, Self::Milliseconds, Self::Microseconds, Self::Nanoseconds];

    /// Its name, in the plural.
    pub fn name(self) -> &'static str {
        ["days", "seconds", "milliseconds", "microseconds", "nanoseconds"][self as usize - 1]
    }

    /// How long it is.
    pub fn nanoseconds(self) -> u64 {
        [86_400_000_000_000, 1_000_000_000, 1_000_000, 1_000, 1][self as usize - 1]
    }
}

/// What a client does with a value that is none of a feature's [categories](crate::Card::categories).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Unlisted {
    /// It sends a missing value.
    #[default]
    Missing,
    /// It sends the code after the last category's, which the model tells from a missing value. For
    /// hashed text this says only that the text may be missing.
    Other,
    /// It sends nothing: the model's own library would refuse the row.
    Refused,
    /// As [`Self::Refused`], and the library would refuse a missing value too.
    RefusedWithMissing,
    /// It sends the [hash](crate::Card::is_hashed) of the value's text with bit 31 set, so that a retrained model can
    /// tell new categories apart. A whole number's text is its digits.
    Hashed,
}

impl Unlisted {
    /// Whether such a value has a code.
    #[doc(hidden)]
    pub fn takes_others(self) -> bool {
        matches!(self, Self::Other | Self::Hashed)
    }

    /// What follows a list of categories in a card.
    #[doc(hidden)]
    pub fn mark(self) -> &'static str {
        match self {
            Self::Missing => "",
            Self::Other => "\x1a",
            Self::Hashed => "\x17",
            Self::Refused => "\x19",
            Self::RefusedWithMissing => "\x18",
        }
    }
}

/// What a client needs in order to stand in for the model's own `predict`, with its types and shapes.
/// It changes no answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Presentation {
    /// Whether the labels are strings, although all of them read as numbers or as truth values.
    pub has_text_labels: bool,
    /// What a classifier's `predict` gives.
    pub predicts: Predicts,
    /// Whether it is a pipeline that scales in the type of the card's precision. Its library would scale
    /// rows of the other float in their own type, and round them otherwise.
    pub scales_at_precision: bool,
    /// Whether, beside that, one of its members takes the rows as they come, and rounds integers to `f32`.
    pub rounds_integers: bool,
}

/// What a classifier's `predict` gives for a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Predicts {
    /// Its label.
    #[default]
    Label,
    /// A list of its one label, as CatBoost's does for several classes.
    Column,
    /// Its probabilities, or of two the second, as a bare booster's does.
    Probabilities,
}
