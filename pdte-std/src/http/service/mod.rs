//! The server's side. `docs/serving.md` has its routes.
//!
//! ```text
//! request ─► guard ─► a place in the queue ─► body ─► keys from the store ─► a worker ─► response
//! ```

mod admission;
mod body;
mod guard;
mod listen;
mod metrics;
mod names;
mod options;
mod refusal;
mod routes;
mod state;
mod store;
mod uploads;

use std::sync::Arc;

use axum::Router;
use guard::Guard;
pub use listen::{Listener, Stop};
pub use options::RouterOptions;
use state::Service;
use store::Store;

use crate::{Error, Server};

/// The routes of `pdte serve`, for axum 0.8. Nest them under a path, or merge them with others: the
/// token, the log and the allowed origins apply to these alone.
///
/// It checks the key folder or the object store. Queries are evaluated on threads of the router's
/// own, so that none holds up your runtime. They end when the router is dropped.
pub async fn router(server: impl Into<Arc<Server>>, options: &RouterOptions) -> Result<Router, Error> {
    let (server, guard) = (server.into(), Guard::new(options)?);
    let store = Store::open(server.card(), options).await?;
    let service = Service::new(server, store, options)?;
    Ok(guard.over_routes(routes::router(&service), service))
}
