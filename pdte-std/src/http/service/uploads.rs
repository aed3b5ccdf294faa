//! The routes for keys that come in parts. They are [tus]'s, with its creation and termination, and a last one that
//! gives the keys' hash.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{head, post, put};
use pdte_nostd::{Error, Header, Kind};
use rand::RngCore;

use super::body;
use super::names::{Named, Upload, unknown_upload};
use super::refusal::Refusal;
use super::state::{Service, Shared, in_place};
use crate::http::hash::Hash;
use crate::http::tus;

/// Sixteen random bytes take no fewer characters.
const SHORTEST_NAME: usize = 22;
const MOST_PART_BYTES: u64 = 4 << 20;
/// The most of a part that is held before it is stored, and for how long. A server that is killed loses no more.
const HELD_BYTES: usize = tus::PART_BYTES;
const HELD_FOR: Duration = Duration::from_secs(10);

pub fn router() -> Router<Arc<Service>> {
    let abilities = [("tus-version", tus::VERSION), ("tus-extension", "creation,termination")];
    Router::new()
        .route("/v1/uploads", post(start).options((StatusCode::NO_CONTENT, abilities)))
        .route("/v1/uploads/{pdte_upload}", head(offset).patch(part).delete(give_up).post(overridden))
        .route("/v1/uploads/{pdte_upload}/{pdte_keys}", put(finish).post(finish))
        .route_layer(middleware::from_fn(agree_on_version))
}

/// A request that names no version is taken for this one.
async fn agree_on_version(request: Request, next: Next) -> Response {
    let mut response = if request.headers().get(tus::RESUMABLE).is_none_or(|version| version == tus::VERSION)
    {
        next.run(request).await
    } else {
        let refusal =
            Refusal::new(StatusCode::PRECONDITION_FAILED, "the server speaks only version 1.0.0 of tus");
        ([("tus-version", tus::VERSION)], body::refuse(request.into_body(), refusal)).into_response()
    };
    response.headers_mut().insert(tus::RESUMABLE, HeaderValue::from_static(tus::VERSION));
    response
}

fn conflict(has: u64) -> Refusal {
    Refusal::new(
        StatusCode::CONFLICT,
        &format!("the server has {has} bytes of this upload: go on from there"),
    )
}

fn key_bytes(service: &Service) -> u64 {
    service.server.card().view().key_bytes()
}

async fn stored_bytes(service: &Service, id: &Hash) -> Result<u64, Refusal> {
    service.store.uploads.bytes_of(id).await?.ok_or_else(unknown_upload)
}

async fn start(service: Shared, headers: HeaderMap) -> Result<impl IntoResponse, Refusal> {
    let length = key_bytes(&service);
    match tus::bytes_in(&headers, tus::LENGTH) {
        Some(given) if given == length => {}
        Some(given) if given > length => return Err(Error::Oversized(length).into()),
        _ => {
            let cause = format!("Upload-Length has to be {length}, the size of this card's keys");
            return Err(Refusal::new(StatusCode::BAD_REQUEST, &cause));
        }
    }
    let mut drawn = [0; 32];
    rand::rng().fill_bytes(&mut drawn);
    let name = headers.get(tus::IDEMPOTENCY_KEY);
    if name.is_some_and(|name| name.len() < SHORTEST_NAME) {
        let cause = format!(
            "an Idempotency-Key is no other client's, so it takes {SHORTEST_NAME} characters or more"
        );
        return Err(Refusal::new(StatusCode::BAD_REQUEST, &cause));
    }
    let keys_id = service.server.card().view().keys_id().to_string();
    let id = Hash::of(&[keys_id.as_bytes(), name.map_or(&drawn[..], HeaderValue::as_bytes)].concat());
    let has = service.store.uploads.start(&id).await?;
    // A relative path stays right behind a proxy, and where the routes are nested.
    Ok((StatusCode::CREATED, [(header::LOCATION, format!("uploads/{id}")), (tus::OFFSET, has.to_string())]))
}

async fn offset(service: Shared, Path(upload): Path<Upload>) -> Result<impl IntoResponse, Refusal> {
    let has = stored_bytes(&service, &upload.id()?).await?;
    Ok(([(tus::OFFSET, has), (tus::LENGTH, key_bytes(&service))], [(header::CACHE_CONTROL, "no-store")]))
}

/// For a client that cannot send every method.
async fn overridden(service: Shared, upload: Path<Upload>, headers: HeaderMap, body: Body) -> Response {
    match headers.get("x-http-method-override").map(HeaderValue::as_bytes) {
        Some(b"HEAD") => offset(service, upload).await.into_response(),
        Some(b"PATCH") => part(service, upload, headers, body).await,
        Some(b"DELETE") => give_up(service, upload).await.into_response(),
        _ => body::refuse(body, Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "a part is sent by PATCH")),
    }
}

