//! One request and its answer.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::BodyExt;
use http_body_util::channel::Channel;
use hyper::body::{Bytes, Incoming};
use hyper::http::request;
use hyper::{Response, StatusCode, header};
use tokio::sync::Notify;

use super::dial::Connection;
use super::failure::Failure;

/// How long a body waits for `100 Continue`, which an old proxy never sends.
const CONTINUE_WITHIN: Duration = Duration::from_secs(1);
/// What a server may say beside or in place of a message.
pub const SPARE_BYTES: u64 = 64 << 10;

/// The body of a successful answer, of at most `most` bytes. With `asks_first`, the request's own body
/// is not sent if a refusal comes before `100 Continue`.
pub async fn exchange(
    connection: &mut Connection,
    mut head: request::Builder,
    body: Bytes,
    asks_first: bool,
    most: u64,
) -> Result<Vec<u8>, Failure> {
    if !body.is_empty() {
        head = head
            .header(header::CONTENT_TYPE, "application/octet-stream")
            .header(header::CONTENT_LENGTH, body.len());
    }
    if asks_first {
        head = head.header(header::EXPECT, "100-continue");
    }
    let ((mut sender, channel), invitation) = (Channel::new(1), Arc::new(Notify::new()));
    let (mut request, inviter) = (head.body(channel)?, invitation.clone());
    hyper::ext::on_informational(&mut request, move |interim| {
        if interim.status() == StatusCode::CONTINUE {
            inviter.notify_one();
        }
    });
    // This outlives the reading of a refusal: a body that ended early would end the connection too.
    let mut send_body = pin!(async move {
        if asks_first {
            drop(tokio::time::timeout(CONTINUE_WITHIN, invitation.notified()).await);
        }
        drop(sender.send_data(body).await);
    });
    let mut response = pin!(connection.send_request(request));
    let response = tokio::select! {
        early = &mut response => early?,
        () = &mut send_body => response.await?,
    };
    if !response.status().is_success() {
        return Err(Failure::refusal(response).await);
    }
    let mut bytes = Vec::new();
    read(response, most + SPARE_BYTES, &mut bytes).await.map(|()| bytes)
}

/// Reads a body into `bytes`, and stops once it is longer than `most`.
pub async fn read(mut response: Response<Incoming>, most: u64, bytes: &mut Vec<u8>) -> Result<(), Failure> {
    while let Some(frame) = response.frame().await {
        bytes.extend_from_slice(&frame?.into_data().unwrap_or_default());
        if bytes.len() as u64 > most {
            return Err(Failure::Hopeless(format!("its answer is longer than the limit of {most} bytes")));
        }
    }
    Ok(())
}
