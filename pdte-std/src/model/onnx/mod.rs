//! ONNX graphs: tree ensembles, with what converters write before and after them.
//!
//! The graph is [run](graph) on a row of unknowns. That gives each input of the trees as a function
//! of one feature, which is absorbed into the splits. It gives the answer as functions of weighted sums of
//! the trees' outputs, whose weights are absorbed into the leaves.

mod element;
mod graph;
mod nodes;
mod operators;
mod outputs;
mod proto;
mod tensor;
mod text;
mod trees;

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use element::Element;
use graph::{Run, Trees};
use outputs::Outputs;
use pdte_nostd::internal::parameters::Coding;
use prost::Message;
use proto::Graph;

use super::answer::Answer;
use super::ensemble::{Ensemble, unknown_version};
use super::tree::Builder;
use crate::{Error, Precision, Unlisted};

/// The newest set of `ai.onnx.ml` operators that was tested.
const TESTED: i64 = 5;

pub fn read(bytes: &[u8]) -> Result<Ensemble, Error> {
    let model = proto::Model::decode(bytes)
        .map_err(|error| Error::model(format!("its ONNX is broken or cut short: {error}")))?;
    let graph = model.graph.ok_or(Error::model("its ONNX has no graph".into()))?;
    let run = Run::new(&graph)?;
    let Outputs { scores, labels, margin } = Outputs::of(&graph, &run)?;
    let notes = Vec::from_iter(outputs::never_second(&scores, &labels).then(|| outputs::DIVIDED.into()));
    let answer = Answer::new(scores, labels.len(), margin)?;

    let (mut builder, mut trees, decoders) = (Builder::default(), Vec::new(), run.texts.decoders());
    for (number, operator) in run.trees.iter().enumerate() {
        trees.extend(operator.build(&mut builder, number, &answer, &decoders)?);
    }
    let trees =
        answer.group(trees.into_iter().map(|tree| ((0..answer.totals.len()).collect(), tree)).collect());
    let mut columns = run.trees.iter().flat_map(Trees::columns);
    let is_single = columns.all(|column| column.is_single() || decoders.contains_key(&column.feature));
    let mut ensemble = Ensemble {
        precision: if is_single { Precision::F32 } else { Precision::F64 },
        coding: Coding::Truncate,
        labels,
        chain: answer.chain.clone(),
        notes,
        ..Ensemble::new(run.features, answer.link, answer.base(), trees)
    };
    let newer = model.opset_import.iter().find(|set| set.domain == "ai.onnx.ml" && set.version > TESTED);
    let doubt = |version| unknown_version(&format!("ONNX-ML's operator set {version}"), &TESTED.to_string());
    ensemble.untested.extend(newer.map(|set| doubt(set.version)));

    let needed = needed(&graph, &run)?;
    if needed.len() < run.inputs.len() {
        let mut with_all = ensemble.clone();
        describe(&mut with_all, &run, &Vec::from_iter(&run.inputs));
        ensemble.stored_form = Some(Box::new(with_all));
    }
    describe(&mut ensemble, &run, &needed);
    Ok(ensemble)
}

/// The inputs that a client has to send. ML.NET's graphs also take the label, or whatever else their table had, only to
/// hand it on.
fn needed<'a, 'b>(graph: &Graph, run: &'a Run<'b>) -> Result<Vec<&'a (&'b str, Range<usize>)>, Error> {
    let read =
        HashSet::<usize>::from_iter(run.trees.iter().flat_map(Trees::columns).map(|column| column.feature));
    let mut handed_on = HashSet::new();
    for output in &graph.output {
        handed_on.extend(
            run.tensor(&output.name)?
                .elements
                .iter()
                .filter_map(Element::column)
                .map(|column| column.feature),
        );
    }
    let is_needed = |(name, features): &&(&str, Range<usize>)| {
        let is_label = name.eq_ignore_ascii_case("label") || handed_on.contains(&features.start);
        !is_label || read.is_empty() || features.clone().any(|feature| read.contains(&feature))
    };
    Ok(run.inputs.iter().filter(is_needed).collect())
}

/// Makes a model's row the features of these inputs, which have all that it reads.
fn describe(model: &mut Ensemble, run: &Run, inputs: &[&(&str, Range<usize>)]) {
    let places =
        HashMap::<_, _>::from_iter(inputs.iter().flat_map(|(_, features)| features.clone()).zip(0..));
    // A split on a constant stands on feature 0, and reads none.
    model.renumber(|feature| places.get(&feature).copied().unwrap_or(0), places.len());
    model.features = places.len();
    if run.inputs.len() > 1 && inputs.len() == model.features {
        model.feature_names = inputs.iter().map(|&&(name, _)| name.into()).collect();
    }
    for (feature, names, unlisted) in run.texts.categories() {
        let Some(&feature) = places.get(&feature) else { continue };
        model.unlisted.resize(model.features, Unlisted::Missing);
        model.unlisted[feature] = unlisted;
        model.set_text(feature, names);
    }
}
