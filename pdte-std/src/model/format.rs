//! Which format a file is in, by its content.

use super::json::{Field, with_parsed};
use super::{Body, Schema, bundle, catboost, integer, lightgbm, native, onnx, ubjson, xgboost};
use crate::{Encoding, Error, Remedy};

const FORMATS: &str = "XGBoost JSON or UBJSON, LightGBM text, CatBoost .cbm or JSON, ONNX, pdte's JSON, or a Level Up or SortingHat tree";
const XGBOOST_DUMP: &str = "it is a dump of XGBoost's trees, which lacks the base score and the objective. Save the model with save_model, or in R with xgb.save";
const LIGHTGBM_DUMP: &str =
    "it is a dump of LightGBM's trees. Save the model with save_model, or in R with lgb.save";
const FROM_R: &str = "in R, load it and save the model with xgb.save or lgb.save";

/// The format's name, and the model as its reader gives it.
pub fn read(bytes: &[u8], schema: &Schema, encoding: Encoding) -> Result<(&'static str, Body), Error> {
    refuse_known(bytes)?;
    match bytes {
        [b'{', b'L' | b'l' | b'I' | b'U' | b'i', ..] => {
            Ok(("XGBoost", Body::Trained(xgboost::read(Field::root(&ubjson::parse(bytes)?), schema)?)))
        }
        [b'C', b'B', b'M', b'1', ..] => {
            Ok(("CatBoost", Body::Trained(catboost::read_binary(bytes, None, schema)?)))
        }
        [0x08, ..] => Ok(("ONNX", Body::Trained(onnx::read(bytes)?))),
        _ => encoding.with_text(bytes, Remedy::NameModelEncoding, Error::Model, |text| {
            read_text(text, schema, |root, schema| bundle::read(root, schema, read_bundled))
        }),
    }
}

/// The same, for the model inside a bundle.
fn read_bundled(text: &str, schema: &Schema) -> Result<(&'static str, Body), Error> {
    read_text(text, schema, |_, _| Err(Error::model("it is a bundle inside a bundle".into())))
}

type BundleReader = fn(Field, &Schema) -> Result<(&'static str, Body), Error>;

fn read_text(text: &str, schema: &Schema, bundle: BundleReader) -> Result<(&'static str, Body), Error> {
    match text.trim_start() {
        "" => Err(Error::model("the file is empty".into())),
        text if text.starts_with("tree") => Ok(("LightGBM", Body::Trained(lightgbm::read(text, schema)?))),
        text if is_xgboost_dump(text) => Err(Error::model(XGBOOST_DUMP.into())),
        text if text.starts_with('{') => with_parsed(text, |root| match root["format"] == "pdte-bundle" {
            true => bundle(Field::root(root), schema),
            false => json(Field::root(root), schema),
        }),
        _ => Err(Error::model(format!("it is none of the known formats: {FORMATS}"))),
    }
}

/// As text, or as JSON in which each tree is an object or a string.
fn is_xgboost_dump(text: &str) -> bool {
    let first_word = text.trim_start_matches(|c: char| !c.is_alphanumeric());
    ["booster[", "0:[", "0:leaf", "nodeid"].iter().any(|word| first_word.starts_with(word))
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
    } else if has("tree_info") {
        return Err(Error::model(LIGHTGBM_DUMP.into()));
    } else {
        return Err(Error::model(format!("this JSON is none of the known formats: {FORMATS}")));
    })
}

/// The binary formats that are told apart only to name them.
fn refuse_known(bytes: &[u8]) -> Result<(), Error> {
    let packed = |how: &str| {
        Error::model(format!(
            "it is compressed with {how}. If it is R's .rds or .RData, then {FROM_R}. Otherwise unpack it"
        ))
    };
    let unsupported = |format: &str| Error::Unsupported(format.into());
    Err(match bytes {
        _ if is_old_xgboost(bytes) => {
            unsupported("XGBoost's old binary format (load it, and save it as model.json)")
        }
        [0x80, 2..=5, ..] => {
            unsupported("Python's pickle format (save it with its library, or with pdte.save)")
        }
        [b'X', b'\n', 0, 0, 0, ..]
        | [b'A', b'\n', b'2' | b'3', b'\n', ..]
        | [b'R', b'D', b'X' | b'A', _, b'\n', ..] => {
            unsupported(&format!("R's .rds or .RData format ({FROM_R})"))
        }
        [0x1f, 0x8b, ..] => packed("gzip"),
        [b'B', b'Z', b'h', ..] => packed("bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => packed("xz"),
        _ => return Ok(()),
    })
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
