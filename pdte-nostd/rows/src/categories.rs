//! Cells as categories.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::hash::Hash;

use hashbrown::HashMap;
use pdte_nostd::internal::card::unlisted_code;

use crate::number::{double, is_missing, is_whole, truth_letter, truth_word};
use crate::row_format::composed;
use crate::table::trimmed;
use crate::{Cause, Composer};

const NAMELESS: &str = "is read as the model's category without a name";

/// What a cell was found to be. Each text is the rest of a sentence about the cell.
pub enum Found {
    Code(usize),
    /// A code, for a cell that the user may not expect to have it.
    Noted(usize, String),
    Missing,
    /// None of the categories, with its code on a card that has room for new ones.
    Unknown(u32),
    Refused(Cause),
}

impl Found {
    /// An unknown cell. A whole number counts as its digits, however it is written.
    pub fn unknown(text: &str, mark: char) -> Self {
        Self::Unknown(match number(text, mark) {
            Some(Number::Whole(whole)) => unlisted_code(&format!("{whole}")),
            _ => unlisted_code(text),
        })
    }
}

/// One feature's categories, by each of the ways in which a cell can match.
pub struct Categories<'a> {
    names: &'a [String],
    exact: Index<&'a str>,
    trimmed: Index<&'a str>,
    composed: Index<Cow<'a, str>>,
    numbers: Index<Number>,
    /// The fractions that are `f32`, by its bits.
    singles: Index<u32>,
    intervals: Index<String>,
    letters: Index<String>,
    compose: Composer,
}

/// The codes with each key.
type Index<Key> = HashMap<Key, Vec<usize>>;

fn index<'a, Key: Eq + Hash>(names: &'a [String], key: impl Fn(&'a str) -> Option<Key>) -> Index<Key> {
    let mut index = Index::new();
    for (code, name) in names.iter().enumerate() {
        key(name).into_iter().for_each(|key| index.entry(key).or_default().push(code));
    }
    index
}

/// A number however it is written. Whole ones keep all their digits.
#[derive(PartialEq, Eq, Hash)]
enum Number {
    Whole(i128),
    Bits(u64),
}

fn number(text: &str, mark: char) -> Option<Number> {
    text.parse().ok().map(Number::Whole).or_else(|| match double(text, Some(mark))? {
        x if x.is_nan() => None,
        x if is_whole(x) && x.abs() < 1e38 => Some(Number::Whole(x as i128)),
        x => Some(Number::Bits(x.to_bits())),
    })
}

/// The `f32` that a name is, if it has all the digits of that as a double.
fn single(name: &str) -> Option<u32> {
    let exact = double(name, Some('.')).filter(|&x| !is_whole(x) && f64::from(x as f32) == x)?;
    Some((exact as f32).to_bits())
}

/// One of pandas' intervals, with no `.0` on its ends. It writes that or not by the type of their column.
fn interval(name: &str) -> Option<String> {
    let is_interval = name.starts_with(['(', '[']) && name.ends_with([')', ']']) && name.contains(", ");
    is_interval.then(|| name.replace(".0,", ",").replace(".0)", ")").replace(".0]", "]"))
}

/// A name without its case, its punctuation, or the width of full-width forms, if anything is left.
fn letters(name: &str) -> Option<String> {
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    let letters = name.chars().map(narrow).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase);
    Some(letters.collect::<String>()).filter(|letters| !letters.is_empty())
}

impl<'a> Categories<'a> {
    /// The categories with these names.
    pub fn new(names: &'a [String], compose: Composer) -> Self {
        Self {
            names,
            exact: index(names, Some),
            trimmed: index(names, |name| Some(trimmed(name)).filter(|name| !name.is_empty())),
            composed: index(names, |name| (!name.is_ascii()).then(|| composed(trimmed(name), compose))),
            numbers: index(names, |name| number(name, '.')),
            singles: index(names, single),
            intervals: index(names, interval),
            letters: index(names, |name| letters(&composed(name, compose))),
            compose,
        }
    }

