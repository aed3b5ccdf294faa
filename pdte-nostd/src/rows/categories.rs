//! Cells as categories.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::hash::Hash;

use hashbrown::HashMap;

use super::number::{double, is_missing, is_whole};
use super::table::trimmed;

/// CatBoost's hash of a category.
pub fn hash(name: &str) -> u32 {
    ch_cityhash102::cityhash64(name.as_bytes()) as u32
}

pub const NAMELESS: &str = "is read as the model's category without a name";

/// What a cell was found to be. Each text is the rest of a sentence about the cell.
pub enum Found {
    Code(usize),
    /// A code, on an assumption that the user should hear of.
    Assumed(usize, String),
    Missing,
    Unknown,
    Refused(String),
}

/// One feature's categories, by each of the ways in which a cell can match.
pub struct Categories<'a> {
    names: &'a [String],
    exact: Index<&'a str>,
    trimmed: Index<&'a str>,
    numbers: Index<Number>,
    letters: Index<String>,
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

/// A name without its case, its punctuation, or the width of full-width forms, if anything is left.
fn letters(name: &str) -> Option<String> {
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    let letters = name.chars().map(narrow).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase);
    Some(letters.collect::<String>()).filter(|letters| !letters.is_empty())
}

impl<'a> Categories<'a> {
    pub fn new(names: &'a [String]) -> Self {
        Self {
            names,
            exact: index(names, Some),
            trimmed: index(names, |name| Some(trimmed(name)).filter(|name| !name.is_empty())),
            numbers: index(names, |name| number(name, '.')),
            letters: index(names, letters),
        }
    }

    /// An exact match comes first, then one but for spaces and quotes, and then an equal number.
    pub fn find(&self, cell: &str, mark: char) -> Found {
        let text = trimmed(cell);
        if let Some(codes) = self.exact.get(cell) {
            return self.only(codes, |code| match cell {
                "" => Found::Assumed(code, NAMELESS.into()),
                _ => Found::Code(code),
            });
        }
        if let Some(codes) = self.exact.get(text).or(self.trimmed.get(text)) {
            return self.only(codes, |code| {
                Found::Assumed(code, format!("is read as the category {:?}", self.names[code]))
            });
        }
        if let Some(found) = self.equal_to(text, mark) {
            return found;
        }
        match letters(text).and_then(|letters| self.letters.get(&letters)) {
            _ if is_missing(text) => Found::Missing,
            Some(similar) => Found::Refused(format!(
                "is not a category of the model, though {:?} is",
                self.names[similar[0]]
            )),
            None => Found::Unknown,
        }
    }

    /// The category with exactly this text.
    pub fn named(&self, text: &str) -> Option<Found> {
        self.exact.get(text).map(|codes| self.only(codes, Found::Code))
    }

    /// The category that is this number, however either is written.
    pub fn equal_to(&self, text: &str, mark: char) -> Option<Found> {
        self.numbers.get(&number(text, mark)?).map(|codes| self.only(codes, Found::Code))
    }

    fn only(&self, codes: &[usize], found: impl FnOnce(usize) -> Found) -> Found {
        match *codes {
            [first, second, ..] => Found::Refused(format!(
                "could be the category {:?} or {:?}",
                self.names[first], self.names[second]
            )),
            _ => found(codes[0]),
        }
    }
}

#[cfg(test)]
mod tests {
    /// CityHash has a case for each of several lengths, and versions that differ. These values are
    /// CatBoost 1.2's.
    #[test]
    fn the_hash_is_catboosts() {
        let lengths = [0, 1, 2, 4, 8, 9, 16, 17, 32, 33, 64, 65];
        let hashes = [
            797982799, 468052468, 2326019411, 3600971552, 1408752021, 420475062, 497093794, 2402047483,
            3318364533, 1299406547, 4016073758, 1120256745,
        ];
        assert_eq!(lengths.map(|length| super::hash(&"é".repeat(length))), hashes);
    }
}
