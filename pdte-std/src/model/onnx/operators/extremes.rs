//! `ArgMax` and `ArgMin`: a classifier's class, a feature's bin, and the nearest point of a calibration.

use std::rc::Rc;

use crate::model::column::{Bins, Column, Step};
use crate::model::ensemble::numbered;
use crate::model::onnx::element::{Classes, Element};
use crate::model::onnx::graph::{Run, Stop, need, require};
use crate::model::onnx::proto::{Kind, Operator};
use crate::model::onnx::tensor::Tensor;
use crate::model::rule::Rule;
use crate::model::score::Score;
use crate::model::tree::{MOST_OUTPUTS, at_most};

/// The most bins of one feature.
const MOST_BINS: usize = 1024;
/// Only beyond this may a feature overflow as it is scaled.
const HUGE: f64 = 1e20;
/// A score that is midway between two points, as nearly as an `f32` tells, goes to the first.
const MIDWAY: f64 = f32::EPSILON as f64 / 2.0;

impl Run<'_> {
    /// The index of the first of a row's highest scores, or of its tests that holds.
    pub(super) fn highest(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let row = row(operator, tensor)?;
        let index = match row.iter().map(Element::score).collect::<Option<Vec<_>>>() {
            Some(scores) => {
                let labels = numbered(at_most("classes or outputs", scores.len(), MOST_OUTPUTS)?);
                Some(Element::Class(Rc::new(Classes { scores, labels })))
            }
            None => {
                self.spend(at_most("bins of one feature", row.len(), MOST_BINS)?.pow(2) / 16)?;
                bin(row).map(Element::Column)
            }
        };
        self.collect(Kind::Integer, vec![1, 1], [index])
    }

    /// The index of the least of a score's distances from some points, which rise.
    pub(super) fn lowest(&mut self, operator: &Operator, tensor: &Tensor) -> Result<Tensor, Stop> {
        let row = row(operator, tensor)?;
        let Some(Element::Distance(first)) = row.first() else { return Err(Stop::Inexpressible) };
        let point = |element: &Element| match element {
            Element::Distance(own) if own.is_parallel(first) => Some(first.constant - own.constant),
            _ => None,
        };
        let points: Rc<[f64]> = need(row.iter().map(point).collect())?;
        require(points.is_sorted())?;
        self.collect(Kind::Integer, vec![1, 1], [Some(Element::Nearest(first.clone(), points))])
    }

    /// The entry of a list for the point that a score is nearest to. Of equal points only the first is ever chosen.
    pub(super) fn at_nearest(
        &mut self,
        score: &Score,
        points: &[f64],
        list: &Tensor,
    ) -> Result<Tensor, Stop> {
        let values: Vec<_> = need(list.elements.iter().map(Element::constant).collect())?;
        require(values.len() == points.len())?;
        let mut points = Vec::from_iter(points.iter().copied().zip(values));
        points.dedup_by_key(|&mut (point, _)| point);
        let mut knots = vec![points[0]];
        for pair in points.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
            let ((before, low), (after, high)) = (pair[0], pair[1]);
            let jump = before.midpoint(after) + MIDWAY.min((after - before) / 8.0);
            knots.extend([(jump, low), (jump, high)]);
        }
        self.collect(list.kind, vec![1, 1], [score.clone().along(knots).map(Element::from)])
    }
}

fn row<'a>(operator: &Operator, tensor: &'a Tensor) -> Result<&'a [Element], Stop> {
    require(operator.integer("select_last_index", 0) == 0)?;
    need(tensor.whole_row(operator.integer("axis", 0)))
}

/// The first of some tests of one feature that holds, or the first of all if none does.
///
/// skl2onnx makes the last, which always holds, as 0·x + 1 of whichever feature comes first.
fn bin(tests: &[Element]) -> Option<Column> {
    let first = tests.first()?.column()?;
    let is_fraction = Rule::new([0.0, 1.0], |x| x != 0.0 && x != 1.0, false);
    let rule = |test: &Element| {
        let column =
            test.column().filter(|column| column.pull_back(is_fraction.clone()).runs().next().is_none())?;
        let holds = column.pull_back(Rule::above(0.5));
        let always = || holds.runs().any(|(above, up_to)| above < -HUGE && up_to > HUGE);
        if column.feature == first.feature {
            Some(holds)
        } else {
            always().then(|| Rule::new([], |_| true, true))
        }
    };
    let rules: Vec<_> = tests.iter().map(rule).collect::<Option<_>>()?;
    let mut edges = Vec::from_iter(rules.iter().flat_map(Rule::cuts).map(|cut| cut.next_up()));
    edges.sort_by(f64::total_cmp);
    let index = |x: f64| rules.iter().position(|rule| rule.goes_right(x)).unwrap_or(0) as f64;
    let values = [f64::NEG_INFINITY].iter().chain(&edges).map(|&x| index(x)).collect();
    let is_single = tests.iter().filter_map(Element::column).all(Column::is_single);
    let mut steps =
        is_single.then_some(Step::Single).into_iter().chain([Bins::step(edges, values, index(f64::NAN))?]);
    steps.try_fold(Column::raw(first.feature), Column::then)
}
