//! Every model reader, which the content selects, and then its card in each format version and its walk.
#![no_main]

use pdte_std::{Format, Model, Precision, Protocol, Settings, Value};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(model) = Model::from_bytes(bytes) else { return };
    let mut settings = Settings::default();
    // One bit keeps planning short. The clear walk still covers every node's translation.
    settings.protocol = Some(Protocol::Folklore);
    settings.precision = Some(Precision::Bits(model.integer_bits().unwrap_or(1)));
    settings.features = model.integer_bits().map(|_| 8);
    if bytes.len().is_multiple_of(16) && model.integer_bits().is_none() {
        settings.precision = Some(Precision::F32);
    }
    let value =
        if settings.precision == Some(Precision::F32) { Value::from(0.5f32) } else { Value::from(1u64) };
    let answers = [Format::V1, Format::V2].map(|format| {
        settings.format = format;
        let card = model.card(&settings).ok()?;
        let row = vec![value; card.view().features()];
        Some(format!("{:?}", model.predict_in_the_clear(&card, &settings, &row).unwrap()))
    });
    if let [Some(first), Some(second)] = answers {
        assert_eq!(first, second);
    }
});
