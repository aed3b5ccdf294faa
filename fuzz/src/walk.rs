//! What every model that was read has to withstand.

use pdte_std::{Format, Model, Precision, Protocol, Settings, Value};

/// Plans a card in each format version, and walks a row. One bit keeps planning short, and still covers
/// every node's translation, so floats are tried only if asked for.
pub fn walk(model: &Model, with_floats: bool) {
    let mut settings = Settings::default();
    settings.protocol = Some(Protocol::Folklore);
    settings.precision = Some(Precision::Bits(model.integer_bits().unwrap_or(1)));
    settings.features = model.integer_bits().map(|_| 8);
    if with_floats && model.integer_bits().is_none() {
        settings.precision = Some(Precision::F64);
    }
    let value =
        if settings.precision == Some(Precision::F64) { Value::from(0.5f32) } else { Value::from(1u64) };
    let answers = [Format::V1, Format::V2].map(|format| {
        settings.format = format;
        let card = model.card(&settings).ok()?;
        let row = vec![value; card.view().features()];
        Some(format!("{:?}", model.predict_in_the_clear(&card, &settings, &row).unwrap()))
    });
    if let [Some(first), Some(second)] = answers {
        assert_eq!(first, second);
    }
}
