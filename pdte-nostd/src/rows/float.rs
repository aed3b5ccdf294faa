//! The one parser of floats that the reader calls.

/// A double, written as Rust writes one.
#[cfg(not(feature = "wasm"))]
pub fn parse(text: &str) -> Option<f64> {
    text.parse().ok()
}

#[cfg(feature = "wasm")]
pub use self::without_tables as parse;

/// The same double. Rust's own parser has 10 KB of powers of five, which do not compress.
#[cfg(any(test, feature = "wasm"))]
pub fn without_tables(text: &str) -> Option<f64> {
    lexical_parse_float::FromLexical::from_lexical(text.as_bytes()).ok()
}

#[cfg(test)]
mod tests {
    use alloc::format;

    use crate::bfv::sample::Sampler;

    fn check(text: &str) {
        let bits = |number: f64| if number.is_nan() { 1 << 64 } else { u128::from(number.to_bits()) };
        assert_eq!(super::without_tables(text).map(bits), text.parse().ok().map(bits), "{text:?}");
    }

    #[test]
    fn both_parsers_take_the_same_texts() {
        let parts = [
            "",
            "+",
            "-",
            "0",
            "17",
            ".",
            "e",
            "E",
            "99999999999999999999",
            "inf",
            "INITY",
            "NaN",
            " ",
            "_",
            "é",
        ];
        for choice in 0..parts.len().pow(5) {
            let part = |place: u32| parts[choice / parts.len().pow(place) % parts.len()];
            check(&[0, 1, 2, 3, 4].map(part).concat());
        }
    }

    #[test]
    fn both_parsers_round_alike() {
        let mut sampler = Sampler::new(&[1; 32], 0);
        for _ in 0..20_000 {
            let bits = u64::from(sampler.word()) << 32 | u64::from(sampler.word());
            let (number, digits) = (f64::from_bits(bits), sampler.below(40) as usize);
            check(&format!("{number:e}"));
            check(&format!("{number:.digits$e}"));
            // Halfway between two doubles, and just to either side.
            let half = (bits >> 12 | 1 << 52) << 1 | 1;
            [format!("{half}"), format!("{half}.{:0digits$}1", 0), format!("{}.{:9<digits$}", half - 1, 9)]
                .iter()
                .for_each(|text| check(text));
        }
    }
}
