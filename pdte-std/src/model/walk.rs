//! Predictions without encryption.

use pdte_nostd::internal::card::{Chain, Decoder, Decoding, Names, Presentation};
use pdte_nostd::internal::model::Forest;
use pdte_nostd::internal::parameters::Shape;

use super::Model;
use super::ensemble::Ensemble;
use crate::{Card, Error, Outputs, Prediction, Settings, Value};

/// A model, compiled to the very integers that a server would evaluate, and ready to be walked in the clear.
pub struct Walk {
    forest: Forest,
    shape: Shape,
    decoding: Decoding,
    chain: Vec<u8>,
    /// As a card would list them.
    labels: String,
    presentation: Presentation,
}

impl Model {
    /// Readies it for predictions without encryption. No card is planned, and the rows are those of its
    /// [`columns`](Self::columns).
    pub fn walk(&self, settings: &Settings) -> Result<Walk, Error> {
        let trained = self.trained();
        let (forest, decoding) = self.compile(trained, settings, None)?;
        let [_, labels, _] = trained.map(Ensemble::names).unwrap_or_default();
        Ok(Walk {
            shape: forest.shape(1)?,
            forest,
            decoding,
            chain: trained.map(|ensemble| ensemble.chain_under(decoding).0.into()).unwrap_or_default(),
            labels,
            presentation: self.presentation(settings),
        })
    }

    /// The predictions that a server with this card would give for rows, without encryption.
    pub fn predict_in_the_clear(
        &self,
        card: &Card,
        settings: &Settings,
        values: &[Value],
    ) -> Result<Vec<Prediction>, Error> {
        predict(&self.compile_for(card, settings)?.forest, card.view().decoder(), values)
    }
}

impl Walk {
    /// The prediction for each row. Rows are given end to end.
    pub fn predict(&self, values: &[Value]) -> Result<Vec<Prediction>, Error> {
        self.with_decoder(|decoder| predict(&self.forest, decoder, values))
    }

    /// What those are made of.
    #[doc(hidden)]
    pub fn outputs(&self) -> Outputs {
        self.with_decoder(|decoder| Outputs::new(decoder, self.presentation))
    }

    fn with_decoder<T>(&self, read: impl FnOnce(Decoder) -> T) -> T {
        let names = Names { labels: &self.labels, ..Names::default() };
        read(Decoder {
            shape: &self.shape,
            decoding: self.decoding,
            chain: Chain(&self.chain),
            names: &names,
        })
    }
}

fn predict(forest: &Forest, decoder: Decoder, values: &[Value]) -> Result<Vec<Prediction>, Error> {
    Value::check_rows(values, forest.row_length(), forest.precision)?;
    values.chunks(forest.row_length()).map(|row| Prediction::new(decoder, &forest.walk(row))).collect()
}

impl std::fmt::Debug for Walk {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Walk(..)")
    }
}
