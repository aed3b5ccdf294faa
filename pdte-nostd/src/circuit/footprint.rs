//! The memory that one query holds while a thread evaluates it, with residues of 32 bits.
//!
//! Most of it is baby steps, which the layout counts. The rest is counted generously.

use super::xxcmp::RUN;
use super::xxcmp_pdte::HELD;
use super::{gather, pipeline, routing, sum_path};
use crate::layout::{Form, Layout, SlotLayout};
use crate::parameters::Plan;

/// The operands and the scratch of the operations under way, in ciphertexts of the query's size.
const SCRATCH: usize = 32;

/// A bound on what the largest query takes, beside the model, the keys and its own message.
pub fn working_bytes(layout: &Layout, plan: &Plan) -> u64 {
    let ciphertexts =
        |count: usize, primes: usize| count as u64 * (2 * size_of::<u32>() * layout.degree * primes) as u64;
    let fresh = |count| ciphertexts(count, plan.query_primes());
    let shape = &layout.shape;

    let circuit = match &layout.form {
        Form::Slots(slots) => {
            let stack = pipeline::stack(layout, slots, plan) as u64;
            stack * (linear_maps(layout, slots, plan) + fresh(compared(layout, slots)))
        }
        Form::Coefficients(coefficients) => {
            let isolated = 3 * RUN * layout.alphabet.parts();
            let sums = 2 * HELD.max(shape.leaves()).min(shape.tree_outputs()) + shape.leaves();
            fresh(coefficients.inputs + isolated)
                + ciphertexts(shape.width as usize + sums, plan.traversal_primes())
        }
    };
    // The response is there twice at the end: sealed, and as a message.
    circuit + fresh(SCRATCH) + ciphertexts(2 * layout.response_ciphertexts(shape.batch as usize), 1)
}

/// The gather's baby steps last for a sheet's stack, the routing's for a grove, and SumPath's for a block.
fn linear_maps(layout: &Layout, slots: &SlotLayout, plan: &Plan) -> u64 {
    let gather = gather::map(slots, plan);
    let maps = [Some(gather), routing::map(slots, plan), Some(sum_path::map(layout, slots, plan))];
    let each_once: u64 = maps.iter().flatten().map(|map| map.baby_bytes() + map.product_bytes()).sum();
    each_once - gather.baby_bytes() + pipeline::sheet_bytes(slots, plan)
}

/// The ciphertexts that wait between the maps: a comparison's tables and its products of them, and
/// a grove's bits in both orders of their halves.
fn compared(layout: &Layout, slots: &SlotLayout) -> usize {
    3 * pipeline::tables(layout, slots).len() + 2 * slots.grove_cells()
}
