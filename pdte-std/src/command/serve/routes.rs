//! The routes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post, put};
use pdte_nostd::Kind;
use tokio::sync::Semaphore;

use super::body;
use super::metrics::Metrics;
use super::refusal::Refusal;
use super::store::{Hash, Store};
use crate::Server;
use crate::command::report::say;

pub struct Service {
    pub server: Server,
    pub store: Store,
    /// Comparing hashes takes no time that depends on how much of a guess is right.
    pub token: Option<Hash>,
    /// The queue. A request holds a place from before its body is read until its work is done,
    /// which is what bounds the server's memory.
    pub places: Arc<Semaphore>,
    pub read_timeout: Duration,
    pub metrics: Metrics,
}

type Shared = State<Arc<Service>>;

pub fn router(service: Service) -> Router {
    let service = Arc::new(service);
    Router::new()
        .route("/health", get("ok\n"))
        .route("/metrics", get(metrics))
        .route("/v1/card", get(async |service: Shared| service.server.card().as_bytes().to_vec()))
        .route("/v1/keys/{hash}", put(upload).head(probe))
        .route("/v1/keys/{hash}/query", post(query))
        .fallback(async || Refusal::new(StatusCode::NOT_FOUND, "there is no such route: start at /v1/card"))
        .layer(middleware::from_fn_with_state(service.clone(), guard))
        .with_state(service)
}

/// Checks the token, and logs each request by its route alone.
async fn guard(service: Shared, request: Request, next: Next) -> Response {
    let route = match request.uri().path().split('/').collect::<Vec<_>>()[..] {
        ["", "health"] => "health",
        ["", "metrics"] => "metrics",
        ["", "v1", "card"] => "card",
        ["", "v1", "keys", _] => "keys",
        ["", "v1", "keys", _, "query"] => "query",
        _ => "other",
    };
    let offered =
        request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let offered = offered
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| Hash::of(token.trim().as_bytes()));
    let start = Instant::now();
    let response = if route == "health" || service.token.is_none() || service.token == offered {
        next.run(request).await
    } else {
        body::discard(request.into_body()).await;
        Refusal::new(StatusCode::UNAUTHORIZED, "the bearer token is missing or wrong").into_response()
    };
    service.metrics.answered(route, response.status());
    if !(["health", "metrics"].contains(&route) && response.status().is_success()) {
        say(format_args!("{route} {} {} ms", response.status().as_u16(), start.elapsed().as_millis()));
    }
    response
}

async fn metrics(service: Shared) -> Result<impl IntoResponse, Refusal> {
    let text = service
        .metrics
        .text(service.places.available_permits(), service.store.count_loaded())
        .map_err(Refusal::internal)?;
    Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}

fn hash(text: &str) -> Result<Hash, Refusal> {
    Hash::parse(text).ok_or(Refusal::new(
        StatusCode::BAD_REQUEST,
        "keys are named by their SHA-256, in 64 hexadecimal digits",
    ))
}

fn unknown_keys() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "the server does not have these keys: upload them")
}

async fn probe(service: Shared, Path(name): Path<String>) -> Result<(), Refusal> {
    if service.store.has(&hash(&name)?) { Ok(()) } else { Err(unknown_keys()) }
}

async fn upload(service: Shared, Path(name): Path<String>, body: Body) -> Result<StatusCode, Refusal> {
    queued(service, &name, body, Kind::Keys, |service, hash, bytes| {
        let keys = service.server.load_keys(&bytes)?;
        if Hash::of(&bytes) != hash {
            return Err(Refusal::new(
                StatusCode::BAD_REQUEST,
                "the keys do not have the SHA-256 hash that the URL gives",
            ));
        }
        service.store.put(hash, &bytes, keys).map(|()| StatusCode::CREATED).map_err(Refusal::internal)
    })
    .await
}

async fn query(service: Shared, Path(name): Path<String>, body: Body) -> Result<Vec<u8>, Refusal> {
    queued(service, &name, body, Kind::Query, |service, hash, bytes| {
        let (keys, start) =
            (service.store.get(&hash, &service.server)?.ok_or_else(unknown_keys)?, Instant::now());
        Ok(service.server.evaluate(&keys, &bytes).inspect(|_| service.metrics.evaluated(start.elapsed()))?)
    })
    .await
}

/// Admits a request to the queue, reads its message, and waits for its turn to `work`.
async fn queued<T: Send + 'static>(
    State(service): Shared,
    name: &str,
    mut body: Body,
    kind: Kind,
    work: fn(&Service, Hash, Vec<u8>) -> Result<T, Refusal>,
) -> Result<T, Refusal> {
    let admit = async {
        let hash = hash(name)?;
        let busy = |_| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the server is busy: try again");
        let place = service.places.clone().try_acquire_owned().map_err(busy)?;
        Ok((
            hash,
            place,
            body::read(&mut body, &service.server.card().view(), kind, service.read_timeout).await?,
        ))
    };
    match admit.await {
        Ok((hash, place, bytes)) => {
            let turn = tokio::task::spawn_blocking(move || (work(&service, hash, bytes), place).0);
            turn.await.map_err(Refusal::internal)?
        }
        Err(refusal) => {
            body::discard(body).await;
            Err(refusal)
        }
    }
}
