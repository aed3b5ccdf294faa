//! The server's side. `docs/serving.md` has its routes.
//!
//! ```text
//! request ─► guard ─► a place in the queue ─► body ─► keys from the store ─► a lane ─► response
//! ```

mod body;
mod guard;
mod lanes;
mod listen;
mod metrics;
mod options;
mod refusal;
mod routes;
mod store;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use guard::Guard;
use lanes::Lanes;
pub use listen::{Listener, Stop};
use metrics::Metrics;
pub use options::RouterOptions;
use store::Store;
use tokio::sync::Semaphore;

use crate::{Error, Server};

/// A wait that never ends, but that can still be added to the present.
const FOR_EVER: Duration = Duration::from_secs(u32::MAX as u64);

/// What every request shares.
struct Service {
    server: Arc<Server>,
    store: Store,
    /// The queue. A request holds a place from before its body is read until its work is done,
    /// which is what bounds the memory for messages.
    places: Arc<Semaphore>,
    lanes: Lanes,
    read_timeout: Duration,
    metrics: Metrics,
    log: fn(&str),
}

/// The routes of `pdte serve`, for axum 0.8. Nest them under a path, or merge them with others: the
/// token, the log and the allowed origins apply to these alone.
///
/// It checks the key folder or the object store, and starts the threads that evaluate queries, so
/// that none holds up the runtime. They end when the router is dropped.
pub async fn router(server: impl Into<Arc<Server>>, options: &RouterOptions) -> Result<Router, Error> {
    let (server, guard) = (server.into(), Guard::new(options)?);
    let store = Store::open(server.card(), options).await?;
    let service = Service::new(server, store, options)?;
    Ok(guard.over_routes(routes::router(&service), service))
}

impl Service {
    fn new(server: Arc<Server>, store: Store, options: &RouterOptions) -> Result<Arc<Self>, Error> {
        let places = usize::from(options.queue) + 1;
        let within_memory = options.work_memory / server.working_bytes();
        let lanes = within_memory.clamp(1, server.threads().min(places) as u64) as usize;
        Ok(Arc::new(Self {
            server,
            store,
            places: Arc::new(Semaphore::new(places)),
            lanes: Lanes::start(lanes)
                .map_err(|error| Error::Serve(format!("cannot start a thread: {error}")))?,
            read_timeout: options.read_timeout.min(FOR_EVER),
            metrics: Metrics::new(),
            log: options.log,
        }))
    }
}
