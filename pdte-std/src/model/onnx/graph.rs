//! Finds the trees in a graph, and makes sure that nothing around them changes a number.

use super::proto::{DOUBLE, FLOAT, Graph, Operator};
use crate::Error;

pub struct Trees<'a> {
    pub operator: &'a Operator,
    /// The width of the input, if the graph says.
    pub features: Option<usize>,
    /// Whether inputs are rounded to `f32` before the trees see them.
    pub single: bool,
}

pub fn find(graph: &Graph) -> Result<Trees<'_>, Error> {
    let is_trees = |operator: &Operator| {
        ["TreeEnsembleClassifier", "TreeEnsembleRegressor", "TreeEnsemble"].contains(&&*operator.op_type)
    };
    let Some(at) = graph.node.iter().position(is_trees) else {
        let names: Vec<_> = graph.node.iter().take(5).map(|operator| &*operator.op_type).collect();
        return Err(Error::Unsupported(format!(
            "an ONNX graph without a tree ensemble (it starts with: {})",
            names.join(", ")
        )));
    };
    // A graph lists its operators in an order in which they can run.
    let (before, operator, after) = (&graph.node[..at], &graph.node[at], &graph.node[at + 1..]);
    let cast =
        |operator: &Operator| operator.attribute("to").filter(|_| operator.op_type == "Cast").map(|to| to.i);

    let (mut source, mut single) = (operator.input.first(), false);
    for step in before.iter().rev() {
        if step.op_type != "Identity" && !matches!(cast(step), Some(FLOAT | DOUBLE)) {
            return Err(Error::Unsupported(format!("the operator {} before the trees", step.op_type)));
        }
        if step.output.first() == source {
            (source, single) = (step.input.first(), single || cast(step) == Some(FLOAT));
        }
    }
    for step in after {
        let is_one = |name: &String| {
            let mut constants = graph.initializer.iter().filter(|tensor| tensor.name == *name);
            constants.any(|tensor| tensor.numbers().is_ok_and(|numbers| numbers == [1.0]))
        };
        let harmless = match &*step.op_type {
            "Identity" | "ZipMap" | "Reshape" | "Flatten" | "Squeeze" => true,
            "Cast" => {
                matches!(cast(step), Some(FLOAT | DOUBLE)) || operator.op_type == "TreeEnsembleClassifier"
            }
            "Mul" => step.input.iter().any(is_one),
            _ => false,
        };
        if !harmless {
            return Err(Error::Unsupported(format!("the operator {} after the trees", step.op_type)));
        }
    }

    let input = graph.input.iter().find(|input| Some(&input.name) == source);
    let input = input.and_then(|input| input.kind.as_ref()?.tensor_type.as_ref());
    let input =
        input.ok_or(Error::Model("its trees do not read a tensor that is an input of the graph".into()))?;
    let width =
        input.shape.as_ref().and_then(|shape| shape.dim.last()).map(|dimension| dimension.dim_value as usize);
    Ok(Trees {
        operator,
        features: width.filter(|&width| width > 0),
        single: single || input.elem_type == FLOAT,
    })
}
