//! The planner's result.

use super::cost::Cost;
use crate::Format;
use crate::card::{Binding, Decoding, Description, Names, Presentation, Seeding, Uncounted};
use crate::parameters::{Categorical, Plan, Shape, SharedKeys};

/// A safe plan, and what it costs.
pub type Choice = (Plan, Cost);

/// A shape with its plan.
#[derive(Clone, Debug)]
pub struct Planned {
    /// The sizes that the card shows.
    pub shape: Shape,
    /// How they are evaluated.
    pub plan: Plan,
    /// What that takes.
    pub cost: Cost,
    /// The set that its keys are among, if it shares them.
    pub shared: Option<&'static SharedKeys>,
}

impl Planned {
    /// Its card, so far for unnamed integers. `categorical` is left out unless the shape uses it.
    pub fn describe<'a>(&self, categorical: Categorical<'a>) -> Description<'a> {
        let shared = self.shared;
        Description {
            format: Format::default(),
            shape: self.shape,
            plan: self.plan.clone(),
            keys: shared.map_or(&self.cost.keys[..], |set| set.keys).iter().copied().collect(),
            binding: shared.map_or(Binding::CardHash, Binding::Shared),
            seeding: Seeding::ByPayload,
            uncounted: Uncounted { subring: false, first_power: false },
            decoding: Decoding::Integers,
            chain: Default::default(),
            names: Names::default(),
            categorical: if self.shape.has_categories() { categorical } else { Categorical::default() },
            combinations: Default::default(),
            presentation: Some(Presentation::default()),
        }
    }
}
