//! The words of tus 1.0.0, the protocol of resumable uploads at <https://tus.io>, which both sides use.

use axum::http::{HeaderMap, HeaderName};

pub const RESUMABLE: HeaderName = HeaderName::from_static("tus-resumable");
pub const LENGTH: HeaderName = HeaderName::from_static("upload-length");
pub const OFFSET: HeaderName = HeaderName::from_static("upload-offset");
/// No word of tus. It names an upload, so that a client that starts the same one again finds it.
pub const IDEMPOTENCY_KEY: HeaderName = HeaderName::from_static("idempotency-key");

pub const VERSION: &str = "1.0.0";
/// The media type of a part.
pub const PART_TYPE: &str = "application/offset+octet-stream";
/// What pdte's own clients send at once. It is the most that nginx takes by default.
pub const PART_BYTES: usize = 1 << 20;

/// A header's count of bytes.
pub fn bytes_in(headers: &HeaderMap, name: HeaderName) -> Option<u64> {
    headers.get(name)?.to_str().ok()?.parse().ok()
}
