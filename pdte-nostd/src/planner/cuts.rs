//! The choice between a forest's shapes: its whole trees, or one of the ways to cut and route them.
//!
//! This is the one part of the planner that looks at a model. It counts pieces and comparisons, and
//! has each shape planned as any other. What it learns shows only in which shape wins.

use alloc::vec::Vec;

use super::cost::Cost;
use super::goal::Goal;
use super::planned::Planned;
use super::preferences::Preferences;
use super::search::{polish, search, sketch};
use crate::Error;
use crate::layout::Layout;
use crate::model::{Forest, Placement, Program, Sets, grown_pieces};
use crate::parameters::{Categorical, Protocol, Room, Routing, Shape, round_up};
use crate::progress::{Listener, Meter};

/// Up to this many leaves × features, routing has less to save than the search for it costs.
const TINY: u64 = 4096;
/// Wider pieces than this are tried only where a deep tree leaves little choice.
const WIDE: usize = 128;
/// The tests in one block of the larger ring. A smaller grove would leave its block part empty.
const BLOCK: usize = 1 << 14;

/// A routing of up to this many diagonals is sketched in no time.
const FEW_DIAGONALS: u64 = 4096;

/// One way to cut a forest, with the fewest comparators that it is not yet known to lack.
struct Cut<'a> {
    program: &'a Program,
    planned: Planned,
}

/// The best shape and plan for a forest. If `categorical` has any features, the shape is routed and
/// [has them](Shape::has_categories) whatever that costs: a choice by cost would show whether the trees
/// use them. They go as numbers only where the preferences or the limits allow no such shape.
pub fn plan_forest(
    forest: &Forest,
    categorical: Categorical,
    batch: u32,
    preferences: Preferences,
    listener: Listener,
) -> Result<Planned, Error> {
    Goal::pursue(preferences, |goal, before, searches| {
        let listener = |share| listener((before as f64 + share) / searches as f64);
        direct_or_routed(forest, categorical, batch, goal, &listener)
    })
}

fn direct_or_routed(
    forest: &Forest,
    categorical: Categorical,
    batch: u32,
    goal: Goal,
    listener: Listener,
) -> Result<Planned, Error> {
    let room = goal.preferences.room;
    let whole = Program::forest(forest).map(|program| Shape { batch, ..program.shape_with(room) });
    let direct = || search(&whole?, goal);
    let is_tiny = whole.is_ok_and(|shape| {
        u64::from(shape.trees) * u64::from(shape.width) * u64::from(shape.features) <= TINY
    });
    if goal.preferences.whole_trees || goal.preferences.protocol == Some(Protocol::Xxcmp) {
        return direct();
    }
    if !categorical.columns.is_empty()
        && let result @ (Ok(_) | Err(Error::Cancelled)) =
            routed(forest, categorical, batch, goal, None, listener)
    {
        return result;
    }
    if is_tiny {
        return direct();
    }
    // A large forest's best direct plan takes seconds to find, so a sketch stands in for it.
    let rival = whole.and_then(|shape| sketch(&shape, goal)).ok().map(|(_, cost)| cost);
    match routed(forest, Categorical::default(), batch, goal, rival.as_ref(), listener) {
        Ok(routed) if rival.is_some_and(|rival| goal.dwarfs(&routed.cost, &rival)) => Ok(routed),
        Ok(routed) => match direct() {
            Ok(direct) if !goal.beats(&routed.cost, &direct.cost) => Ok(direct),
            _ => Ok(routed),
        },
        // Cutting lifts some of the direct layout's limits, so its own are the ones to name.
        Err(limit @ Error::Limit { .. }) => direct().or(Err(limit)),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        Err(_) => direct(),
    }
}

