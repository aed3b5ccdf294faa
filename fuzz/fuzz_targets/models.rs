//! Every model reader, which the content selects, and then the walk of a model that reads.
#![no_main]

use pdte_std::{Model, Precision, Protocol, Settings, Value};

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
    if let Ok(card) = model.card(&settings) {
        let value =
            if settings.precision == Some(Precision::F32) { Value::from(0.5f32) } else { Value::from(1u64) };
        model.predict_in_the_clear(&card, &settings, &vec![value; card.view().features()]).unwrap();
    }
});
