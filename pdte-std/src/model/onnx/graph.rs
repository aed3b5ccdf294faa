//! Runs a graph on one row of unknowns, to learn what each tensor holds.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use super::element::{Classes, Element};
use super::nodes::Nodes;
use super::proto::{self, Graph, Kind, Operator};
use super::tensor::{Tensor, count};
use super::text::Texts;
use crate::Error;
use crate::model::column::{Column, Step};
use crate::model::tree::{MOST_FEATURES, at_most};

/// The most [weight](Element::weight) of all the tensors together.
const MOST_WEIGHT: usize = 8_000_000;
const MOST_AXES: usize = 8;

/// Why an operator did not run.
pub enum Stop {
    /// It is none of those that are known.
    Unknown,
    /// It is known, but what it does here cannot be absorbed, or its operands do not fit.
    Inexpressible,
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Takes `None` for a use of an operator that cannot be absorbed.
pub fn need<T>(found: Option<T>) -> Result<T, Stop> {
    found.ok_or(Stop::Inexpressible)
}

/// The same for a condition that does not hold.
pub fn require(holds: bool) -> Result<(), Stop> {
    need(holds.then_some(()))
}

/// One operator's trees, and what they read.
pub struct Trees {
    pub nodes: Nodes,
    pub inputs: Vec<Element>,
}

/// What running a graph has found so far.
#[derive(Default)]
pub struct Run<'a> {
    /// The name of each input, with its features.
    pub inputs: Vec<(&'a str, Range<usize>)>,
    pub features: usize,
    pub texts: Texts,
    /// The tree operators, in the order in which sums number them.
    pub trees: Vec<Trees>,
    /// What each classifier among them gives.
    pub classifiers: Vec<Rc<Classes>>,
    tensors: HashMap<&'a str, Rc<Tensor>>,
    weight: usize,
}

impl<'a> Run<'a> {
    pub fn new(graph: &'a Graph) -> Result<Self, Error> {
        if !graph.node.iter().any(Operator::is_trees) {
            let names: Vec<_> = graph.node.iter().take(5).map(|operator| &*operator.op_type).collect();
            return Err(Error::Unsupported(format!(
                "an ONNX graph without a tree ensemble (it starts with: {})",
                names.join(", ")
            )));
        }
        let mut run = Self::default();
        let broken = |name: &str, stop| match stop {
            Stop::Error(error) => error,
            _ => Error::model(format!("the tensor {name:?} is broken")),
        };
        for constant in &graph.initializer {
            let tensor = run.constant(constant).map_err(|stop| broken(&constant.name, stop))?;
            run.tensors.insert(&constant.name, Rc::new(tensor));
        }
        // Old graphs list their constants among their inputs.
        let inputs: Vec<_> =
            graph.input.iter().filter(|input| !run.tensors.contains_key(&*input.name)).collect();
        for input in &inputs {
            let open_width = || if inputs.len() == 1 { widest_read(graph) } else { Ok(1) };
            let tensor = run.input(input, open_width).map_err(|stop| broken(&input.name, stop))?;
            run.inputs.push((&input.name, run.features - tensor.elements.len()..run.features));
            run.tensors.insert(&input.name, Rc::new(tensor));
        }
        // A graph lists its operators in an order in which they can run.
        graph.node.iter().try_for_each(|operator| run.step(operator))?;
        Ok(run)
    }

    pub fn tensor(&self, name: &str) -> Result<Rc<Tensor>, Error> {
        self.tensors
            .get(name)
            .cloned()
            .ok_or_else(|| Error::model(format!("nothing gives the tensor {name:?}")))
    }

