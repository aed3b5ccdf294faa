//! The client's side.
//!
//! ```text
//! Remote ─► upload ─► session (tries again) ─► exchange (one request) ─► reqwest, as the endpoint sets it up
//! ```

mod endpoint;
mod exchange;
mod failure;
mod notice;
mod options;
mod patience;
mod proxy;
mod session;
mod tls;
mod upload;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use endpoint::Endpoint;
use exchange::Request;
use failure::is_refusal;
use hyper::body::Bytes;
pub use notice::Notice;
use notice::Tell;
pub use options::RemoteOptions;
use rand::TryRngCore;
use rand::rngs::OsRng;
use reqwest::Method;
use session::Session;
use upload::Upload;

use super::hash::Hash;
use crate::{Card, Client, Error, Prediction, Secret, Value};

const MOST_CARD_BYTES: u64 = 64 << 20;
/// Replicas that share no keys may each need them.
const MOST_UPLOADS: usize = 4;

/// A model on a server. Any number of threads may use it at once.
///
/// It uploads its keys in parts when the server lacks them, waits out a busy server, and takes its proxy from
/// the environment as curl does. Its calls block, so in async code give them to `spawn_blocking`. Each
/// has a connection of its own, and between them it holds none.
#[derive(Clone)]
pub struct Remote {
    endpoint: Endpoint,
    client: Client,
    keys: Bytes,
    hash: Hash,
    /// Whether the server has had them.
    is_known: Arc<AtomicBool>,
}

impl Remote {
    /// Fetches the card of the server at a URL such as `https://example.org/model`, and makes the keys
    /// for it. They are bound to the URL's origin, so that each server gets an unrelated key.
    pub fn connect(url: &str, options: &RemoteOptions) -> Result<Self, Error> {
        Self::connect_with_notices(url, options, &|_| ControlFlow::Continue(()))
    }

    /// As [`Self::connect`].
    #[doc(hidden)]
    pub fn connect_with_notices(url: &str, options: &RemoteOptions, tell: Tell) -> Result<Self, Error> {
        let endpoint = Endpoint::new(url, options, tell)?;
        let origin = match &options.origin {
            Some(url) => {
                url.parse().map_err(|cause| Error::settings(format!("the origin {url:?}: {cause}")))?
            }
            None => endpoint.origin(),
        };
        let card = Session::first(&endpoint, tell)?
            .send(&Request::new(Method::GET, "/v1/card").expecting(MOST_CARD_BYTES))?;
        let card = Card::from_bytes(&card.body).map_err(|error| endpoint.blame("card", error))?;

        let secret = options.secret.clone().unwrap_or_else(|| Secret::generate(&mut OsRng.unwrap_err()));
        let secret = origin.bind(&secret, &card);
        let client = Client::new(card, secret).with_message_limit(options.max_message);
        let keys = Bytes::from(client.keys()?);
        Ok(Self { endpoint, client, hash: Hash::of(&keys), keys, is_known: Arc::default() })
    }

    /// The server's card.
    pub fn card(&self) -> &Card {
        self.client.card()
    }

    /// The prediction for each of any number of rows, given end to end. Every value is checked before
    /// the first query leaves.
    pub fn predict(&self, values: &[Value]) -> Result<Vec<Prediction>, Error> {
        let batches: Result<Vec<_>, _> =
            self.predict_by_query(values, &|_| ControlFlow::Continue(()))?.collect();
        Ok(batches?.concat())
    }

    /// As [`Self::predict`], with each query's predictions as they come.
    #[doc(hidden)]
    pub fn predict_by_query<'a>(
        &'a self,
        values: &'a [Value],
        tell: Tell<'a>,
    ) -> Result<impl Iterator<Item = Result<Vec<Prediction>, Error>>, Error> {
        let card = self.card().view();
        let batches = values.chunks(card.features() * self.client.batch()?);
        batches.clone().try_for_each(|batch| card.check_rows(batch).map(drop))?;
        let session = Session::further(&self.endpoint, tell)?;
        Ok(batches.map(move |batch| {
            let query = Bytes::from(self.client.encrypt(batch)?);
            let response =
                self.ask(&session, query.clone(), card.response_bytes(batch.len() / card.features()))?;
            self.client.decrypt_for(&query, &response).map_err(|error| self.endpoint.blame("response", error))
        }))
    }

    /// The response to a query, for which the server may first need the keys.
    fn ask(&self, session: &Session, query: Bytes, response_bytes: u64) -> Result<Vec<u8>, Error> {
        let upload = Upload { session, keys: &self.keys, hash: &self.hash };
        // A request with no body finds out whether to upload, and meets a refusal before megabytes are sent.
        if !self.is_known.load(Relaxed) {
            if !upload.is_there()? {
                upload.send()?;
            }
            self.is_known.store(true, Relaxed);
        }
        // A query's 404 is not checked by HEAD, which would take damaged keys in the store for whole ones.
        let route = format!("/v1/keys/{}/query", self.hash);
        let request = Request::new(Method::POST, &route).with_body(query).expecting(response_bytes);
        for _ in 0..MOST_UPLOADS {
            match session.send(&request) {
                Err(error) if is_refusal(&error, &[404]) => upload.send()?,
                outcome => return outcome.map(|answer| answer.body),
            }
        }
        session.send(&request).map(|answer| answer.body)
    }
}

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Remote({})", self.endpoint.origin())
    }
}
