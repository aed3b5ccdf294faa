//! The plans worth weighing for a shape.

use alloc::vec;
use alloc::vec::Vec;

use crate::circuit::gathers;
use crate::layout::{Alphabet, Form, Layout, SlotLayout};
use crate::parameters::{Halves, Operator, Packing, Plan, Protocol, Shape};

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
/// are a first guess: four, and one for each level of products still to come.
pub fn candidates(
    shape: &Shape,
    degree: usize,
    protocol: Protocol,
    hamming_weight: Option<u8>,
) -> Vec<(Plan, Layout)> {
    let mut found = Vec::new();
    for operator in operators(protocol, shape.precision.bits(), degree, hamming_weight) {
        let Ok(alphabet) = Alphabet::new(operator, shape.precision.bits()) else { continue };
        let lay_out = |packing| {
            let plan = Plan { degree: degree as u32, operator, packing, primes: heapless::Vec::new() };
            Layout::with(shape, &plan, alphabet).ok().map(|layout| (plan, layout))
        };
        if protocol == Protocol::Xxcmp {
            found.extend(lay_out(None));
        }
        for packing in outlines(shape, degree, &alphabet) {
            let Some((_, layout)) = lay_out(Some(packing)) else { continue };
            let Form::Slots(slots) = &layout.form else { continue };
            if is_reasonable(&layout, slots) {
                found.extend(lay_out(Some(with_steps(packing, &layout, slots))));
            }
        }
    }
    for (plan, layout) in &mut found {
        let depth = layout.depth() as u8;
        plan.primes = [depth + 4; 2].into_iter().chain((4..=depth + 4).rev()).chain([3]).collect();
    }
    found
}

/// The choices that set the sizes of the fields.
fn outlines(shape: &Shape, degree: usize, alphabet: &Alphabet) -> Vec<Packing> {
    let log = |count: usize| count.next_power_of_two().ilog2() as u8;
    let mut outlines = Vec::new();
    for (halves, needed) in [(Halves::Mirrored, 2), (Halves::Trees, shape.trees), (Halves::Rows, shape.batch)]
    {
        let most_rows = log((shape.batch as usize).div_ceil(1 + usize::from(halves == Halves::Rows)));
        for rows in (0..=most_rows).filter(|_| needed > 1) {
            for lanes in 0..=log(alphabet.parts()) {
                for (window, spread) in
                    (0..log(degree).saturating_sub(rows + lanes)).flat_map(|w| [(w, false), (w, true)])
                {
                    outlines.push(Packing {
                        halves,
                        rows,
                        lanes,
                        window,
                        gather_babies: 0,
                        split: 0,
                        sum_babies: 0,
                        spread,
                    });
                }
            }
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
        && slots.query.groups * slots.query.inputs * layout.degree <= 2 * HELD
}

/// Balances baby steps, giant steps and folds.
fn with_steps(packing: Packing, layout: &Layout, slots: &SlotLayout) -> Packing {
    let babies = |diagonals: usize, inputs: usize, outputs: usize| {
        let affordable =
            (0..=diagonals.ilog2()).filter(|&log| log == 0 || (inputs << log) * layout.degree <= HELD);
        let rotations =
            |log: u32| (inputs * ((1 << log) - 1) + outputs * ((diagonals >> log) - 1), log as u8);
        affordable.map(rotations).min().unwrap_or_default()
    };
    let (_, gather_babies) =
        babies(slots.gather().count, slots.query.groups * slots.query.inputs, gathers(layout, slots));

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
    Packing { gather_babies, split, sum_babies, ..packing }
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
