//! Cards of format version 2, which are read and no longer written. It adds routed layouts and shorter messages, and
//! binds keys to the whole card.

use serde::{Deserialize, Serialize};

use super::description::{Binding, Description};
use super::{Link, Predicts, Presentation, v1};
use crate::parameters::{
    Categorical, Coding, ComparatorPacking, ModulusSwitch, QueryModulus, ResponseForm, Routing, Traversal,
    Wiring,
};
use crate::{Error, Format};

/// The whole body. That of version 3 starts the same.
#[derive(Serialize, Deserialize)]
pub struct Body<'a> {
    #[serde(borrow)]
    pub start: v1::Body<'a>,
    packed: u8,
    is_coarse: bool,
    is_paired: bool,
    routed: Option<Routed<'a>>,
    has_text_labels: bool,
    predicts: Predicts,
    scales_at_precision: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Routed<'a> {
    columns: u32,
    groves: u32,
    comparators: u32,
    bays: u8,
    routing_babies: u8,
    coding: Coding,
    categorical: &'a [u8],
}

impl<'a> Body<'a> {
    /// The card that it is, with what a later version adds. That is done in place, since a copy takes a kilobyte of stack.
    #[inline(never)]
    pub fn describe_with(
        &self,
        added: impl FnOnce(&mut Description<'a>) -> Result<(), Error>,
    ) -> Result<Description<'a>, Error> {
        let mut described = self.start.describe_with(Link::ALL, self.routed.is_some());
        if let Ok(card) = &mut described {
            self.add_to(card).and_then(|()| added(card))?;
        }
        described
    }

    fn add_to(&self, card: &mut Description<'a>) -> Result<(), Error> {
        let Self { packed, is_paired, routed, has_text_labels, predicts, scales_at_precision, .. } = *self;
        let (Predicts::Label | Predicts::Column | Predicts::Probabilities) = predicts;
        card.format = Format::V2;
        card.binding = Binding::CardHash;
        card.uncounted.subring = false;
        card.presentation =
            Some(Presentation { has_text_labels, predicts, scales_at_precision, rounds_integers: false });
        card.plan.query = if self.is_coarse { QueryModulus::Coarse } else { QueryModulus::Fine };
        card.plan.response = ResponseForm::Trimmed;

        let Traversal::SumPathInSlots(packing) = &mut card.plan.traversal else {
            let has_choices_for_slots = packed != 0 || is_paired || routed.is_some();
            return if has_choices_for_slots {
                Err(Error::InvalidCard("its layout does not fit its ring"))
            } else {
                Ok(())
            };
        };
        (packing.packed, packing.is_paired, packing.modulus_switch) =
            (packed, is_paired, ModulusSwitch::Early);
        if let Some(Routed { columns, groves, comparators, bays, routing_babies, coding, categorical }) =
            routed
        {
            let (Coding::Exact | Coding::Floor | Coding::Truncate) = coding;
            let has_categories = !categorical.is_empty();
            packing.wiring = Wiring::Routed(ComparatorPacking { bays, routing_babies });
            card.shape.wiring = Wiring::Routed(Routing { columns, has_categories, groves, comparators });
            card.categorical = Categorical { coding, columns: categorical, has_numbers: false };
        }
        Ok(())
    }

    /// The fields of a card. They may leave out choices that this version does not have.
    #[cfg(feature = "alloc")]
    pub fn of(card: &Description<'a>) -> Option<Self> {
        use super::Decoding;
        use crate::parameters::Packing;

        let Description { shape, plan, categorical, .. } = card;
        let packing = plan.packing().unwrap_or_default();
        let Packing { halves, rows, strands, window, gather_babies, segments, sum_babies, spread, .. } =
            packing;
        let slots = v1::Slots { halves, rows, strands, window, gather_babies, segments, sum_babies, spread };
        let totals = match card.decoding {
            Decoding::Integers => v1::Totals::Integers,
            Decoding::Scores { exponent, link } => v1::Totals::Scores {
                exponent,
                link: Link::ALL.iter().position(|&known| known == link)? as u8,
            },
        };
        let start = v1::Body {
            features: shape.features,
            precision: shape.precision,
            trees: shape.trees,
            width: shape.width,
            reveal: shape.reveal,
            batch: shape.batch,
            degree: plan.degree,
            operator: plan.operator,
            slots: plan.packing().map(|_| slots),
            primes: plan.primes.stages().collect(),
            keys: card
                .keys
                .iter()
                .map(|key| Some((key.element.try_into().ok()?, key.primes, key.special)))
                .collect::<Option<_>>()?,
            totals,
            names: card.names,
        };
        let routed = shape.wiring.routed().zip(packing.wiring.routed());
        let routed = routed.map(
            |(Routing { columns, groves, comparators, .. }, ComparatorPacking { bays, routing_babies })| {
                let Categorical { coding, columns: categorical, .. } = *categorical;
                Routed { columns, groves, comparators, bays, routing_babies, coding, categorical }
            },
        );
        let Presentation { has_text_labels, predicts, scales_at_precision, .. } = card.presentation?;
        Some(Self {
            start,
            packed: packing.packed,
            is_coarse: plan.query == QueryModulus::Coarse,
            is_paired: packing.is_paired,
            routed,
            has_text_labels,
            predicts,
            scales_at_precision,
        })
    }
}