async fn give_up(service: Shared, Path(upload): Path<Upload>) -> Result<StatusCode, Refusal> {
    let id = upload.id()?;
    stored_bytes(&service, &id).await?;
    service.store.uploads.remove(&id).await.map(|()| StatusCode::NO_CONTENT)
}

/// In a task of its own, what came of a part is stored even if the client leaves.
async fn part(
    State(service): Shared,
    Path(upload): Path<Upload>,
    headers: HeaderMap,
    mut body: Body,
) -> Response {
    let task = tokio::spawn(async move {
        match receive(&service, &upload, &headers, &mut body).await {
            Ok(has) => (StatusCode::NO_CONTENT, [(tus::OFFSET, has)]).into_response(),
            Err(refusal) => body::refuse(body, refusal),
        }
    });
    task.await.map_err(Refusal::internal).into_response()
}

/// Stores as much of a part as comes, and gives the offset after it.
async fn receive(
    service: &Service,
    upload: &Upload,
    headers: &HeaderMap,
    body: &mut Body,
) -> Result<u64, Refusal> {
    let (id, mut offset) = (upload.id()?, offset_of_part(headers)?);
    let mut arrival = service.admission.for_storing(HELD_BYTES as u64)?;
    match stored_bytes(service, &id).await? {
        has if has == offset => {}
        has => return Err(conflict(has)),
    }
    let (start, length) = (offset, key_bytes(service));
    let check_end = |end: u64| match end {
        _ if end > length => Err(Error::Oversized(length).into()),
        _ if end - start > MOST_PART_BYTES => Err(Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            &format!("a part has at most {MOST_PART_BYTES} bytes"),
        )),
        _ => Ok(()),
    };
    check_end(start.saturating_add(body.size_hint().lower()))?;

    let (mut held, mut held_since) = (Vec::new(), Instant::now());
    loop {
        let next = arrival.next(body).await;
        if let Ok(Some(more)) = &next {
            held.extend_from_slice(more);
            check_end(offset + held.len() as u64)?;
            arrival.step_aside_if_slow(HELD_BYTES as u64);
        }
        let is_over = !matches!(next, Ok(Some(_)));
        let is_due = is_over || held.len() >= HELD_BYTES || held_since.elapsed() > HELD_FOR;
        if is_due && !held.is_empty() {
            offset = store(service, &id, offset, mem::take(&mut held)).await?;
            held_since = Instant::now();
        }
        if is_over {
            return next.map(|_| offset);
        }
    }
}

fn offset_of_part(headers: &HeaderMap) -> Result<u64, Refusal> {
    if headers.get(header::CONTENT_TYPE).is_none_or(|given| given != tus::PART_TYPE) {
        let cause = format!("a part has the Content-Type {}", tus::PART_TYPE);
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, &cause));
    }
    let unplaced = || Refusal::new(StatusCode::BAD_REQUEST, "a part needs an Upload-Offset, in bytes");
    tus::bytes_in(headers, tus::OFFSET).ok_or_else(unplaced)
}

/// Stores bytes at an offset, and gives that of their end. Keys for another card are refused by their start.
async fn store(service: &Service, id: &Hash, offset: u64, bytes: Vec<u8>) -> Result<u64, Refusal> {
    if offset == 0 && bytes.len() >= Header::BYTES {
        Header::parse(&bytes, Kind::Keys)?.message_bytes(&service.server.card().view())?;
    }
    let end = offset + bytes.len() as u64;
    match service.store.uploads.extend(id, offset, bytes.into()).await?.ok_or_else(unknown_upload)? {
        has if has < end => Err(conflict(has)),
        _ => Ok(end),
    }
}

/// Makes keys of a whole upload. It may be asked again, since its answer may have been lost.
async fn finish(
    State(service): Shared,
    Path(upload): Path<Upload>,
    Path(keys): Path<Named>,
) -> Result<StatusCode, Refusal> {
    let (id, hash) = (upload.id()?, keys.hash()?);
    in_place(service.admission.place()?, async move {
        let uploads = &service.store.uploads;
        let outcome = match uploads.read(&id).await? {
            Some(message) if message.len() as u64 >= key_bytes(&service) => {
                service.keep_keys(hash, message).await
            }
            // Another request may be removing it just now.
            _ if service.store.has(&hash).await? => return Ok(StatusCode::CREATED),
            Some(start) => return Err(conflict(start.len() as u64)),
            None => return Err(unknown_upload()),
        };
        if outcome.as_ref().err().is_none_or(Refusal::is_final) {
            uploads.remove(&id).await?;
        }
        outcome.map(|()| StatusCode::CREATED)
    })
    .await
}
