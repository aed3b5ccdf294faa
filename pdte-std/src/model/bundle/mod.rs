//! A bundle: a library's own file, with all that its fitted object knew besides. The Python package
//! writes these, and `docs/models.md` specifies them.

mod pipeline;
mod steps;

use pdte_nostd::internal::card::{Predicts, Presentation};

use super::json::Field;
use super::{Body, Schema, format, lightgbm};
use crate::Error;

const KEYS: &[&str] =
    &["format", "version", "model", "schema", "label_type", "predicts", "pipeline", "comment"];

/// The format of the model inside, and that model over the bundle's own features.
pub fn read(root: Field) -> Result<(&'static str, Body), Error> {
    match root.get("version")?.index()? {
        1 => root.only_keys(KEYS)?,
        version => return Err(Error::Unsupported(format!("version {version} of pdte's bundles"))),
    }
    let schema =
        root.optional("schema").map(Schema::read).transpose().map_err(Error::of_schema)?.unwrap_or_default();
    let (format, Body::Trained(mut ensemble)) = format::read_bundled(root.get("model")?.text()?, &schema)?
    else {
        return Err(Error::Unsupported("an integer tree in a bundle".into()));
    };
    schema.complete(&mut ensemble)?;

    let predicts = [
        ("label", Predicts::Label),
        ("column", Predicts::Column),
        ("probabilities", Predicts::Probabilities),
    ];
    let predicts = root.choice("predicts", &predicts)?;
    if predicts == Predicts::Probabilities {
        ensemble.notes.retain(|note| note != lightgbm::NO_LABELS);
    }
    ensemble.presentation = Presentation {
        has_text_labels: root.choice("label_type", &[("as written", false), ("text", true)])?,
        predicts: if ensemble.has_probabilities() { predicts } else { Predicts::Label },
        assumes_doubles: false,
    };
    if let Some(pipeline) = root.optional("pipeline") {
        ensemble = pipeline::fold(pipeline, ensemble)?;
    }
    Ok((format, Body::Trained(ensemble)))
}
