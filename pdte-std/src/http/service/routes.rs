//! The routes.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get, post, put};
use pdte_nostd::Kind;

use super::names::Named;
use super::refusal::Refusal;
use super::state::{Service, Shared, in_place};
use super::{body, uploads};
use crate::http::hash::Hash;

pub fn router(service: &Arc<Service>) -> Router {
    Router::new()
        .route("/health", get("ok\n"))
        .route("/metrics", get(metrics))
        .route("/v1/card", get(async |service: Shared| service.server.card().as_bytes().to_vec()))
        .route("/v1/keys/{pdte_keys}", put(upload).head(probe))
        .route("/v1/keys/{pdte_keys}/query", post(query))
        .merge(uploads::router())
        .with_state(service.clone())
}

/// Every other path, for a server that has no routes but these.
pub fn others() -> Router {
    let refuse = async || Refusal::new(StatusCode::NOT_FOUND, "there is no such route: start at /v1/card");
    Router::new().route("/", any(refuse)).route("/{*path}", any(refuse))
}

async fn metrics(service: Shared) -> Result<impl IntoResponse, Refusal> {
    let text = service
        .metrics
        .text(service.admission.free_places(), service.store.count_loaded())
        .map_err(Refusal::internal)?;
    Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}

fn unknown_keys() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "the server does not have these keys: upload them")
}

async fn probe(service: Shared, Path(name): Path<Named>) -> Result<(), Refusal> {
    if service.store.has(&name.hash()?).await? { Ok(()) } else { Err(unknown_keys()) }
}

async fn upload(State(service): Shared, Path(name): Path<Named>, body: Body) -> Response {
    queued(service, name, body, Kind::Keys, keep_keys).await
}

async fn query(State(service): Shared, Path(name): Path<Named>, body: Body) -> Response {
    queued(service, name, body, Kind::Query, answer).await
}

/// Admits a request to the queue, reads its message, and does its `work`.
async fn queued<Work: Future<Output = Result<Response, Refusal>> + Send + 'static>(
    service: Arc<Service>,
    name: Named,
    mut body: Body,
    kind: Kind,
    work: fn(Arc<Service>, Hash, Bytes) -> Work,
) -> Response {
    let admit = async {
        let hash = name.hash()?;
        let mut arrival = service.admission.for_message()?;
        let message = body::read(&mut body, &mut arrival, &service.server.card().view(), kind).await?;
        Ok((hash, arrival.into_place().await?, message))
    };
    match admit.await {
        Ok((hash, place, message)) => {
            in_place(place, work(service, hash, message.into())).await.into_response()
        }
        Err(refusal) => body::refuse(body, refusal),
    }
}

async fn keep_keys(service: Arc<Service>, hash: Hash, message: Bytes) -> Result<Response, Refusal> {
    service.keep_keys(hash, message).await.map(|()| StatusCode::CREATED.into_response())
}

async fn answer(service: Arc<Service>, hash: Hash, query: Bytes) -> Result<Response, Refusal> {
    let (found, shared) = (service.store.get(&hash).await?.ok_or_else(unknown_keys)?, service.clone());
    let evaluate = move || {
        let keys = shared.store.ready(hash, found, &shared.server)?;
        let start = Instant::now();
        let response = shared.server.evaluate(&keys, &query)?;
        shared.metrics.evaluated(start.elapsed());
        Ok(response.into_response())
    };
    service.work(evaluate).await
}
