//! The plans worth weighing for a shape.

use alloc::vec;
use alloc::vec::Vec;

use crate::circuit::gathers;
use crate::layout::{Alphabet, Form, Layout, SlotLayout};
use crate::parameters::{CellPacking, Halves, Operator, Packing, Plan, Protocol, Shape};

/// The most coefficients, modulo one prime, in the baby steps that a server holds at once.
const HELD: usize = 1 << 23;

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
    hamming_weight: Option<u8>,
) -> Vec<(Plan, Layout)> {
    let mut found = Vec::new();
    for operator in operators(protocol, shape.precision.bits(), degree, hamming_weight) {
        let Ok(alphabet) = Alphabet::new(operator, shape.precision.bits()) else { continue };
        let lay_out = |packing, cells| {
            let plan = Plan { degree: degree as u32, operator, packing, cells, primes: heapless::Vec::new() };
            Layout::with(shape, &plan, alphabet).ok().map(|layout| (plan, layout))
        };
        if protocol == Protocol::Xxcmp {
            found.extend(lay_out(None, None));
            continue;
        }
        let outlines = match shape.routing {
            Some(_) => routed_outlines(shape, degree, &alphabet),
            None => direct_outlines(shape, degree, &alphabet),
        };
        for (packing, cells) in outlines {
            let Some((_, layout)) = lay_out(Some(packing), cells) else { continue };
            let Form::Slots(slots) = &layout.form else { continue };
            if is_reasonable(&layout, slots) {
                let (packing, cells) = with_steps((packing, cells), &layout, slots);
                found.extend(lay_out(Some(packing), cells));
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
type Outline = (Packing, Option<CellPacking>);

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

fn direct_outlines(shape: &Shape, degree: usize, alphabet: &Alphabet) -> Vec<Outline> {
    let mut outlines = Vec::new();
    for packing in low_fields(shape, alphabet) {
        for window in 0..log(degree).saturating_sub(packing.rows + packing.lanes) {
            outlines.extend([false, true].map(|spread| (Packing { window, spread, ..packing }, None)));
        }
    }
    outlines
}

/// A rotation and an expansion both take one key switch, and rotations take fewer keys. So the window
/// is as large as it can be, and the packing takes the room that is left.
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
            let packed = log(plaintexts).min(room - bays - window);
            outlines
                .push((Packing { window, ..packing }, Some(CellPacking { bays, packed, routing_babies: 0 })));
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

/// Balances baby steps, giant steps and folds.
fn with_steps((packing, cells): Outline, layout: &Layout, slots: &SlotLayout) -> Outline {
    let babies = |diagonals: usize, inputs: usize, outputs: usize| {
        let affordable =
            (0..=diagonals.ilog2()).filter(|&log| log == 0 || (inputs << log) * layout.degree <= HELD);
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
    let places = slots.response.places.size() * slots.trees.mirror.size();
    let most_split = (places / layout.shape.tree_outputs()).clamp(1, slots.sum_path().count);
    let splits = (0..=most_split.ilog2() as u8).map(|split| {
        let diagonals = slots.sum_path().count >> split;
        let (rotations, sum_babies) = babies(diagonals, slots.trees.span, slots.response.outputs);
        (slots.trees.span * diagonals + 5 * rotations + 7 * usize::from(split), split, sum_babies)
    });
    let (_, split, sum_babies) = splits.min().unwrap_or_default();
    (Packing { gather_babies, split, sum_babies, ..packing }, cells)
}

/// The plans with fewer baby steps, or a smaller split.
pub fn neighbours(plan: &Plan) -> Vec<Plan> {
    let Some(packing) = plan.packing else { return Vec::new() };
    let down = |log: u8, most: u8| (log.saturating_sub(most)..=log).rev();
    let mut neighbours = Vec::new();
    for sum_babies in down(packing.sum_babies, 1) {
        for split in down(packing.split, 2) {
            for gather_babies in down(packing.gather_babies, 2) {
                let packing = Some(Packing { gather_babies, split, sum_babies, ..packing });
                neighbours.push(Plan { packing, ..plan.clone() });
            }
        }
    }
    neighbours.retain(|neighbour| neighbour != plan);
    neighbours
}
