//! Where each value sits in a query and in a response. Client and server share this one account.

mod alphabet;
mod coefficients;
mod slots;

pub use alphabet::Alphabet;
pub use coefficients::CoefficientLayout;
pub use slots::{Diagonals, Field, SlotLayout};

use crate::error::at_most;
use crate::parameters::{Operator, Plan, Reveal, Shape};
use crate::{Error, Value};

/// A checked pair of a shape and a plan. It says nothing of security: tests use tiny degrees.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub(crate) degree: usize,
    pub(crate) shape: Shape,
    pub(crate) alphabet: Alphabet,
    pub(crate) form: Form,
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Slots(SlotLayout),
    Coefficients(CoefficientLayout),
}

/// One plaintext value of a response.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    /// Its slot, or under XXCMP its coefficient.
    pub index: usize,
    /// A number under N that no other tree and row has while this pair's outputs last.
    pub track: usize,
    /// The row that it answers.
    pub row: usize,
    /// The tree that it belongs to.
    pub tree: usize,
    /// Its place among the tree's shuffled leaves.
    pub position: usize,
    /// 0 for the blinded path sum, and then a number for each chunk of each value.
    pub plane: usize,
}

impl Layout {
    /// Checks that the plan fits the shape.
    pub fn new(shape: &Shape, plan: &Plan) -> Result<Self, Error> {
        shape.check()?;
        let layout = Self::with(shape, plan, Alphabet::new(plan.operator, shape.precision.bits())?)?;
        let primes = &plan.primes;
        if primes.len() != layout.depth() + 4 || primes.contains(&0) || !primes.iter().rev().is_sorted() {
            return Err(Error::InvalidCard("its moduli do not descend through its circuit"));
        }
        Ok(layout)
    }

    /// The layout of a checked shape, whatever the plan's primes.
    pub(crate) fn with(shape: &Shape, plan: &Plan, alphabet: Alphabet) -> Result<Self, Error> {
        let degree = plan.degree as usize;
        if !degree.is_power_of_two() || !(4..=1 << 14).contains(&degree) {
            return Err(Error::InvalidCard("the degree is no power of two up to 16384"));
        }
        if shape.reveal == (Reveal::Bits { two_sided: true }) && matches!(alphabet, Alphabet::Digits { .. }) {
            return Err(Error::InvalidCard("only RCC tests ranges with two ends"));
        }
        let form = match (plan.operator, plan.packing) {
            (Operator::Xxcmp { .. }, None) => {
                CoefficientLayout::new(shape, degree, &alphabet).map(Form::Coefficients)
            }
            (Operator::Xxcmp { .. }, Some(_)) | (_, None) => None,
            (_, Some(packing)) => SlotLayout::new(shape, degree, &alphabet, packing).map(Form::Slots),
        };
        let form = form.ok_or(Error::InvalidCard("its layout does not fit its ring"))?;
        let layout = Self { degree, shape: *shape, alphabet, form };
        let (query, response) = layout.ciphertexts(shape.batch as usize);
        at_most("ciphertexts in a message", query.max(response), 1 << 16)?;
        Ok(layout)
    }

    /// The levels of ciphertext products.
    pub fn depth(&self) -> usize {
        let levels = |factors: usize| factors.next_power_of_two().ilog2() as usize;
        match (self.alphabet, self.form) {
            (Alphabet::Prefixes { code, .. }, _) => levels(code.hamming_weight() as usize),
            (_, Form::Slots(slots)) => levels(slots.query.groups * slots.query.lanes.size()),
            (_, Form::Coefficients(_)) => levels(self.alphabet.parts()),
        }
    }

    fn ciphertexts(&self, rows: usize) -> (u64, u64) {
        match &self.form {
            Form::Slots(slots) => slots.ciphertexts(rows),
            Form::Coefficients(coefficients) => coefficients.ciphertexts(rows),
        }
    }

    /// The ciphertexts in a query of this many rows.
    pub fn query_ciphertexts(&self, rows: usize) -> usize {
        self.ciphertexts(rows).0 as usize
    }

    /// The ciphertexts in its response.
    pub fn response_ciphertexts(&self, rows: usize) -> usize {
        self.ciphertexts(rows).1 as usize
    }

    /// Whether plaintexts are written in slots rather than in coefficients.
    pub fn has_slots(&self) -> bool {
        matches!(self.form, Form::Slots(_))
    }

    /// Writes one plaintext of the query for checked rows, in constant time.
    pub fn fill_query(&self, ciphertext: usize, values: &[Value], plaintext: &mut [u32]) {
        plaintext.fill(0);
        match &self.form {
            Form::Slots(slots) => slots.query.fill(&self.alphabet, ciphertext, values, plaintext),
            Form::Coefficients(layout) => layout.fill_query(&self.alphabet, ciphertext, values, plaintext),
        }
    }

    /// Visits the outputs in one ciphertext of a response. Over the whole response, those of each
    /// tree and row come in order of position and then of plane.
    pub fn for_each_output(&self, ciphertext: usize, rows: usize, mut visit: impl FnMut(Output)) {
        match &self.form {
            Form::Slots(slots) => {
                slots.response.for_each_output(&self.shape, &slots.trees, ciphertext, rows, &mut visit)
            }
            Form::Coefficients(layout) => layout.for_each_output(&self.shape, ciphertext, rows, &mut visit),
        }
    }
}
