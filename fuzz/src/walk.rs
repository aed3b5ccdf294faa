//! What every model that was read has to withstand.

use pdte_std::{Model, Precision, Protocol, Settings, Value};

/// Reads a model and [`walk`]s it. A card takes hundreds of times as long to plan, so few files get one.
pub fn walk_file(bytes: &[u8]) {
    let Ok(model) = Model::from_bytes(bytes) else { return };
    walk(&model);
    if bytes.len().is_multiple_of(32) {
        walk_by_card(&model);
    }
}

/// Compiles a model for each type of feature, and predicts a row.
pub fn walk(model: &Model) {
    for precision in [Precision::Bits(1), Precision::F32, Precision::F64] {
        let (settings, row) = case(model, precision);
        if let Ok(walk) = model.walk(&settings) {
            walk.predict(&row).unwrap();
        }
    }
}

/// Holds the prediction under a card to the one without. One bit and one protocol keep planning short.
fn walk_by_card(model: &Model) {
    let (mut settings, row) = case(model, Precision::Bits(1));
    settings.protocol = Some(Protocol::Folklore);
    let Ok(card) = model.card(&settings) else { return };
    let by_card = model.predict_in_the_clear(&card, &settings, &row).unwrap();
    let walked = model.walk(&settings).unwrap().predict(&row).unwrap();
    assert_eq!(format!("{by_card:?}"), format!("{walked:?}"));
}

/// Settings for a precision, and a row. An integer tree keeps its own precision.
fn case(model: &Model, precision: Precision) -> (Settings, Vec<Value>) {
    let precision = model.integer_bits().map_or(precision, Precision::Bits);
    let mut settings = Settings::default();
    settings.precision = Some(precision);
    settings.features = model.integer_bits().map(|_| 8);
    let value = if let Precision::Bits(_) = precision { Value::from(1u64) } else { Value::from(0.5f32) };
    let row = vec![value; model.columns(&settings).features()];
    (settings, row)
}
