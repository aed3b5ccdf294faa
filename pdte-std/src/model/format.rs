//! Which format a file is in, by its content.

use super::json::{Field, with_parsed};
use super::{Body, Schema, bundle, catboost, integer, lightgbm, native, onnx, ubjson, xgboost};
use crate::Error;
use crate::rows::text_of;

const FORMATS: &str = "XGBoost JSON or UBJSON, LightGBM text, CatBoost JSON, ONNX, pdte's JSON, or a Level Up or SortingHat tree";

/// The format's name, and the model as its reader gives it.
pub fn read(bytes: &[u8], schema: &Schema) -> Result<(&'static str, Body), Error> {
    read_with(bytes, schema, bundle::read)
}

/// The same, for the model inside a bundle.
pub fn read_bundled(text: &str, schema: &Schema) -> Result<(&'static str, Body), Error> {
    read_with(text.as_bytes(), schema, |_| Err(Error::Model("it is a bundle inside a bundle".into())))
}

type BundleReader = fn(Field) -> Result<(&'static str, Body), Error>;

fn read_with(bytes: &[u8], schema: &Schema, bundle: BundleReader) -> Result<(&'static str, Body), Error> {
    if let Some(format) = unsupported(bytes) {
        return Err(Error::Unsupported(format.into()));
    }
    match bytes {
        [b'{', b'L' | b'l' | b'I' | b'U' | b'i', ..] => {
            return Ok((
                "XGBoost",
                Body::Trained(xgboost::read(Field::root(&ubjson::parse(bytes)?), schema)?),
            ));
        }
        [0x08, ..] => return Ok(("ONNX", Body::Trained(onnx::read(bytes)?))),
        _ => {}
    }
    match text_of(bytes).map_err(Error::Model)?.text().trim_start() {
        "" => Err(Error::Model("the file is empty".into())),
        text if text.starts_with("tree") => Ok(("LightGBM", Body::Trained(lightgbm::read(text, schema)?))),
        text if text.starts_with('{') => with_parsed(text, |root| match root["format"] == "pdte-bundle" {
            true => bundle(Field::root(root)),
            false => json(Field::root(root), schema),
        }),
        _ => Err(Error::Model(format!("it is none of the known formats: {FORMATS}"))),
    }
}

fn json(root: Field, schema: &Schema) -> Result<(&'static str, Body), Error> {
    let has = |name| root.optional(name).is_some();
    Ok(if has("learner") {
        ("XGBoost", Body::Trained(xgboost::read(root, schema)?))
    } else if has("features_info") {
        ("CatBoost", Body::Trained(catboost::read(root, schema)?))
    } else if root.value["format"] == "pdte" {
        ("pdte", Body::Trained(native::read(root)?))
    } else if has("type") || has("internal") || has("leaf") {
        (if has("type") { "Level Up" } else { "SortingHat" }, Body::Integer(integer::read(root)?))
    } else {
        return Err(Error::Model(format!(
            "this JSON is none of the known formats: {FORMATS}. A dump is not a saved model"
        )));
    })
}

/// The binary formats that are told apart only to name them.
fn unsupported(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        _ if is_old_xgboost(bytes) => {
            Some("XGBoost's old binary format (load it, and save it as model.json)")
        }
        [b'C', b'B', b'M', b'1', ..] => Some("CatBoost's binary format (save it with format=\"json\")"),
        [0x80, 2..=5, ..] => Some("Python's pickle format (save it with its library, or with pdte.save)"),
        _ => None,
    }
}

/// Most such files have no signature. They start with a record of numbers, and then the names of the
/// objective and the booster, each after its length.
fn is_old_xgboost(bytes: &[u8]) -> bool {
    const RECORD_BYTES: usize = 136;
    fn name<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
        let length = u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?);
        rest.split_off(..usize::try_from(length).ok()?)
    }
    let rest = &mut bytes.get(RECORD_BYTES..).unwrap_or_default();
    bytes.starts_with(b"binf")
        || bytes.starts_with(b"CONFIG-offset:")
        || matches!(name(rest).and(name(rest)), Some(b"gbtree" | b"dart" | b"gblinear"))
}
