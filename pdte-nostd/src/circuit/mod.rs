//! The server's circuits, written once over the [`Ring`] trait, with a file for each stage.
//!
//! ```text
//! lookup, Folklore, RCC:   query ─► expansion ─► gather ─► compare ─► routing ─► sum_path ─► seal
//! XXCMP:                   query ─► compare ─► blinded path sums ─► pack ─► seal
//! ```
//!
//! A direct layout has nothing to route. `layout/slots` draws each stage's slots, and `docs/how-it-works.md`
//! follows one small tree through them.
//!
//! Which operations run, and in what order, depends on the layout alone. The model enters only
//! through the values of plaintexts and, under XXCMP, the choice among like operands.

mod blinding;
mod expansion;
mod folds;
mod footprint;
mod gather;
mod join;
mod kept;
mod keyring;
mod linear;
mod lists;
mod lookup;
mod machine;
mod paired;
mod pipeline;
mod rcc;
mod remarks;
mod routing;
mod seal;
mod sum_path;
mod table;
mod weights;
mod working;
mod xxcmp;
mod xxcmp_pdte;

pub use footprint::{default_memory, prepared_bytes, processor_bytes, rows_at_once};
pub use gather::gathers;
pub use kept::Kept;
pub use keyring::{Keyring, MOST_HOISTED};
pub use machine::{Estimator, Machine, Rotations};
use pipeline::Pipeline;

pub use remarks::subring_factor;
pub use seal::seal;
use sum_path::SumPath;

use alloc::vec::Vec;

use crate::backend::Ring;
use crate::layout::{Form, Layout};
use crate::model::{Placement, Program};
use crate::parameters::Plan;
use crate::progress::{Cancelled, Listener, Meter};

/// A program, laid out and ready for queries.
pub struct Circuit {
    layout: Layout,
    plan: Plan,
    program: Program,
    placement: Placement,
}

/// What one evaluation is given.
pub struct Request<'a, C, T> {
    /// The rows of the query.
    pub rows: usize,
    /// Its ciphertexts, by number.
    pub query: &'a (dyn Fn(usize) -> C + Sync),
    /// The source of all the randomness that hides the model. It is fresh and secret.
    pub seed: &'a [u8; 32],
    /// What becomes of each ciphertext of the response, given a seed of its own. A server seals it.
    pub output: &'a (dyn Fn(C, &[u8; 32]) -> T + Sync),
    /// Who hears how it goes.
    pub listener: Listener<'a>,
}

impl Circuit {
    /// The circuit of a program that was placed in the layout of `plan`.
    pub fn new(layout: Layout, plan: &Plan, (program, placement): (Program, Placement)) -> Self {
        Self { layout, plan: plan.clone(), program, placement }
    }

    /// A layout's circuit with no model, for a ring that never asks for a plaintext's value.
    pub(crate) fn blank(layout: Layout, plan: &Plan) -> Self {
        Self::new(layout, plan, (Program::blank(layout.shape), Placement::default()))
    }

    /// The outputs for a query, in the response's order. Each traversal has its arm here.
    pub fn evaluate<R: Ring, T: Clone + Send>(
        &self,
        ring: &Machine<R>,
        kept: &Kept<R::Matrix>,
        request: &Request<R::Ciphertext, T>,
    ) -> Result<Vec<T>, Cancelled> {
        match &self.layout.form {
            Form::Slots(slots) => {
                let (pipeline, sum_path) = (Pipeline::new(self, slots), SumPath::new(self, slots));
                let steps = pipeline.steps(request.rows) + self.layout.response_ciphertexts(request.rows);
                let meter = Meter::new(request.listener, steps);
                pipeline.evaluate(ring, kept, request, &meter, |block, bits| {
                    sum_path.traverse(ring, request, &meter, block, bits)
                })
            }
            Form::Coefficients(coefficients) => xxcmp_pdte::evaluate(self, coefficients, ring, request),
        }
    }
}