/// The best routed plan that holds the forest, if it beats its rival.
fn routed(
    forest: &Forest,
    categorical: Categorical,
    batch: u32,
    goal: Goal,
    rival: Option<&Cost>,
    listener: Listener,
) -> Result<Planned, Error> {
    let mut refusal = Error::NoPlan;
    let mut note = |error| refusal = if let Error::Limit { .. } = error { error } else { refusal };

    let room = goal.preferences.room;
    let least = forest.widths(room).next().unwrap_or(1);
    let widths: Vec<_> = forest.widths(room).take_while(|&width| width <= WIDE.max(4 * least)).collect();
    let mut ways = Vec::from([Sets::Whole]);
    ways.extend((!categorical.columns.is_empty()).then_some(Sets::ByRuns));
    let widest =
        widths.last().and_then(|&width| Program::routed(forest, width, categorical, Sets::Whole).ok());
    ways.extend(widest.is_some_and(|program| program.is_worth_parting()).then_some(Sets::Parted));
    let meter = Meter::new(listener, 2 * widths.len() * ways.len());

    let mut programs = Vec::new();
    for &width in &widths {
        for &sets in &ways {
            meter.begin(1)?;
            programs.extend(Program::routed(forest, width, categorical, sets).map_err(&mut note).ok());
        }
    }
    let mut unplanned = Vec::new();
    for program in &programs {
        meter.begin(1)?;
        let mut shape = Shape { batch, ..program.shape_with(room) };
        // That is room for more trees. Larger ones take more pieces each.
        if room != Room::default() {
            let pieces = forest.groups * round_up(grown_pieces(forest, shape.width as usize, room)?);
            shape.trees = shape.trees.max(pieces.try_into().unwrap_or(u32::MAX));
        }
        for groves in groves(&shape) {
            let comparators = room.grown(program.least_comparators(shape.trees.div_ceil(groves) as usize));
            unplanned.push((program, with_comparators(shape, groves, round_up(comparators.max(1)))));
        }
    }

    // More comparators only cost more, so the best cut that can be placed is the best of all.
    let score = |cut: &Cut| goal.score(&cut.planned.cost, true);
    let mut cuts = Vec::new();
    loop {
        let best = (0..cuts.len()).min_by(|&a, &b| score(&cuts[a]).total_cmp(&score(&cuts[b])));
        // Even a sketch takes time in step with the routing, so one that dwarfs the best cut's waits.
        let least = unplanned.iter().map(|(_, shape)| diagonals(shape)).min().unwrap_or(0);
        let reach = FEW_DIAGONALS.max(2 * best.map_or(least, |best| diagonals(&cuts[best].planned.shape)));
        let due = Vec::from_iter(unplanned.extract_if(.., |(_, shape)| diagonals(shape) <= reach));
        if !due.is_empty() {
            cuts.extend(
                due.into_iter()
                    .filter_map(|(program, shape)| Cut::new(program, shape, goal).map_err(&mut note).ok()),
            );
            continue;
        }
        let Some(Cut { program, planned }) = best.map(|best| cuts.swap_remove(best)) else { break };
        if rival.is_some_and(|rival| !goal.beats(&planned.cost, rival)) {
            break;
        }
        let Routing { groves, comparators, .. } = planned.shape.wiring.routed().expect("a cut is routed");
        let layout = Layout::new(&planned.shape, &planned.plan)?;
        let has_room = |placement: Placement| Some(room.grown(placement.busiest)) <= layout.capacity();
        if Placement::new(program, &layout).is_ok_and(has_room) {
            let (plan, cost) = polish(&planned.shape, (planned.plan, planned.cost), goal);
            return Ok(Planned { plan, cost, ..planned });
        }
        unplanned
            .push((program, with_comparators(planned.shape, groves, round_up(comparators as usize + 1))));
    }
    Err(refusal)
}

/// The numbers of groves worth trying: those that give each 1, 2, 3, 4, 6, 8, 12, … blocks.
fn groves(shape: &Shape) -> Vec<u32> {
    let blocks = (shape.trees as usize * shape.width as usize).div_ceil(BLOCK);
    let sizes = (0..=blocks.next_power_of_two().ilog2()).flat_map(|log| [1 << log, (3 << log) / 2]);
    let mut groves: Vec<_> = sizes.map(|size: usize| blocks.div_ceil(size) as u32).collect();
    groves.dedup();
    groves
}

fn with_comparators(shape: Shape, groves: u32, comparators: usize) -> Shape {
    let comparators = comparators.try_into().unwrap_or(u32::MAX);
    Shape { wiring: shape.wiring.map(|routing| Routing { groves, comparators, ..routing }), ..shape }
}

/// About how many the routing has: in each block, one for each comparator that a test can reach.
fn diagonals(shape: &Shape) -> u64 {
    let Routing { columns, comparators, .. } = shape.wiring.routed().expect("a cut is routed");
    let blocks = (u64::from(shape.trees) * u64::from(shape.width)).div_ceil(BLOCK as u64);
    blocks * u64::from(columns) * u64::from(comparators.div_ceil(shape.width))
}

impl<'a> Cut<'a> {
    fn new(program: &'a Program, shape: Shape, goal: Goal) -> Result<Self, Error> {
        let Routing { groves, .. } = shape.wiring.routed().expect("a cut is routed");
        let (plan, cost) = sketch(&shape, goal)?;
        // The card shows the room that its layout has, which says less than the count that was needed.
        let capacity = Layout::new(&shape, &plan)?.capacity().expect("a cut is routed");
        let allowed = Routing::MOST_COMPARATORS as usize / (groves as usize * shape.columns());
        Ok(Self {
            program,
            planned: goal.planned(with_comparators(shape, groves, capacity.min(allowed)), (plan, cost)),
        })
    }
}
