//! Every encoder, against plain arithmetic.
#![no_main]

use pdte_nostd::Value;
use pdte_nostd::encoding::{
    ConstantWeightCode, digits, one_sided_cover_vartime, point_encoding, uniform_cover_vartime,
};

/// The sorted ranges that nodes stand for have to tile `low..=high`.
fn assert_tiles(nodes: impl Iterator<Item = (u32, Option<u64>)>, low: u64, high: u64) {
    let mut ranges: Vec<_> =
        nodes.filter_map(|(level, node)| Some((u128::from(node?) << level, 1u128 << level))).collect();
    ranges.sort_unstable();
    let end = ranges
        .iter()
        .try_fold(u128::from(low), |next, &(start, size)| (start == next).then_some(start + size));
    assert_eq!(end, Some(u128::from(high) + 1));
}

libfuzzer_sys::fuzz_target!(|input: (u8, u8, u8, u64, u64)| {
    let (bits, size, shift, a, b) = (u32::from(input.0), u32::from(input.1), input.2 % 64, input.3, input.4);
    let order = |a: Value, b: Value| Some(a.code_vartime()?.cmp(&b.code_vartime()?));
    let (doubles, singles) = ([a, b].map(f64::from_bits), [a as u32, b as u32].map(f32::from_bits));
    assert_eq!(order(doubles[0].into(), doubles[1].into()), doubles[0].partial_cmp(&doubles[1]));
    assert_eq!(order(singles[0].into(), singles[1].into()), singles[0].partial_cmp(&singles[1]));

    let (low, high) = (a.min(b) >> shift, a.max(b) >> shift);
    let fits = (1..=64).contains(&bits) && u128::from(high) >> bits == 0;
    assert_eq!(
        [point_encoding(high, bits).is_ok(), uniform_cover_vartime(low, high, bits).is_ok()],
        [fits; 2]
    );
    assert_eq!(digits(high, bits, size).is_ok(), fits && (1..=64).contains(&size));
    let code = ConstantWeightCode::new(bits, size);
    if !fits {
        return assert!(code.and_then(|code| code.encode(Some(high))).is_err());
    }
    assert!(
        point_encoding(high, bits)
            .unwrap()
            .map(u128::from)
            .eq((0..=bits).map(|level| u128::from(high) >> level))
    );
    assert_tiles((0..).zip(one_sided_cover_vartime(low, bits).unwrap()), low, u64::MAX >> (64 - bits));
    assert_tiles(
        (0..)
            .zip(uniform_cover_vartime(low, high, bits).unwrap())
            .flat_map(|(level, nodes)| nodes.map(|node| (level, node))),
        low,
        high,
    );
    if let Ok(digits) = digits(high, bits, size) {
        assert_eq!(
            digits.zip(0..).map(|(digit, place)| u128::from(digit) << (place * size)).sum::<u128>(),
            high.into()
        );
    }
    if let Some(code) = code.ok().filter(|code| code.length() < 2000) {
        let ones =
            code.encode(Some(high)).unwrap().zip((0..code.length()).rev()).filter(|&(bit, _)| bit == 1);
        let choose = |n: u32, k| {
            (0..k).fold(1, |product, i| product * u128::from(n.saturating_sub(i)) / u128::from(i + 1))
        };
        let terms: Vec<_> =
            ones.zip((0..=size).rev()).map(|((_, position), rank)| choose(position, rank)).collect();
        assert_eq!((terms.len() as u32, terms.iter().sum()), (size, u128::from(high)));
    }
});
