//! One request and its answer.

use std::time::Duration;

use http_body_util::channel::Channel;
use hyper::body::Bytes;
use reqwest::header::{self, HeaderMap, HeaderName};
use reqwest::{Body, Method, RequestBuilder, Response};

use super::failure::{Failure, Refusal};
use crate::RemoteKind;

/// What a server may say beside or in place of a message.
const SPARE_BYTES: u64 = 64 << 10;
/// How much of a body is written between two looks for an answer.
const PIECE_BYTES: usize = 64 << 10;
/// How long the text of a refusal may take. Its status says enough without.
const TEXT_WITHIN: Duration = Duration::from_secs(2);

pub struct Request {
    pub method: Method,
    pub route: String,
    headers: Vec<(HeaderName, String)>,
    pub body: Bytes,
    /// The most that the answer's body is expected to take.
    most: u64,
}

/// A successful answer.
pub struct Answer {
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Request {
    pub fn new(method: Method, route: &str) -> Self {
        Self { method, route: route.into(), headers: Vec::new(), body: Bytes::new(), most: 0 }
    }

    pub fn with(mut self, name: HeaderName, value: impl ToString) -> Self {
        self.headers.retain(|(other, _)| *other != name);
        self.headers.push((name, value.to_string()));
        self
    }

    pub fn with_body(self, body: Bytes) -> Self {
        Self { body, ..self }.with(header::CONTENT_TYPE, "application/octet-stream")
    }

    pub fn expecting(self, most: u64) -> Self {
        Self { most, ..self }
    }

    /// Sends it once, through a builder that has its method and its URL.
    pub async fn exchange(&self, mut builder: RequestBuilder) -> Result<Answer, Failure> {
        builder = self.headers.iter().fold(builder, |builder, (name, value)| builder.header(name, value));
        if !self.method.is_safe() {
            builder = builder.header(header::CONTENT_LENGTH, self.body.len());
        }
        if !self.body.is_empty() {
            builder = builder.body(in_pieces(self.body.clone()));
        }
        let (mut response, mut body) = (builder.send().await?, Vec::new());
        if !response.status().is_success() {
            drop(tokio::time::timeout(TEXT_WITHIN, read(&mut response, SPARE_BYTES, &mut body)).await);
            return Err(Failure::Refused(Refusal::new(&response, &body)));
        }
        read(&mut response, self.most + SPARE_BYTES, &mut body).await?;
        Ok(Answer { headers: response.headers().clone(), body })
    }
}

/// A proxy that refuses a body may answer and hang up while that is still being written, and hyper drops
/// the answer once a write has failed. So before each piece the runtime gets a turn to notice an answer.
fn in_pieces(body: Bytes) -> Body {
    let (mut sender, pieces) = Channel::<Bytes>::new(1);
    tokio::spawn(async move {
        for piece in body.chunks(PIECE_BYTES) {
            tokio::task::yield_now().await;
            if sender.send_data(body.slice_ref(piece)).await.is_err() {
                return;
            }
        }
    });
    Body::wrap(pieces)
}

/// Reads a body into `bytes`, and stops once it is longer than `most`.
async fn read(response: &mut Response, most: u64, bytes: &mut Vec<u8>) -> Result<(), Failure> {
    while let Some(chunk) = response.chunk().await? {
        bytes.extend_from_slice(&chunk);
        if bytes.len() as u64 > most {
            let cause = format!("its answer is longer than the limit of {most} bytes");
            return Err(Failure::Hopeless(RemoteKind::BadAnswer, cause));
        }
    }
    Ok(())
}
