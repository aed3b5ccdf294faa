//! The plans worth weighing for a shape.

use alloc::vec;
use alloc::vec::Vec;

use super::Preferences;
use crate::Format;
use crate::circuit::gathers;
use crate::layout::{Alphabet, Form, Layout, SlotLayout};
use crate::parameters::{CellPacking, Halves, Operator, Packing, Plan, Protocol, Shape, Trimming};

/// The most coefficients, modulo one prime, in the baby steps that a server holds at once.
const HELD: usize = 1 << 23;
/// How many levels short of the shortest query a direct layout is tried with.
const FEWER_LEVELS: u8 = 2;

/// Whether a server can hold some baby steps of each of a map's inputs.
fn can_hold(inputs: usize, babies: usize, degree: usize) -> bool {
    inputs * babies * degree <= HELD
}

fn operators(protocol: Protocol, bits: u32, degree: usize, hamming_weight: Option<u8>) -> Vec<Operator> {
    // For each number of digits, the smallest digits that reach.
    let mut sizes: Vec<_> = (1..=bits).map(|digits| bits.div_ceil(digits) as u8).collect();
    sizes.dedup();
    let sizes = sizes.into_iter().filter(|&size| u32::from(size) <= degree.ilog2());
    match protocol {
        Protocol::Lookup => sizes
            .filter(|&size| size > 1 || bits == 1)
            .map(|digit_bits| Operator::Lookup { digit_bits })
            .collect(),
        Protocol::Xxcmp => sizes.take(4).map(|digit_bits| Operator::Xxcmp { digit_bits }).collect(),
        Protocol::Folklore => vec![Operator::Folklore],
        Protocol::Rcc => {
            let useful = [1, 2, 3, 4, 6, 8, 12, 16]
                .into_iter()
                .filter(|&weight| u32::from(weight) <= bits.div_ceil(2));
            let weights: Vec<_> = hamming_weight.map_or_else(|| useful.collect(), |weight| vec![weight]);
            weights.into_iter().map(|hamming_weight| Operator::Rcc { hamming_weight }).collect()
        }
    }
}

/// Every plan of one protocol and degree that fits a checked shape, with its layout. Their primes
/// are a first guess: four, and one for each level of products, or routing, still to come.
pub fn candidates(
    shape: &Shape,
    degree: usize,
    protocol: Protocol,
    preferences: Preferences,
) -> Vec<(Plan, Layout)> {
    let (mut found, is_trimmed) = (Vec::new(), preferences.format != Format::V1);
    for operator in operators(protocol, shape.precision.bits(), degree, preferences.hamming_weight) {
        let Ok(alphabet) = Alphabet::new(operator, shape.precision.bits()) else { continue };
        let lay_out = |packing, cells, packed, is_paired| {
            let trimming = is_trimmed.then_some(Trimming { packed, is_coarse: false, is_paired });
            let primes = heapless::Vec::new();
            let plan = Plan { degree: degree as u32, operator, packing, cells, trimming, primes };
            Layout::with(shape, &plan, alphabet).ok().map(|layout| (plan, layout))
        };
        if protocol == Protocol::Xxcmp {
            found.extend(lay_out(None, None, 0, false));
            continue;
        }
        let outlines = match shape.routing {
            Some(_) => routed_outlines(shape, degree, &alphabet),
            None => direct_outlines(shape, degree, &alphabet, is_trimmed),
        };
        for outline in outlines {
            let Some((_, layout)) = lay_out(Some(outline.packing), outline.cells, outline.packed, false)
            else {
                continue;
            };
            let Form::Slots(slots) = &layout.form else { continue };
            if is_reasonable(&layout, slots) {
                for Outline { packing, cells, packed } in with_steps(outline, &layout, slots) {
                    found.extend(lay_out(Some(packing), cells, packed, false));
                    found.extend(is_trimmed.then(|| lay_out(Some(packing), cells, packed, true)).flatten());
                }
            }
        }
    }
    for (plan, layout) in &mut found {
        let top = layout.stages() as u8;
        plan.primes = [top; 2].into_iter().chain((4..=top).rev()).chain([3]).collect();
    }
    found
}

/// The choices that set the sizes of the fields.
#[derive(Clone, Copy)]
struct Outline {
    packing: Packing,
    cells: Option<CellPacking>,
    packed: u8,
}

/// The least power of two from a count on, as its logarithm.
fn log(count: usize) -> u8 {
    count.next_power_of_two().ilog2() as u8
}

