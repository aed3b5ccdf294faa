//! Request bodies, bounded in size and in time.

use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use http_body_util::BodyExt;
use pdte_nostd::{Card, Error, Header, Kind};
use tokio::time::{Instant, timeout, timeout_at};

use super::refusal::Refusal;

/// The slowest upload that keeps its place in the queue, in bytes a second.
const SLOWEST: f64 = 16_000.0;

/// Reads one message, and stops as soon as it is longer than its header and the card allow.
pub async fn read(body: &mut Body, card: &Card<'_>, kind: Kind, pause: Duration) -> Result<Vec<u8>, Refusal> {
    let (start, mut bytes, mut size) = (Instant::now(), Vec::new(), None);
    loop {
        let deadline = pause
            + Instant::now().duration_since(start).min(Duration::from_secs_f64(bytes.len() as f64 / SLOWEST));
        let frame = match timeout_at(start + deadline, body.frame()).await {
            Err(_) => return Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the message came too slowly")),
            Ok(Some(Err(_))) => return Err(Error::Truncated.into()),
            Ok(Some(Ok(frame))) => frame,
            Ok(None) => break,
        };
        bytes.extend_from_slice(&frame.into_data().unwrap_or_default());
        if size.is_none() && bytes.len() >= Header::BYTES {
            size = Some(Header::parse(&bytes, kind)?.message_bytes(card)?);
        }
        if let Some(size) = size.filter(|&size| bytes.len() as u64 > size) {
            return Err(Error::Oversized(size).into());
        }
    }
    kind_and_length(&bytes, kind, size).map(|()| bytes).map_err(Refusal::from)
}

fn kind_and_length(bytes: &[u8], kind: Kind, size: Option<u64>) -> Result<(), Error> {
    Header::parse(bytes, kind)?;
    if size == Some(bytes.len() as u64) { Ok(()) } else { Err(Error::Truncated) }
}

/// Reads and drops what is left of a refused body, for a moment. Closing on a client that is still
/// sending would reset the connection, and lose the refusal.
pub async fn discard(mut body: Body) {
    let drain =
        async { while let Ok(Some(Ok(_))) = timeout(Duration::from_millis(500), body.frame()).await {} };
    drop(timeout(Duration::from_secs(5), drain).await);
}
