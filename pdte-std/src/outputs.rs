//! What a model's answers are made of, whether they come by a card or by a walk in the clear.

use pdte_nostd::internal::card::{Decoder, Decoding, Presentation};

use crate::Card;

/// All that it takes to lay out a table of predictions.
#[derive(Clone, Debug)]
pub struct Outputs {
    /// A classifier's labels.
    pub labels: Vec<String>,
    /// The values of a row, of which a classifier of two classes may have one.
    pub values: usize,
    /// Whether predictions come with probabilities.
    pub has_probabilities: bool,
    /// Whether each output is a label that a row has or lacks.
    pub is_multi_label: bool,
    /// Whether the totals are exact integers.
    pub has_integers: bool,
    /// How the model's own library presents them.
    pub presentation: Presentation,
}

impl Outputs {
    pub(crate) fn new(decoder: Decoder, presentation: Presentation) -> Self {
        Self {
            labels: decoder.names.labels().map(String::from).collect(),
            values: decoder.outputs(),
            has_probabilities: decoder.has_probabilities(),
            is_multi_label: decoder.is_multi_label(),
            has_integers: decoder.decoding == Decoding::Integers,
            presentation,
        }
    }
}

impl From<&Card> for Outputs {
    fn from(card: &Card) -> Self {
        let card = card.view();
        Self::new(card.decoder(), card.description().presentation.unwrap_or_default())
    }
}
