//! The categorical features, and from 3.1 the names of their categories.

use super::Version;
use crate::model::Schema;
use crate::model::ensemble::Ensemble;
use crate::model::json::Field;
use crate::{Error, listed};

pub fn read(
    ensemble: &mut Ensemble,
    learner: Field,
    model: Field,
    version: Version,
    schema: &Schema,
) -> Result<(), Error> {
    let given = schema.given(ensemble.features, &ensemble.feature_names)?;
    let given = |feature: usize| given.get(feature).copied().flatten();
    let encoders = model.optional("cats").map_or(Ok(Vec::new()), |cats| cats.list("enc", Ok))?;
    let mut named = Vec::new();
    for (feature, encoder) in encoders.into_iter().enumerate() {
        let saved = match encoder.optional("offsets") {
            Some(offsets) => texts(&offsets.each(Field::index)?, encoder, version)?,
            None => Some(integers(encoder)?),
        };
        if saved.is_none() && given(feature).is_none() {
            return Err(Error::Model(format!(
                "the categories of {} are not ASCII, and XGBoost before 3.4 garbles such names. Give them with --schema",
                ensemble.describe(feature)
            )));
        }
        named.push(saved.unwrap_or_default());
    }

    let types = learner.list("feature_types", Field::word)?;
    if types.len() == ensemble.features {
        // A file that does not name a feature's categories does not count them either. All such
        // features then get one count, which holds every set.
        let members = model.get("trees")?.each(|tree| tree.list("categories", Field::number))?;
        let common =
            members.iter().flatten().fold(1.0, |count: f64, member| count.max(member + 1.0)) as usize;
        let mut open = Vec::new();
        for (feature, kind) in types.iter().enumerate() {
            let names = named.get(feature).map_or(0, Vec::len);
            let is_unnamed = names == 0 && kind == "c";
            ensemble.category_counts.push(if is_unnamed { common } else { names });
            open.extend((is_unnamed && given(feature).is_none()).then(|| ensemble.describe(feature)));
        }
        if !open.is_empty() {
            ensemble.notes.push(format!(
                "the file does not name the categories of {}, so rows must hold their codes 0, 1, 2, …, as pandas' cat.codes. --schema names them",
                listed(open)
            ));
        }
    }
    if named.iter().any(|names| !names.is_empty()) {
        ensemble.categories = named;
    }
    Ok(())
}

/// UBJSON has no wide unsigned integers, so those are saved as the signed ones of the same bits.
fn integers(encoder: Field) -> Result<Vec<String>, Error> {
    let unsigned_bits = match encoder.get("type")?.index()? {
        9 | 11 | 13 | 15 => None,
        10 => Some(8),
        12 => Some(16),
        14 => Some(32),
        16 => Some(64),
        other => return Err(Error::Unsupported(format!("categories of XGBoost's type {other}"))),
    };
    encoder.list("values", |value| match (value.value.as_i64(), unsigned_bits) {
        (Some(negative @ ..0), Some(bits)) => Ok((i128::from(negative) + (1 << bits)).to_string()),
        _ => value.word(),
    })
}

/// The names, unless they are garbled: before 3.4, offsets count characters where they should count
/// bytes, and the last bytes are lost.
fn texts(offsets: &[usize], encoder: Field, version: Version) -> Result<Option<Vec<String>>, Error> {
    let bytes = encoder.list("values", |byte| byte.number().map(|byte| byte as i64 as u8))?;
    let name = |ends: &[usize]| String::from_utf8(bytes.get(ends[0]..ends[1])?.to_vec()).ok();
    if !offsets.is_sorted() || offsets.last() > Some(&bytes.len()) {
        return Err(Error::Model("the offsets of its categories' names are broken".into()));
    }
    let is_garbled = version < [3, 4] && !bytes.is_ascii();
    Ok(offsets.windows(2).map(name).collect::<Option<_>>().filter(|_| !is_garbled))
}
