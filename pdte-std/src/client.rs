//! The client of `pdte-nostd`, with memory and randomness from the operating system.

use pdte_nostd::{Header, Kind, Workspace, workspace_words};
use rand::TryRngCore;
use rand::rngs::OsRng;

use crate::{Card, Error, Prediction, ProtocolError, Secret, Value};

/// The most that one message may take. A card comes from the server, and may ask for anything.
const MOST_BYTES: u64 = 1 << 32;

/// Makes keys, encrypts rows and decrypts responses for one card.
#[derive(Clone, Debug)]
pub struct Client {
    card: Card,
    secret: Secret,
}

impl Client {
    /// A client with a secret that it had before.
    pub fn new(card: Card, secret: Secret) -> Self {
        Self { card, secret }
    }

    /// A client with a new secret.
    pub fn generate(card: Card) -> Self {
        Self::new(card, Secret::generate(&mut OsRng.unwrap_err()))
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
        let mut keys = buffer(self.card.view().key_bytes())?;
        self.run(|client, workspace| client.write_keys(workspace, &mut keys))?;
        Ok(keys)
    }

    /// A query for one row, or for up to the card's batch of rows given end to end.
    pub fn encrypt(&self, values: &[Value]) -> Result<Vec<u8>, Error> {
        let card = self.card.view();
        let mut query = buffer(card.query_bytes(card.check_rows(values)?))?;
        self.run(|client, workspace| client.encrypt(values, &mut OsRng.unwrap_err(), workspace, &mut query))?;
        Ok(query)
    }

    /// The prediction for each row of a response.
    pub fn decrypt(&self, mut response: &[u8]) -> Result<Vec<Prediction>, Error> {
        let (card, header) = (self.card.view(), Header::parse(response, Kind::Response)?);
        let size = header.message_bytes(&card)?;
        if response.len() as u64 != size {
            let longer = response.len() as u64 > size;
            return Err(if longer { ProtocolError::Oversized(size) } else { ProtocolError::Truncated }.into());
        }
        let mut totals = vec![0; header.rows as usize * card.totals()];
        self.run(|client, workspace| client.decrypt(workspace, &mut response, &mut totals))?;
        totals.chunks(card.totals()).map(|totals| Prediction::new(&card, totals)).collect()
    }

    fn run<T>(&self, step: impl FnOnce(&pdte_nostd::Client, &mut Workspace) -> T) -> T {
        let card = self.card.view();
        let (mut words, mut chunk) = (vec![0; workspace_words(card.degree())], [0; 4096]);
        step(&pdte_nostd::Client::new(&card, &self.secret), &mut Workspace::new(&mut words, &mut chunk))
    }
}

fn buffer(bytes: u64) -> Result<Vec<u8>, ProtocolError> {
    match usize::try_from(bytes) {
        Ok(capacity) if bytes <= MOST_BYTES => Ok(Vec::with_capacity(capacity)),
        _ => Err(ProtocolError::Limit { what: "bytes in one message", found: bytes, most: MOST_BYTES }),
    }
}
