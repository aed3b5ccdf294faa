//! Which of a client's keys serves each operation. A card fixes its circuit's keys, so this choice belongs to
//! the wire format.

use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use spin::Mutex;

use crate::backend::Switch;
use crate::bfv::slots::{rotation, step_of, swap};
use crate::bfv::{KeyKind, KeySpec, most_primes};
use crate::parameters::KeyUse;

/// The most times in a row that one key is used for an automorphism that is a power of its own.
const MOST_REPEATS: usize = 16;
/// The most uses of all keys in a combination. They add 3 bits to the noise of one.
const MOST_COMBINED: usize = 64;
/// The most rotations of one ciphertext that are hoisted together.
pub const MOST_HOISTED: usize = 4;

/// The keys that a circuit has, and those that it has used.
pub struct Keyring<'a> {
    degree: usize,
    listed: &'a [KeySpec],
    /// The keys of rotations, if they may be combined, with their steps. The longest step is first.
    rotations: Option<Vec<(usize, KeySpec)>>,
    used: Mutex<Vec<KeySpec>>,
}

impl<'a> Keyring<'a> {
    pub fn new(degree: usize, listed: &'a [KeySpec], key_use: KeyUse) -> Self {
        let rotations = (key_use == KeyUse::Combined).then(|| {
            let galois = listed.iter().filter(|key| matches!(key.kind(), KeyKind::Galois(_)));
            let steps = galois.filter_map(|&key| match step_of(key.element, degree) {
                (step @ 1.., false) => Some((step, key)),
                _ => None,
            });
            let mut steps = Vec::from_iter(steps);
            steps.sort_by_key(|&(step, key)| (Reverse(step), key.primes));
            steps
        });
        Self { degree, listed, rotations, used: Mutex::default() }
    }

    /// The switches that make up `element`'s at a level. Where the listed keys cannot, it takes the best key for just
    /// that, which is how the planner learns what to list.
    pub fn choose(&self, element: u32, primes: usize) -> Vec<Switch> {
        let own = || Switch { key: KeySpec::fitting(element, primes, most_primes(self.degree)), times: 1 };
        let switches = self.among_listed(element, primes).unwrap_or_else(|| vec![own()]);
        switches.iter().for_each(|switch| self.note_use(switch.key));
        switches
    }

    /// Counts a key as used.
    pub fn note_use(&self, key: KeySpec) {
        let mut used = self.used.lock();
        if !used.contains(&key) {
            used.push(key);
        }
    }

    /// One key, unless several take fewer uses.
    pub fn among_listed(&self, element: u32, primes: usize) -> Option<Vec<Switch>> {
        let uses = |switches: &Vec<Switch>| switches.iter().map(|switch| switch.times).sum::<usize>();
        match self.one_key(element, primes) {
            Some(switch) if switch.times <= 2 => Some(vec![switch]),
            one => one
                .map(|switch| vec![switch])
                .into_iter()
                .chain(self.combined(element, primes))
                .min_by_key(uses),
        }
    }

    /// A key serves its own level and all below, and a Galois key the first powers of its element. The
    /// fewest uses win, then the fewest primes, and then the first in the list.
    fn one_key(&self, element: u32, primes: usize) -> Option<Switch> {
        let high_enough = self.listed.iter().filter(|key| usize::from(key.primes) >= primes);
        let ways = high_enough.filter_map(|&key| Some(Switch { key, times: self.uses(key, element)? }));
        ways.min_by_key(|switch| (switch.times, switch.key.primes))
    }

    /// The exchange of the halves, if the element has it, and then its step as one gives change: as many of the
    /// longest steps as fit, and so on down.
    fn combined(&self, element: u32, primes: usize) -> Option<Vec<Switch>> {
        let rotations = self.rotations.as_ref().filter(|_| element % 2 == 1)?;
        let ((mut left, is_exchange), mut switches) = (step_of(element, self.degree), Vec::new());
        if is_exchange {
            switches.push(self.one_key(swap(self.degree), primes)?);
        }
        for &(step, key) in rotations.iter().filter(|(_, key)| usize::from(key.primes) >= primes) {
            if step <= left {
                switches.push(Switch { key, times: left / step });
                left %= step;
            }
        }
        let uses: usize = switches.iter().map(|switch| switch.times).sum();
        (left == 0 && (1..=MOST_COMBINED).contains(&uses)).then_some(switches)
    }

