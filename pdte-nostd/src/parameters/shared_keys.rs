//! The sets of keys that many cards share. A client has them built in, so none ever changes: another set takes
//! another number.

use crate::bfv::slots::{rotation, swap};
use crate::bfv::{KeySpec, RELINEARIZATION};

/// A fixed, numbered set of keys. Every card that names it has these keys, whatever its model.
#[derive(Debug, PartialEq, Eq)]
pub struct SharedKeys {
    /// Its name in a card.
    pub number: u8,
    /// The degree of its cards.
    pub degree: usize,
    /// The primes of its public key, at which its cards flood.
    pub public_primes: u8,
    /// Its key-switching keys, in the order in which they are sent.
    pub keys: &'static [KeySpec],
}

const SMALL: usize = 8192;
const LARGE: usize = 16384;

const fn key(element: u32, (primes, special): (u8, u8)) -> KeySpec {
    KeySpec { element, primes, special }
}

impl SharedKeys {
    /// Every set. Each has long steps at a query's level, for the gather, and short ones below, for the comparisons'
    /// strands and the traversal. The steps were chosen by planning trees and forests of many sizes on them.
    pub const ALL: &[Self] = &[
        Self {
            number: 1,
            degree: LARGE,
            public_primes: 3,
            keys: &[
                key(RELINEARIZATION, (8, 4)),
                key(swap(LARGE), (8, 4)),
                key(rotation(2048, LARGE), (9, 5)),
                key(rotation(256, LARGE), (9, 5)),
                key(rotation(32, LARGE), (9, 5)),
                key(rotation(512, LARGE), (8, 4)),
                key(rotation(64, LARGE), (8, 4)),
                key(rotation(4, LARGE), (7, 7)),
                key(rotation(1, LARGE), (7, 7)),
                key(rotation(128, LARGE), (4, 4)),
                key(rotation(16, LARGE), (4, 4)),
                key(rotation(8, LARGE), (4, 4)),
                key(rotation(1, LARGE), (4, 4)),
                KeySpec::narrowing(2),
                KeySpec::narrowing(4),
            ],
        },
        Self {
            number: 2,
            degree: SMALL,
            public_primes: 3,
            keys: &[
                key(RELINEARIZATION, (5, 2)),
                key(swap(SMALL), (6, 1)),
                key(rotation(1024, SMALL), (6, 1)),
                key(rotation(128, SMALL), (6, 1)),
                key(rotation(16, SMALL), (6, 1)),
                key(rotation(4, SMALL), (6, 1)),
                key(rotation(256, SMALL), (5, 2)),
                key(rotation(64, SMALL), (5, 2)),
                key(rotation(1, SMALL), (5, 2)),
                key(rotation(8, SMALL), (4, 2)),
                key(rotation(2, SMALL), (3, 3)),
                KeySpec::narrowing(2),
            ],
        },
    ];

    /// The set of this number.
    pub fn numbered(number: u8) -> Option<&'static Self> {
        Self::ALL.iter().find(|set| set.number == number)
    }

    /// The set that new cards of a degree have.
    pub fn of_degree(degree: usize) -> Option<&'static Self> {
        Self::ALL.iter().rfind(|set| set.degree == degree)
    }

    /// The most primes that any of its keys serves, and so that a query of its cards has.
    pub fn most_primes(&self) -> u8 {
        self.keys.iter().map(|key| key.primes).fold(0, u8::max)
    }
}
