//! Where each value sits in a query and in a response. Client and server share this one account.

mod alphabet;
mod coefficients;
mod memory;
mod site;
mod slots;
mod symbols;

use core::ops::Range;

pub use alphabet::Alphabet;
pub use coefficients::CoefficientLayout;
pub use memory::{BANDS, workspace_words};
#[cfg(feature = "alloc")]
pub use memory::{least_words, passes};
use site::Site;
pub use slots::SlotLayout;
#[cfg(feature = "alloc")]
pub use slots::{ComparatorLayout, Diagonals, Field, TreeLayout};
pub use symbols::Symbols;

use crate::Error;
use crate::bfv::NARROWEST;
use crate::error::at_most;
use crate::parameters::{Operator, Plan, ResponseForm, Reveal, Shape, Traversal};
#[cfg(feature = "alloc")]
use crate::{
    Value,
    bfv::modulus::PLAIN,
    bfv::ntt,
    parameters::{Categorical, Combinations},
};

/// A checked pair of a shape and a plan. It says nothing of security: tests use tiny degrees.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub(crate) degree: usize,
    pub(crate) shape: Shape,
    pub(crate) alphabet: Alphabet,
    pub(crate) form: Form,
    pub(crate) response: ResponseForm,
    is_narrowed: bool,
}

/// The layout of each [`Traversal`].
#[derive(Clone, Copy, Debug)]
pub enum Form {
    Slots(SlotLayout),
    Coefficients(CoefficientLayout),
}

/// One plaintext value of a response.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    /// Its slot, or under XXCMP its coefficient, in the plaintext that the client opens.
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
        let has_stages =
            primes.products.len() == layout.depth() && primes.routing.is_some() == shape.wiring.is_routed();
        if !has_stages
            || primes.flooding == 0
            || !primes.stages().is_sorted_by(|earlier, later| earlier >= later)
        {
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
        let is_xxcmp = matches!(plan.operator, Operator::Xxcmp { .. });
        let form = match plan.traversal {
            _ if shape.has_categories() && !alphabet.has_categories(shape.precision) => None,
            Traversal::SumPathInSlots(packing) if !is_xxcmp => {
                SlotLayout::new(shape, plan, &packing, &alphabet).map(Form::Slots)
            }
            Traversal::SumPathInCoefficients if is_xxcmp && !shape.wiring.is_routed() => {
                CoefficientLayout::new(shape, plan, &alphabet).map(Form::Coefficients)
            }
            Traversal::SumPathInSlots(_) | Traversal::SumPathInCoefficients => None,
        };
        let form = form.ok_or(Error::InvalidCard("its layout does not fit its ring"))?;
        let Plan { response, is_narrowed, .. } = *plan;
        let layout = Self { degree, shape: *shape, alphabet, form, response, is_narrowed };
        let (query, response) = layout.ciphertexts(shape.batch as usize);
        at_most("ciphertexts in a message", query.max(response), 1 << 16)?;
        Ok(layout)
    }

    /// The levels of ciphertext products.
    pub fn depth(&self) -> usize {
        let levels = |factors: usize| factors.next_power_of_two().ilog2() as usize;
        match (self.alphabet, self.form) {
            (Alphabet::Prefixes { code, .. }, _) => levels(code.hamming_weight() as usize),
            (_, Form::Slots(slots)) => levels(slots.query.groups * slots.query.strands.size()),
            (_, Form::Coefficients(_)) => levels(self.alphabet.parts()),
        }
    }

    /// The comparators that a routed layout has for each column and grove.
    pub fn capacity(&self) -> Option<usize> {
        let Form::Slots(slots) = &self.form else { return None };
        slots.wiring.routed().map(|comparators| comparators.capacity())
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

    /// The degree of the plaintext that each ciphertext of a response opens to.
    pub fn response_degree(&self) -> usize {
        match &self.form {
            Form::Slots(slots) => slots.response.degree(),
            Form::Coefficients(coefficients) => coefficients.response_degree,
        }
    }

    /// How many times as narrow the ring is that a response is sent in.
    pub fn narrowing(&self) -> usize {
        let least = if self.is_narrowed { self.response_degree().max(NARROWEST) } else { self.degree };
        self.degree / least.min(self.degree)
    }

    /// The plaintexts that one of a query's ciphertexts has room for, and how many it holds.
    pub(crate) fn pack(&self, ciphertext: usize) -> (usize, usize) {
        let Form::Slots(SlotLayout { query, .. }) = &self.form else { return (1, 1) };
        (query.packed.size(), query.pack(ciphertext % query.ciphertexts() as usize).len())
    }

    /// The ways in which a ciphertext's plaintexts are interleaved. A coefficient is the one value of a plaintext in
    /// the narrowest subring of all.
    pub(crate) fn ways(&self) -> usize {
        if let Form::Slots(slots) = &self.form { slots.query.packed.size() } else { self.degree }
    }

    /// The coefficients of the plaintext in one of a query's ciphertexts, for checked rows.
    #[cfg(feature = "alloc")]
    pub fn plaintext(
        &self,
        ciphertext: usize,
        features: (Categorical, Combinations),
        values: &[Value],
    ) -> alloc::vec::Vec<u32> {
        let (mut polynomial, mut symbols) = (alloc::vec![0; self.degree], Symbols::new(self, ciphertext));
        ntt::inverse_through(PLAIN, &mut polynomial, self.ways(), |entries| {
            while !symbols.visit_some(self, features, values, &(0..self.degree), |place, bit| {
                entries[place] = bit * self.ways() as u32
            }) {}
        });
        polynomial
    }

    /// The slots in which a circuit leaves an output. There are none under XXCMP.
    #[cfg(feature = "alloc")]
    pub fn slots_of(&self, output: Output) -> alloc::vec::Vec<usize> {
        let Form::Slots(slots) = &self.form else { return alloc::vec::Vec::new() };
        slots.response.slots(output.index).collect()
    }

    /// Visits the outputs in one ciphertext of a response. Over the whole response, those of each
    /// tree and row come in order of position and then of plane.
    pub fn for_each_output(&self, ciphertext: usize, rows: usize, visit: impl FnMut(Output)) {
        self.for_some_outputs(ciphertext, rows, 0..self.response_degree(), visit);
    }

    /// The same for a stretch of that order, which has [`Self::response_degree`] places in all.
    pub(crate) fn for_some_outputs(
        &self,
        ciphertext: usize,
        rows: usize,
        stretch: Range<usize>,
        mut visit: impl FnMut(Output),
    ) {
        match &self.form {
            Form::Slots(SlotLayout { response, trees, .. }) => {
                response.for_each_output((&self.shape, trees), ciphertext, rows, stretch, &mut visit)
            }
            Form::Coefficients(layout) => {
                layout.for_each_output(&self.shape, ciphertext, rows, stretch, &mut visit)
            }
        }
    }
}
