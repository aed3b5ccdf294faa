//! The encoders against their definitions: exhaustively at small widths, and sampled up to 64 bits.

use pdte_nostd::encoding::{
    ConstantWeightCode, digits, one_sided_cover_vartime, point_encoding, uniform_cover_vartime,
};
use pdte_nostd::{Error, Value};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn binomial(n: u32, k: u32) -> u128 {
    (0..k).fold(1, |product, i| product * u128::from(n.saturating_sub(i)) / u128::from(i + 1))
}

/// A word's number in the combinatorial number system, which gives each word of a weight its own.
fn check_word(code: ConstantWeightCode, value: u64) {
    let word: Vec<_> = code.encode(Some(value)).unwrap().collect();
    let ones: Vec<u32> =
        (0..).zip(word.iter().rev()).filter(|&(_, &bit)| bit != 0).map(|(position, _)| position).collect();
    assert_eq!(
        (word.len() as u32, ones.len() as u32, word.iter().sum()),
        (code.length(), code.hamming_weight(), code.hamming_weight())
    );
    assert_eq!(
        ones.iter().zip(1..).map(|(&position, rank)| binomial(position, rank)).sum::<u128>(),
        value.into()
    );
}

fn check_covers(low: u64, high: u64, x: u64, bits: u32) {
    let point = || point_encoding(x, bits).unwrap().map(Some);
    let one_sided =
        one_sided_cover_vartime(low, bits).unwrap().zip(point()).filter(|(node, point)| node == point);
    assert_eq!(one_sided.count(), usize::from(x >= low));
    let two_sided = uniform_cover_vartime(low, high, bits)
        .unwrap()
        .zip(point())
        .flat_map(|(nodes, point)| nodes.map(|node| node == point));
    assert_eq!(two_sided.filter(|&meets| meets).count(), usize::from((low..=high).contains(&x)));
}

fn check_digits(value: u64, bits: u32, digit_bits: u32) {
    let digits: Vec<_> = digits(value, bits, digit_bits).unwrap().map(u128::from).collect();
    assert!(
        digits.len() as u32 == bits.div_ceil(digit_bits)
            && digits.iter().all(|digit| digit >> digit_bits == 0)
    );
    assert_eq!(digits.iter().rev().fold(0, |high, digit| high << digit_bits | digit), value.into());
}

#[test]
fn exhaustively() {
    for (bits, size) in (1..=8).flat_map(|bits| (1..=10).map(move |size| (bits, size))) {
        let code = ConstantWeightCode::new(bits, size).unwrap();
        assert!(code.encode(None).unwrap().eq(vec![0; code.length() as usize]));
        for value in 0..1 << bits {
            check_word(code, value);
            check_digits(value, bits, size);
        }
    }
    for bits in 1..=6 {
        for (low, high) in (0..1 << bits).flat_map(|high| (0..=high).map(move |low| (low, high))) {
            (0..1 << bits).for_each(|x| check_covers(low, high, x, bits));
        }
    }
}

#[test]
fn every_code_is_the_shortest() {
    for (bits, weight) in (1..=64).flat_map(|bits| (1..=32).map(move |weight| (bits, weight))) {
        match ConstantWeightCode::new(bits, weight).map(|code| code.length()) {
            Ok(length) => {
                assert!(binomial(length - 1, weight) < 1 << bits && binomial(length, weight) >= 1 << bits)
            }
            Err(_) => assert!(weight <= 2 && binomial(u32::MAX, weight) < 1 << bits),
        }
    }
}

#[test]
fn the_listings_counterexample_is_covered_exactly() {
    assert!(one_sided_cover_vartime(6, 3).unwrap().eq([None, Some(3), None, None]));
    assert!(one_sided_cover_vartime(0, 64).unwrap().eq([None; 64].into_iter().chain([Some(0)])));
}

#[test]
fn bad_arguments_are_named() {
    assert_eq!(point_encoding(8, 3).err(), Some(Error::AbovePrecision(3)));
    assert_eq!(digits(0, 65, 4).err(), Some(Error::Bits(65)));
    assert_eq!(digits(0, 8, 0).err(), Some(Error::Bits(0)));
    assert_eq!(uniform_cover_vartime(2, 1, 3).err(), Some(Error::EmptyRange));
    assert_eq!(ConstantWeightCode::new(8, 0), Err(Error::Weight { weight: 0, bits: 8 }));
    assert_eq!(ConstantWeightCode::new(3, 2).unwrap().encode(Some(8)).err(), Some(Error::AbovePrecision(3)));
}

fn edgy() -> impl Strategy<Value = u64> {
    prop_oneof![any::<u64>(), Just(0), Just(u64::MAX), (0..64).prop_map(|shift| u64::MAX << shift)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn up_to_64_bits(bits in prop_oneof![1..=64u32, Just(64)], size in 1..=32u32, numbers in [edgy(), edgy(), edgy()]) {
        let [a, b, x] = numbers.map(|number| number >> (64 - bits));
        check_word(ConstantWeightCode::new(bits, size.max(bits / 8)).unwrap(), x);
        check_digits(x, bits, 2 * size);
        for x in [x, a, b, a.saturating_sub(1), b.saturating_add(1).min(u64::MAX >> (64 - bits))] {
            check_covers(a.min(b), a.max(b), x, bits);
        }
    }

    #[test]
    fn floats_keep_their_order(a in proptest::num::f64::ANY, b in proptest::num::f64::ANY, c in proptest::num::f32::ANY, d in proptest::num::f32::ANY) {
        let order = |a: Value, b: Value| Some(a.code_vartime()?.cmp(&b.code_vartime()?));
        for b in [b, -a, a.next_up()] {
            prop_assert_eq!(order(a.into(), b.into()), a.partial_cmp(&b));
        }
        for d in [d, -c, c.next_up()] {
            prop_assert_eq!(order(c.into(), d.into()), c.partial_cmp(&d));
        }
    }
}
