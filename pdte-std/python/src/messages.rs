//! Messages end to end, as the command's files hold them, and what a response holds.

use pdte_nostd::{Header, Kind};
use pdte_std::{Card, Prediction, ProtocolError};

/// The one or more messages in some bytes.
pub fn split<'a>(mut bytes: &'a [u8], card: &Card, kind: Kind) -> Result<Vec<&'a [u8]>, ProtocolError> {
    let (card, mut messages) = (card.view(), Vec::<&[u8]>::new());
    while messages.is_empty() || !bytes.is_empty() {
        let header = Header::parse(bytes, kind).map_err(|error| match messages.as_slice() {
            [] => error,
            whole => ProtocolError::Oversized(whole.iter().map(|message| message.len() as u64).sum()),
        })?;
        messages.push(header.split_off(&mut bytes, &card)?);
    }
    Ok(messages)
}

/// A row's label, probabilities, values and integers.
pub type Answer = (Option<String>, Vec<f64>, Vec<f64>, Vec<i64>);

pub fn answers(predictions: Vec<Prediction>) -> impl Iterator<Item = Answer> {
    predictions.into_iter().map(|row| {
        (
            row.label().map(String::from),
            row.probabilities().into(),
            row.values().into(),
            row.integers().into(),
        )
    })
}