    /// A new tensor. All are made here, so that a small file cannot fill the memory.
    pub fn collect(
        &mut self,
        kind: Kind,
        shape: Vec<usize>,
        elements: impl IntoIterator<Item = Option<Element>>,
    ) -> Result<Tensor, Stop> {
        let mut collected = Vec::new();
        for element in elements {
            let element = need(element)?;
            self.spend(element.weight())?;
            collected.push(element);
        }
        // The other axes of a tensor without elements could be of any size.
        let most_axes = if collected.is_empty() { 1 } else { MOST_AXES };
        require(shape.len() <= most_axes && count(&shape) == Some(collected.len()))?;
        Ok(Tensor { kind, shape, elements: collected })
    }

    pub fn spend(&mut self, weight: usize) -> Result<(), Error> {
        at_most("values in its tensors", self.weight + weight, MOST_WEIGHT).map(|sum| self.weight = sum)
    }

    pub fn constant(&mut self, constant: &proto::Tensor) -> Result<Tensor, Stop> {
        let (kind, shape) =
            (Kind::of(constant.data_type)?, constant.dims.iter().map(|&size| size as usize).collect());
        let numbers = if kind == Kind::Text {
            self.texts.numbers(&constant.string_data)
        } else {
            constant.numbers()?
        };
        self.collect(kind, shape, numbers.into_iter().map(|number| Some(Element::Constant(number))))
    }

    /// The next features. `open_width` counts them where the graph does not.
    fn input(
        &mut self,
        input: &proto::ValueInfo,
        open_width: impl FnOnce() -> Result<usize, Error>,
    ) -> Result<Tensor, Stop> {
        let tensor = need(input.kind.as_ref().and_then(|kind| kind.tensor_type.as_ref()))?;
        let (kind, axes) =
            (Kind::of(tensor.elem_type)?, tensor.shape.as_ref().map_or(&[][..], |shape| &shape.dim));
        let stated = axes.last().map(|axis| axis.dim_value as usize).filter(|&width| width > 0);
        let width = stated.map_or_else(open_width, Ok)?;
        let features =
            self.features..at_most("features", self.features.saturating_add(width), MOST_FEATURES)?;
        self.features = features.end;
        if kind == Kind::Text {
            features.clone().for_each(|feature| self.texts.add_feature(feature));
        }
        let elements = features.map(|feature| Element::Column(Column::raw(feature)));
        let elements = elements
            .map(|element| if kind == Kind::Float { element.then(Step::Single) } else { Some(element) });
        self.collect(kind, if axes.len() == 1 { vec![width] } else { vec![1, width] }, elements)
    }

    fn step(&mut self, operator: &'a Operator) -> Result<(), Error> {
        // An optional input that is left out has no name.
        let input = |name: &String| (!name.is_empty()).then(|| self.tensor(name)).transpose();
        let inputs = operator.input.iter().map(input).collect::<Result<Vec<_>, _>>()?;
        let inputs: Vec<_> = inputs.iter().map(Option::as_deref).collect();
        let outputs = self.operate(operator, &inputs).map_err(|stop| {
            let is_after =
                inputs.iter().flatten().flat_map(|tensor| &tensor.elements).any(Element::is_after_trees);
            let what = format!(
                "the operator {} {} the trees",
                operator.op_type,
                if is_after { "after" } else { "before" }
            );
            match stop {
                Stop::Unknown => Error::Unsupported(what),
                Stop::Inexpressible => {
                    Error::Unsupported(format!("{what} in a way that cannot be absorbed into them"))
                }
                Stop::Error(error) => error,
            }
        })?;
        self.tensors.extend(operator.output.iter().map(String::as_str).zip(outputs.into_iter().map(Rc::new)));
        Ok(())
    }
}

/// The width that the trees need an input to have.
fn widest_read(graph: &Graph) -> Result<usize, Error> {
    let mut widest = 1;
    for operator in graph.node.iter().filter(|operator| operator.is_trees()) {
        let features = operator.numbers("nodes_featureids")?;
        widest = features.into_iter().map(|feature| (feature + 1.0) as usize).fold(widest, usize::max);
    }
    Ok(widest)
}