/// Each use of the halves, number of rows and number of lanes, with every other choice at its least.
fn low_fields(shape: &Shape, alphabet: &Alphabet) -> Vec<Packing> {
    let mut packings = Vec::new();
    for (halves, needed) in [(Halves::Mirrored, 2), (Halves::Trees, shape.trees), (Halves::Rows, shape.batch)]
    {
        let most_rows = log((shape.batch as usize).div_ceil(1 + usize::from(halves == Halves::Rows)));
        for rows in (0..=most_rows).filter(|_| needed > 1) {
            for lanes in 0..=log(alphabet.parts()) {
                let (window, gather_babies, split, sum_babies, spread) = Default::default();
                packings.push(Packing {
                    halves,
                    rows,
                    lanes,
                    window,
                    gather_babies,
                    split,
                    sum_babies,
                    spread,
                });
            }
        }
    }
    packings
}

/// The room above the window goes to repeats, which let the copies of a cell share out the gather, or to
/// packing, which shortens the query. Each level of packing takes a key switch, so the last few may not pay.
fn direct_outlines(shape: &Shape, degree: usize, alphabet: &Alphabet, can_pack: bool) -> Vec<Outline> {
    let mut outlines = Vec::new();
    for packing in low_fields(shape, alphabet) {
        let Some(room) = log(degree / 2).checked_sub(packing.rows + packing.lanes) else { continue };
        for window in 0..=room {
            let most = if can_pack { room - window } else { 0 };
            for packed in (0..=most).filter(|&packed| packed == 0 || packed + FEWER_LEVELS >= most) {
                let outline =
                    |spread| Outline { packing: Packing { window, spread, ..packing }, cells: None, packed };
                outlines.extend([false, true].map(outline));
            }
        }
    }
    outlines
}

/// A rotation and an expansion both take one key switch, and rotations take fewer keys. So the window
/// is as large as it can be, and the packing takes as much of the room that is left as fills one ciphertext,
/// or more to shorten it.
fn routed_outlines(shape: &Shape, degree: usize, alphabet: &Alphabet) -> Vec<Outline> {
    let mut outlines = Vec::new();
    for packing in low_fields(shape, alphabet).into_iter().filter(|packing| packing.halves != Halves::Rows) {
        let Some(room) = log(degree / 2).checked_sub(packing.rows + packing.lanes) else { continue };
        let Some(most_bays) = room.checked_sub(log(shape.width as usize)) else { continue };
        let most_bays = most_bays.min(log(shape.columns().div_ceil(2)));
        // Fewer bays take more banks, and leave fewer of them empty.
        for bays in most_bays.saturating_sub(3)..=most_bays {
            let window = log(alphabet.symbols()).min(room - bays);
            let banks = shape.columns().div_ceil(2 << bays);
            let groups = alphabet.parts().div_ceil(1 << packing.lanes);
            let plaintexts = banks * groups * alphabet.symbols().div_ceil(1 << window);
            let (packing, cells) =
                (Packing { window, ..packing }, Some(CellPacking { bays, routing_babies: 0 }));
            let most = room - bays - window;
            outlines.extend((log(plaintexts).min(most)..=most).map(|packed| Outline {
                packing,
                cells,
                packed,
            }));
        }
    }
    outlines
}

fn is_reasonable(layout: &Layout, slots: &SlotLayout) -> bool {
    let entries = layout.shape.features as usize * layout.alphabet.symbols();
    let run = slots.query.window.size() * slots.query.run_halves.size();
    // A client works through a whole codeword for each ciphertext that holds a piece of it.
    let splinters = matches!(layout.alphabet, Alphabet::Prefixes { .. })
        && layout.shape.batch > 1
        && 128 * run < layout.alphabet.symbols();
    (run < 2 * entries || slots.gather().count == 1)
        && !splinters
        && slots.query.plaintexts() <= (2 * HELD / layout.degree) as u64
}

