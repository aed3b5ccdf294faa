//! The client of `pdte-nostd`, with memory and randomness from the operating system.

use std::iter;

use pdte_nostd::{Awaited, Header, Kind, MESSAGE_LIMIT, Workspace};
use rand::TryRngCore;
use rand::rngs::OsRng;

use crate::{Card, Error, Prediction, ProtocolError, Secret, Value};

/// Makes keys, encrypts rows and decrypts responses for one card.
///
/// It keeps nothing between calls, so any number of queries may be under way. Give each back with its response, to
/// [`Self::decrypt_for`].
#[derive(Clone, Debug)]
pub struct Client {
    card: Card,
    secret: Secret,
    message_limit: u64,
}

impl Client {
    /// A client with a secret that it had before. If the secret serves more than one server, or the card has shared
    /// keys, pass it through [`Secret::for_origin`] first.
    pub fn new(card: Card, secret: Secret) -> Self {
        Self { card, secret, message_limit: MESSAGE_LIMIT }
    }

    /// A client with a new secret.
    pub fn generate(card: Card) -> Self {
        Self::new(card, Secret::generate(&mut OsRng.unwrap_err()))
    }

    /// The same client with its secret [bound](Secret::for_origin) to a server. [`Self::secret`] is then the bound
    /// one, so keep the original.
    #[must_use]
    pub fn for_origin(self, origin: &str) -> Self {
        Self { secret: self.secret.for_origin(origin, &self.card.view()), ..self }
    }

    /// The same client with this many bytes in place of [`MESSAGE_LIMIT`]. It makes no keys and no
    /// query above the limit, and asks for no response above it.
    #[must_use]
    pub fn with_message_limit(self, bytes: u64) -> Self {
        Self { message_limit: bytes, ..self }
    }

    /// The most rows that one query can hold within the card's batch and the message limit.
    pub fn batch(&self) -> Result<usize, Error> {
        Ok(self.card.view().batch_within(self.message_limit)?)
    }

    /// Its card.
    pub fn card(&self) -> &Card {
        &self.card
    }

    /// Its secret, which is all that it needs to keep.
    pub fn secret(&self) -> &Secret {
        &self.secret
    }

    /// The keys to send to the server once. They are the same bytes every time.
    pub fn keys(&self) -> Result<Vec<u8>, Error> {
        let card = self.card.view();
        card.check_sizes(1, self.message_limit)?;
        let mut keys = buffer(card.key_bytes())?;
        self.run(&mut Awaited::default(), |client, workspace| client.write_keys(workspace, &mut keys))?;
        Ok(keys)
    }

    /// A query for one row, or for up to [`Self::batch`] rows given end to end.
    pub fn encrypt(&self, values: &[Value]) -> Result<Vec<u8>, Error> {
        self.encrypt_in_run(values, 0, true, &mut Awaited::default())
    }

    /// The queries for any number of rows, given end to end. They are one *run*: each says its place, and the last
    /// that it is. Every value is checked first, and each query is made when it is asked for.
    pub fn encrypt_run<'a>(
        &'a self,
        values: &'a [Value],
    ) -> Result<impl ExactSizeIterator<Item = Result<Vec<u8>, Error>> + use<'a>, Error> {
        let card = self.card.view();
        card.check_rows(values)?;
        let (batches, mut awaited) = (values.chunks(card.features() * self.batch()?), Awaited::default());
        let count = batches.len();
        Ok(batches.enumerate().map(move |(place, batch)| {
            self.encrypt_in_run(batch, place as u32, place + 1 == count, &mut awaited)
        }))
    }

    fn encrypt_in_run(
        &self,
        values: &[Value],
        place: u32,
        is_last: bool,
        awaited: &mut Awaited,
    ) -> Result<Vec<u8>, Error> {
        let card = self.card.view();
        let rows = card.check_rows(values)?;
        card.check_sizes(rows, self.message_limit)?;
        let (mut query, mut rng) = (buffer(card.query_bytes(rows))?, OsRng.unwrap_err());
        self.run(awaited, |client, workspace| {
            client.encrypt_in_run(values, place, is_last, &mut rng, workspace, &mut query)
        })?;
        Ok(query)
    }

    /// The prediction for each row of a query, from its response. The response to any other query is refused.
    pub fn decrypt_for(&self, query: &[u8], response: &[u8]) -> Result<Vec<Prediction>, Error> {
        let (asked, mut awaited) = (Header::parse(query, Kind::Query)?, Awaited::response_to(query)?);
        let predictions = self.decrypt_next(&mut awaited, response)?;
        // This is all that a stored card without tags allows to be checked.
        if predictions.len() == asked.rows as usize {
            Ok(predictions)
        } else {
            Err(ProtocolError::Stale.into())
        }
    }

    /// The same where the query is not at hand. The response then has to be all of its run.
    pub fn decrypt(&self, response: &[u8]) -> Result<Vec<Prediction>, Error> {
        self.decrypt_run(iter::once(response))
    }

    /// The predictions in the responses to one run. They are refused if any is out of order, repeated or missing.
    pub fn decrypt_run(
        &self,
        responses: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Vec<Prediction>, Error> {
        let (mut awaited, mut predictions) = (Awaited::default(), Vec::new());
        for response in responses {
            predictions.extend(self.decrypt_next(&mut awaited, response.as_ref())?);
        }
        awaited.finish()?;
        if predictions.is_empty() { Err(ProtocolError::Truncated.into()) } else { Ok(predictions) }
    }

    /// The same for one response at a time. It has to be the `awaited` one, which then moves on. End with
    /// [`Awaited::finish`].
    pub fn decrypt_next(&self, awaited: &mut Awaited, mut response: &[u8]) -> Result<Vec<Prediction>, Error> {
        let (card, header) = (self.card.view(), Header::parse(response, Kind::Response)?);
        let size = header.message_bytes(&card)?;
        if response.len() as u64 != size {
            let longer = response.len() as u64 > size;
            return Err(if longer { ProtocolError::Oversized(size) } else { ProtocolError::Truncated }.into());
        }
        let mut totals = vec![0; header.rows as usize * card.totals()];
        self.run(awaited, |client, workspace| client.decrypt(workspace, &mut response, &mut totals))?;
        totals.chunks(card.totals()).map(|totals| Prediction::new(card.decoder(), totals)).collect()
    }

    fn run<T>(
        &self,
        awaited: &mut Awaited,
        step: impl FnOnce(&pdte_nostd::Client, &mut Workspace) -> T,
    ) -> T {
        let card = self.card.view();
        let (mut words, mut chunk) = (vec![0; card.workspace_words()], [0; 4096]);
        let client = pdte_nostd::Client::new(&card, &self.secret).with_message_limit(self.message_limit);
        client.set_awaited(*awaited);
        let result = step(&client, &mut Workspace::new(&mut words, &mut chunk));
        *awaited = client.awaited();
        result
    }
}

/// Room for a message. Whatever the limit, one is held whole only up to 4 GiB.
fn buffer(bytes: u64) -> Result<Vec<u8>, ProtocolError> {
    const MOST: u64 = 1 << 32;
    match usize::try_from(bytes) {
        Ok(capacity) if bytes <= MOST => Ok(Vec::with_capacity(capacity)),
        _ => Err(ProtocolError::Limit { what: "bytes in one message", found: bytes, most: MOST }),
    }
}