    /// How many uses of a key make up `element`'s switch.
    fn uses(&self, key: KeySpec, element: u32) -> Option<usize> {
        let KeyKind::Galois(own) = key.kind() else { return (key.element == element).then_some(1) };
        let powers = core::iter::successors(Some(own), |power| Some((power * own) & (2 * self.degree - 1)));
        powers.take(MOST_REPEATS).position(|power| power == element as usize).map(|before| before + 1)
    }

    /// How many of the rotations by `step`, 2·`step` and so on can be hoisted together. Each has to have a
    /// key of its own, and all those the same special primes. A rotation alone counts as one.
    pub fn hoistable(&self, step: usize, primes: usize) -> usize {
        let special_primes = |multiple: usize| {
            let switch = self.one_key(rotation(multiple * step, self.degree), primes)?;
            (switch.times == 1).then(|| switch.key.special_primes())
        };
        let Some(first) = special_primes(1) else { return 1 };
        1 + (2..=MOST_HOISTED)
            .take_while(|&multiple| special_primes(multiple).as_ref() == Some(&first))
            .count()
    }

    /// The keys that were chosen, sorted.
    pub fn used(&self) -> Vec<KeySpec> {
        let mut used = self.used.lock().clone();
        used.sort_unstable();
        used
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(step: usize, primes: u8) -> KeySpec {
        KeySpec { element: rotation(step, 8192), primes, special: 1 }
    }

    #[test]
    fn a_key_serves_lower_levels_and_its_own_powers() {
        let keys = [key(1, 5), key(1, 4), key(4, 3)];
        let choose = |step, primes| {
            Keyring::new(8192, &keys, KeyUse::Repeated).among_listed(rotation(step, 8192), primes)
        };
        let by = |place: usize, times| Some(vec![Switch { key: keys[place], times }]);
        assert_eq!([choose(1, 6), choose(1, 5), choose(1, 3)], [None, by(0, 1), by(1, 1)]);
        assert_eq!([choose(8, 3), choose(8, 4), choose(17, 3)], [by(2, 2), by(1, 8), None]);
    }

    #[test]
    fn keys_combine_where_that_takes_fewer_uses_than_one_does() {
        let keys =
            [key(1, 5), key(4, 3), key(100, 5), key(99, 5), KeySpec { element: swap(8192), ..key(0, 4) }];
        let ring = Keyring::new(8192, &keys, KeyUse::Combined);
        let choose = |step, primes| ring.among_listed(rotation(step, 8192), primes);
        let by = |uses: &[(usize, usize)]| {
            Some(Vec::from_iter(uses.iter().map(|&(place, times)| Switch { key: keys[place], times })))
        };
        assert_eq!([choose(9, 3), choose(9, 4)], [by(&[(1, 2), (0, 1)]), by(&[(0, 9)])]);
        assert_eq!(
            [choose(297, 5), choose(163, 5), choose(164, 5)],
            [by(&[(3, 3)]), by(&[(2, 1), (0, 63)]), None]
        );
        let exchanged = |primes| ring.among_listed(2 * 8192 - rotation(101, 8192), primes);
        assert_eq!([exchanged(4), exchanged(5)], [by(&[(4, 1), (2, 1), (0, 1)]), None]);
    }

    #[test]
    fn rotations_are_hoisted_while_each_has_a_key_like_the_first() {
        let keys = [key(1, 5), key(2, 5), key(3, 5), key(3, 3), key(5, 5), key(6, 5)];
        let count = |step, primes| Keyring::new(8192, &keys, KeyUse::Combined).hoistable(step, primes);
        // At three primes the lower key serves the third rotation, and no key of its own the fourth.
        assert_eq!([count(1, 5), count(1, 4), count(1, 3)], [3, 3, 2]);
        assert_eq!([count(3, 5), count(3, 3), count(2, 5), count(1, 6)], [2, 1, 1, 1]);
    }
}
