//! The server's circuits, written once over the [`Ring`] trait, with a file for each stage.
//!
//! ```text
//! lookup, Folklore, RCC:   query ─► expansion ─► gather ─► compare ─► routing ─► sum_path ─► seal
//! XXCMP:                   query ─► compare ─► blinded path sums ─► pack ─► seal
//! ```
//!
//! A direct layout has nothing to route. `layout/slots` draws each stage's slots.
//!
//! Which operations run, and in what order, depends on the layout alone. The model enters only
//! through the values of plaintexts and, under XXCMP, the choice among like operands.

mod blinding;
mod expansion;
mod footprint;
mod gather;
mod join;
mod linear;
mod lists;
mod lookup;
mod paired;
mod pipeline;
mod rcc;
mod routing;
mod sum_path;
mod weights;
mod xxcmp;
mod xxcmp_pdte;

use alloc::vec::Vec;

use pipeline::{Kept, Pipeline};
pub use pipeline::{gathers, prepared_bytes, stack};
use xxcmp::Xxcmp;

use crate::Error;
use crate::bfv::sample::Sampler;
use crate::layout::{Form, Layout};
use crate::model::{Placement, Program};
use crate::parameters::{Plan, Shape};
use crate::ring::Ring;

/// What is told how much of a long job is done, and of how much.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// What every circuit reads.
#[derive(Clone, Copy)]
struct Context<'a> {
    layout: &'a Layout,
    plan: &'a Plan,
    program: &'a Program,
    placement: &'a Placement,
}

/// A sum of symbols that a comparison needs for each part of each test.
#[derive(Clone, Copy, PartialEq)]
enum Table {
    /// Whether a digit alone meets the predicate.
    Decided,
    /// Whether it equals the threshold's.
    Equal,
    /// As `Equal` in the first lane, and zero in the others.
    Leading,
    /// The inner product with the codeword of a cover's first or second node.
    Cover(usize),
}

/// A program, laid out and ready for queries.
pub struct Evaluator<R: Ring> {
    layout: Layout,
    plan: Plan,
    program: Program,
    placement: Placement,
    kept: Kept<R>,
}

impl<R: Ring> Evaluator<R> {
    /// Lays out a program, if it fits the shape.
    pub fn new(program: Program, shape: &Shape, plan: &Plan) -> Result<Self, Error> {
        program.check_fit(shape)?;
        let layout = Layout::new(shape, plan)?;
        let placement = Placement::new(&program, &layout)?;
        Ok(Self { layout, plan: plan.clone(), program, placement, kept: Kept::default() })
    }

    /// A layout's circuit with no model, for a ring that never asks for a plaintext's value.
    pub(crate) fn blank(layout: Layout, plan: &Plan) -> Self {
        let (program, placement) = (Program::blank(layout.shape), Placement::default());
        Self { layout, plan: plan.clone(), program, placement, kept: Kept::default() }
    }

    /// Keeps up to `memory` bytes of the model's plaintexts encoded, which spares each query that work.
    pub fn prepared(self, ring: &R, memory: u64, progress: Progress) -> Self {
        let Form::Slots(slots) = &self.layout.form else { return self };
        Self { kept: Pipeline::new(self.context(), slots).prepare(ring, memory, progress), ..self }
    }

    /// As if all were kept, for a ring that lets the first of some like jobs stand for them all.
    pub(crate) fn prepared_first(self, ring: &R) -> Self {
        let Form::Slots(slots) = &self.layout.form else { return self };
        Self { kept: Pipeline::new(self.context(), slots).prepare_first(ring), ..self }
    }

    /// A bound on the memory that a query takes on one thread, if a residue takes 32 bits.
    pub fn working_bytes(&self) -> u64 {
        footprint::working_bytes(&self.layout, &self.plan)
    }

    /// The response to a query of `rows` rows, whose ciphertexts `query` gives by number. `seed`
    /// is fresh and secret, and the source of all the randomness that hides the model.
    pub fn evaluate(
        &self,
        ring: &R,
        rows: usize,
        query: impl Fn(usize) -> R::Ciphertext + Sync,
        seed: &[u8; 32],
    ) -> Vec<R::Sealed> {
        let context = self.context();
        match &self.layout.form {
            Form::Slots(slots) => Pipeline::new(context, slots).evaluate(ring, &self.kept, rows, query, seed),
            Form::Coefficients(coefficients) => xxcmp_pdte::evaluate(
                &Xxcmp { context, coefficients },
                ring,
                rows,
                query,
                Sampler::new(seed, 0),
            ),
        }
    }

    fn context(&self) -> Context<'_> {
        Context { layout: &self.layout, plan: &self.plan, program: &self.program, placement: &self.placement }
    }
}