/// Balances baby steps, giant steps and folds. A trimmed response grows with the split, so it is also tried
/// with none.
fn with_steps(
    outline: Outline,
    layout: &Layout,
    slots: &SlotLayout,
) -> impl Iterator<Item = Outline> + use<> {
    let Outline { packing, cells, packed } = outline;
    let babies = |diagonals: usize, inputs: usize, outputs: usize| {
        let affordable =
            (0..=diagonals.ilog2()).filter(|&log| log == 0 || can_hold(inputs, 1 << log, layout.degree));
        let rotations =
            |log: u32| (inputs * ((1 << log) - 1) + outputs * ((diagonals >> log) - 1), log as u8);
        affordable.map(rotations).min().unwrap_or_default()
    };
    let (_, gather_babies) =
        babies(slots.gather().count, slots.query.plaintexts() as usize, gathers(layout, slots));
    let cells = cells.zip(slots.routing()).map(|(cells, routing)| {
        let (_, routing_babies) = babies(routing.count, routing.inputs, slots.trees.grove_blocks);
        CellPacking { routing_babies, ..cells }
    });

    // Splitting uses places that would stay empty. A rotation costs about five diagonals, and each
    // fold needs a key of its own.
    let places = slots.response.spare.size() * slots.response.places.size() * slots.trees.mirror.size();
    let most_split = (places / layout.shape.tree_outputs()).clamp(1, slots.sum_path().count);
    let splits = (0..=most_split.ilog2() as u8).map(|split| {
        let diagonals = slots.sum_path().count >> split;
        let (rotations, sum_babies) = babies(diagonals, slots.trees.span, slots.response.outputs);
        (slots.trees.span * diagonals + 5 * rotations + 7 * usize::from(split), split, sum_babies)
    });
    let fastest = splits.clone().min();
    let unsplit = splits.take(1).find(|&unsplit| layout.is_trimmed && Some(unsplit) != fastest);
    fastest.into_iter().chain(unsplit).map(move |(_, split, sum_babies)| Outline {
        packing: Packing { gather_babies, split, sum_babies, ..packing },
        cells,
        packed,
    })
}

/// What a plan has in common with those that differ only in their steps and the length of their messages.
pub fn family(plan: &Plan) -> impl PartialEq + use<> {
    let fields = |packing| Packing { gather_babies: 0, split: 0, sum_babies: 0, ..packing };
    (plan.degree, plan.operator, plan.packing.map(fields), plan.cells.map(|cells| cells.bays))
}

/// The plans with other steps, a query of the next length, or the other choice of pairing.
pub fn neighbours(plan: &Plan, layout: &Layout) -> Vec<Plan> {
    let (Some(packing), Form::Slots(slots)) = (plan.packing, &layout.form) else { return Vec::new() };
    let other_steps = fewer_steps(packing).map(|packing| Plan { packing: Some(packing), ..plan.clone() });
    let trimmings = plan.trimming.into_iter().flat_map(|trimming| {
        [
            Trimming { packed: trimming.packed.saturating_sub(1), ..trimming },
            Trimming { packed: trimming.packed + 1, ..trimming },
            Trimming { is_paired: !trimming.is_paired, ..trimming },
        ]
    });
    let other_trimmings = trimmings.map(|trimming| Plan { trimming: Some(trimming), ..plan.clone() });
    let hoisted = layout.is_trimmed.then(|| more_steps(plan, packing, slots)).into_iter().flatten();
    other_steps.chain(other_trimmings).chain(hoisted).filter(|neighbour| neighbour != plan).collect()
}

/// A plan with the baby steps of one map doubled, where those can be held. Hoisting makes them the cheaper kind.
fn more_steps(plan: &Plan, packing: Packing, slots: &SlotLayout) -> impl Iterator<Item = Plan> + use<> {
    let has_room = |inputs: usize, babies: usize| can_hold(inputs, 2 * babies, plan.degree as usize);
    let with = |packing| Plan { packing: Some(packing), ..plan.clone() };
    let gather = has_room(slots.query.plaintexts() as usize, slots.gather().babies)
        .then(|| with(Packing { gather_babies: packing.gather_babies + 1, ..packing }));
    let sum_path = has_room(slots.sum_path().inputs, slots.sum_path().babies)
        .then(|| with(Packing { sum_babies: packing.sum_babies + 1, ..packing }));
    let routing = plan.cells.zip(slots.routing()).filter(|(_, map)| has_room(map.inputs, map.babies));
    let routing = routing.map(|(cells, _)| Plan {
        cells: Some(CellPacking { routing_babies: cells.routing_babies + 1, ..cells }),
        ..plan.clone()
    });
    [gather, routing, sum_path].into_iter().flatten()
}

/// A packing with SumPath's baby steps halved up to once, and its split and the gather's baby steps up to twice.
fn fewer_steps(packing: Packing) -> impl Iterator<Item = Packing> {
    let halved = |log: u8, most_times: u8| (log.saturating_sub(most_times)..=log).rev();
    halved(packing.sum_babies, 1)
        .map(move |sum_babies| Packing { sum_babies, ..packing })
        .flat_map(move |packing| halved(packing.split, 2).map(move |split| Packing { split, ..packing }))
        .flat_map(move |packing| {
            halved(packing.gather_babies, 2).map(move |gather_babies| Packing { gather_babies, ..packing })
        })
}
