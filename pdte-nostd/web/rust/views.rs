//! A card and a prediction, as `src/types.ts` has them.

use pdte_nostd::internal::card::Decoding;
use pdte_nostd::{Card, Prediction};
use pdte_rows::RowFormat;
use pdte_rows::words::{learned, revealed};
use wasm_bindgen::JsValue;

use crate::js::{self, array, object};

pub fn card(card: &Card, batch: usize) -> JsValue {
    let columns = crate::rows::columns(card);
    object(&[
        ("id", card.id().to_string().into()),
        ("features", array((0..card.features()).map(|index| feature(&columns, index)))),
        ("labels", array(card.labels())),
        ("hasProbabilities", card.has_probabilities().into()),
        ("hasIntegers", (card.description().decoding == Decoding::Integers).into()),
        ("batch", batch.into()),
        ("keyBytes", (card.key_bytes() as f64).into()),
        ("queryBytes", (card.query_bytes(1) as f64).into()),
        ("responseBytes", (card.response_bytes(1) as f64).into()),
        ("reveals", array(revealed(card))),
        ("answer", learned(card).into()),
    ])
}

fn feature(columns: &RowFormat, index: usize) -> JsValue {
    let categories = columns.categories.get(index).map_or(&[][..], Vec::as_slice);
    let kind = match columns.is_text(index) {
        false if columns.date_unit(index).is_some() => "date",
        false if columns.is_integers() => "integer",
        false => "number",
        true if !categories.is_empty() => "category",
        true if columns.is_hashed(index) => "text",
        true => "ignored",
    };
    object(&[
        ("name", columns.names.get(index).map(String::as_str).into()),
        ("kind", kind.into()),
        ("categories", array(categories)),
        ("takesMissing", columns.takes_missing(index).into()),
        ("takesOthers", (!categories.is_empty() && columns.unlisted(index).takes_others()).into()),
    ])
}

pub fn prediction(prediction: &Prediction) -> JsValue {
    let written = |output| match prediction.integer(output) {
        Some(integer) => Some(integer.to_string()),
        None => prediction.value(output).map(js::digits),
    };
    let outputs = Vec::from_iter(prediction.outputs().map_while(written)).join(",");
    object(&[
        ("label", prediction.label().into()),
        ("probabilities", array(prediction.probabilities())),
        ("values", array(prediction.outputs().map_while(|output| prediction.value(output)))),
        ("text", prediction.label().unwrap_or(&outputs).into()),
    ])
}
