//! What every request shares, with the bounds on how many are under way.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use tokio::runtime::Builder;

use super::admission::{Admission, Place};
use super::metrics::Metrics;
use super::options::RouterOptions;
use super::refusal::Refusal;
use super::store::Store;
use crate::http::hash::Hash;
use crate::http::runtime::OwnRuntime;
use crate::{Error, Server};

pub type Shared = State<Arc<Service>>;

pub struct Service {
    pub server: Arc<Server>,
    pub store: Store,
    pub admission: Admission,
    /// How many requests are worked on at once, which bounds the memory for evaluating.
    pub side_by_side: usize,
    /// A pool of that many threads. In a larger one that others share, the work would move from thread
    /// to thread, and the allocator would keep memory for each.
    workers: OwnRuntime,
    pub metrics: Metrics,
    pub log: fn(&str),
}

impl Service {
    pub fn new(server: Arc<Server>, store: Store, options: &RouterOptions) -> Result<Arc<Self>, Error> {
        let places = usize::from(options.queue) + 1;
        let within_memory = options.work_memory / server.working_bytes().max(1);
        let side_by_side = within_memory.clamp(1, server.threads().min(places) as u64) as usize;
        let workers = OwnRuntime::new(
            Builder::new_current_thread().max_blocking_threads(side_by_side).thread_name("pdte"),
        )
        .map_err(|error| Error::serve(format!("cannot start the workers: {error}")))?;
        Ok(Arc::new(Self {
            store: store.sized_for(&server, options),
            server,
            admission: Admission::new(options),
            side_by_side,
            workers,
            metrics: Metrics::new(),
            log: options.log,
        }))
    }

    /// Does a request's work once a worker is free. The oldest request goes first.
    pub async fn work<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.workers.spawn_blocking(work).await.map_err(Refusal::internal)?
    }

    /// Checks a client's keys against the card and the hash, and keeps them.
    pub async fn keep_keys(&self, hash: Hash, message: Bytes) -> Result<(), Refusal> {
        let (server, named, bytes) = (self.server.clone(), hash.clone(), message.clone());
        let check = move || {
            let keys = server.load_keys(&bytes)?;
            let cause = "the keys do not have the SHA-256 hash that the URL gives";
            if Hash::of(&bytes) == named {
                Ok(keys)
            } else {
                Err(Refusal::new(StatusCode::BAD_REQUEST, cause))
            }
        };
        let keys = self.work(check).await?;
        self.store.put(&hash, message).await?;
        self.store.keep_loaded(hash, keys);
        Ok(())
    }
}

/// Runs a request in a task of its own, so that it keeps its place until it is done, even if the client leaves.
pub async fn in_place<T: Send + 'static>(
    place: Place,
    request: impl Future<Output = Result<T, Refusal>> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::spawn(async move { (request.await, place).0 }).await.map_err(Refusal::internal)?
}