    /// An exact match comes first, then one but for spaces and quotes, one but for the form of its
    /// accents, and then an equal number or truth value.
    pub(super) fn find(&self, cell: &str, mark: char) -> Found {
        let text = trimmed(cell);
        if let Some(codes) = self.exact.get(cell) {
            return self.only(codes, |code| match cell {
                "" => Found::Noted(code, NAMELESS.into()),
                _ => Found::Code(code),
            });
        }
        if let Some(codes) = self.exact.get(text).or(self.trimmed.get(text)) {
            return self.only(codes, |code| {
                Found::Noted(code, format!("is read as the category {:?}", self.names[code]))
            });
        }
        let composed = composed(text, self.compose);
        let found = self.composed.get(&*composed).map(|codes| self.only(codes, Found::Code));
        let found = found.or_else(|| self.named(truth_word(text)?));
        let found = found.or_else(|| self.equal_to(text, mark)).or_else(|| self.rounded_from(text, mark));
        if let Some(found) = found.or_else(|| self.by_truth_letter(text)).or_else(|| self.same_interval(text))
        {
            return found;
        }
        match letters(&composed).and_then(|letters| self.letters.get(&letters)) {
            _ if is_missing(text) => Found::Missing,
            Some(similar) => Found::Refused(
                format!("is not a category of the model, though {:?} is", self.names[similar[0]]).into(),
            ),
            None => Found::unknown(&composed, mark),
        }
    }

    /// The category with exactly this text.
    pub(super) fn named(&self, text: &str) -> Option<Found> {
        self.exact.get(text).map(|codes| self.only(codes, Found::Code))
    }

    /// The category that is this number, however either is written.
    pub(super) fn equal_to(&self, text: &str, mark: char) -> Option<Found> {
        self.numbers.get(&number(text, mark)?).map(|codes| self.only(codes, Found::Code))
    }

    pub(super) fn same_interval(&self, text: &str) -> Option<Found> {
        self.intervals.get(&interval(text)?).map(|codes| self.only(codes, Found::Code))
    }

    /// The category that this number is as an `f32`, which is written with fewer digits than its double.
    fn rounded_from(&self, text: &str, mark: char) -> Option<Found> {
        let codes = self.singles.get(&(double(text, Some(mark))? as f32).to_bits())?;
        (text.len() < self.names[codes[0]].len()).then(|| self.only(codes, Found::Code))
    }

    /// PostgreSQL's `t` or `f`, where the categories are truth values.
    fn by_truth_letter(&self, text: &str) -> Option<Found> {
        let digit = truth_letter(text)?;
        let is_truth = |name: &String| is_missing(name) || matches!(double(name, None), Some(0.0 | 1.0));
        self.equal_to(digit, '.').filter(|_| self.names.iter().all(is_truth))
    }

    /// Whether a cell with this text would be read as anything but an unknown category.
    pub fn recognises(&self, text: &str) -> bool {
        !matches!(self.find(text, '.'), Found::Unknown(_))
    }

    /// The codes that cells with this text may get on a card that has room for new categories, if they are unknown. The
    /// first is for the text as it is.
    pub fn codes_of_unlisted(&self, text: &str) -> Vec<u32> {
        let in_file = if let Found::Unknown(code) = self.find(text, '.') { Some(code) } else { None };
        let mut codes = Vec::from_iter([unlisted_code(text)].into_iter().chain(in_file));
        codes.dedup();
        codes
    }

    /// Whether every reader gives one of those codes to every spelling of this name, and to nothing else.
    pub fn can_send_unlisted(&self, name: &str) -> bool {
        let plain =
            if matches!(number(name, '.'), Some(Number::Whole(_))) { name.strip_suffix(".0") } else { None };
        let is_plain = matches!(self.find(name, '.'), Found::Unknown(code) if code == unlisted_code(plain.unwrap_or(name)));
        is_plain && truth_word(name).is_none() && !matches!(number(name, '.'), Some(Number::Bits(_)))
    }

    fn only(&self, codes: &[usize], found: impl FnOnce(usize) -> Found) -> Found {
        match *codes {
            [first, second, ..] => Found::Refused(
                format!("could be the category {:?} or {:?}", self.names[first], self.names[second]).into(),
            ),
            _ => found(codes[0]),
        }
    }
}
