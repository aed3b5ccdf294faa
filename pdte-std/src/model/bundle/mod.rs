//! A bundle: a library's own file, with all that its fitted object knew besides. The Python package
//! writes these, and `docs/models.md` specifies them.

mod inherited;
mod members;
mod pipeline;
mod pooled;
mod steps;
mod values;

use base64::prelude::{BASE64_STANDARD, Engine};
use pdte_nostd::internal::card::Predicts;

use super::ensemble::Ensemble;
use super::json::Field;
use super::tree::{MOST_NODES, at_most};
use super::{Body, Schema, catboost, lightgbm, schema};
use crate::Error;

const KEYS: &[&str] = &["format", "version", "label_type", "pipeline", "dates", "comment"];
/// The further keys of one model, and of several.
const MODEL_KEYS: &[&str] = &["model", "cbm", "loss", "schema", "predicts"];
const MEMBERS_KEYS: &[&str] = &["members", "links", "outputs", "labels", "margin", "zero"];

/// Reads the text of the model inside, in whichever format that is.
type ModelReader = fn(&str, &Schema) -> Result<(&'static str, Body), Error>;

/// The format of the model inside, and that model over the bundle's own features. The user's
/// schema is for the caller to apply, but may have to settle what the model's file leaves open.
pub fn read(root: Field, users: &Schema, read_model: ModelReader) -> Result<(&'static str, Body), Error> {
    let (members, pipeline) = (root.optional("members"), root.optional("pipeline"));
    match root.get("version")?.index()? {
        1 => root.only_keys(&[KEYS, if members.is_some() { MEMBERS_KEYS } else { MODEL_KEYS }].concat())?,
        version => return Err(Error::Unsupported(format!("version {version} of pdte's bundles"))),
    }
    let (format, mut ensemble) = match members {
        None => model(root, Some(users).filter(|_| pipeline.is_none()), read_model)?,
        Some(members) => root.get("pipeline").and_then(|_| combined(root, members, read_model))?,
    };
    ensemble.presentation.has_text_labels =
        root.choice("label_type", &[("as written", false), ("text", true)])?;
    if let Some(pipeline) = pipeline {
        ensemble = pipeline::absorb(pipeline, ensemble)?;
    }
    if let Some(dates) = root.optional("dates") {
        Schema { dates: schema::dates(dates)?, ..Schema::default() }.complete(&mut ensemble)?;
    }
    Ok((format, Body::Trained(ensemble)))
}

/// The format is XGBoost's if any member's is, since that sums with the most rounding, and else the first's.
fn combined(root: Field, members: Field, read_model: ModelReader) -> Result<(&'static str, Ensemble), Error> {
    let (mut formats, mut nodes) = (Vec::new(), 0);
    let members = members.each(|member| {
        let read = member.only_keys(MODEL_KEYS).and_then(|()| model(member, None, read_model));
        let (format, member) =
            read.map_err(|error| error.within(format_args!("member {}", formats.len())))?;
        nodes = at_most(
            "nodes",
            nodes + member.trees.iter().map(|(_, tree)| tree.len()).sum::<usize>(),
            MOST_NODES,
        )?;
        formats.push(format);
        Ok(member)
    })?;
    let format = formats.iter().find(|&&format| format == "XGBoost").or(formats.first());
    Ok((format.ok_or(Error::model("it has no members".into()))?, members::combine(root, members)?))
}

/// One library's model, with its own schema or else the user's categories.
fn model(
    fields: Field,
    users: Option<&Schema>,
    read_model: ModelReader,
) -> Result<(&'static str, Ensemble), Error> {
    let mut schema = fields
        .optional("schema")
        .map(Schema::read)
        .transpose()
        .map_err(Error::of_schema)?
        .unwrap_or_default();
    schema.is_bundled = true;
    let is_unnamed = schema.feature_names.is_empty();
    if let Some(users) = users.filter(|_| schema.categories.is_empty()) {
        schema.categories = users.categories.clone();
        schema.feature_names.extend(users.feature_names.iter().filter(|_| is_unnamed).cloned());
    }
    let read = match (fields.optional("cbm"), fields.optional("model")) {
        (Some(cbm), None) => {
            let bytes = BASE64_STANDARD.decode(cbm.text()?).map_err(|_| cbm.not("in Base64"))?;
            let loss = fields.optional("loss").map(Field::text).transpose()?;
            ("CatBoost", Body::Trained(catboost::read_binary(&bytes, loss, &schema)?))
        }
        (None, _) if fields.optional("loss").is_some() => {
            return Err(Error::model("it has a \"loss\" and no \"cbm\"".into()));
        }
        (Some(_), Some(_)) => return Err(Error::model("it has both a \"model\" and a \"cbm\"".into())),
        (None, _) => read_model(fields.get("model")?.text()?, &schema)?,
    };
    let (format, Body::Trained(mut ensemble)) = read else {
        return Err(Error::Unsupported("an integer tree in a bundle".into()));
    };
    ensemble.stored_form = None;
    schema.complete(&mut ensemble)?;

    let forms = [
        ("label", Some(Predicts::Label)),
        ("column", Some(Predicts::Column)),
        ("probabilities", Some(Predicts::Probabilities)),
        ("values", None),
    ];
    let predicts = fields.choice("predicts", &forms)?;
    if matches!(predicts, None | Some(Predicts::Probabilities)) {
        ensemble.notes.retain(|note| note != lightgbm::NO_LABELS);
    }
    if predicts.is_none() {
        ensemble.labels.clear();
    }
    ensemble.presentation.predicts = predicts.filter(|_| ensemble.has_probabilities()).unwrap_or_default();
    Ok((format, ensemble))
}
