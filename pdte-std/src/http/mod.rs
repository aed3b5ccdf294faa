//! The protocol over HTTP: a [`router`] to mount in an axum service, and a [`Remote`] client of it.
//!
//! ```
//! use pdte_std::http::{Remote, RemoteOptions, RouterOptions, router};
//! use pdte_std::{Model, Server, Settings, Value};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let model = Model::from_bytes(br#"{"type": "split", "feature": 0, "threshold": 100,
//!     "left": {"type": "leaf", "value": 7}, "right": {"type": "leaf", "value": 9}}"#)?;
//! let mut settings = Settings::default();
//! settings.features = Some(1);
//! let routes = router(Server::new(&model, &settings)?, &RouterOptions::default()).await?;
//!
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
//! let url = format!("http://{}/model", listener.local_addr()?);
//! tokio::spawn(axum::serve(listener, axum::Router::new().nest("/model", routes)).into_future());
//!
//! let ask = move || Remote::connect(&url, &RemoteOptions::default())?.predict(&[Value::from(200u64)]);
//! assert_eq!(tokio::task::spawn_blocking(ask).await??[0].integers(), [9]);
//! # Ok(())
//! # }
//! ```

mod hash;
mod loopback;
mod remote;
mod service;
mod token;
mod url;

#[doc(hidden)]
pub use remote::Notice;
pub use remote::{Remote, RemoteOptions};
#[doc(hidden)]
pub use service::{Listener, Stop};
pub use service::{RouterOptions, router};
#[doc(hidden)]
pub use token::from_environment as token_from_environment;
#[doc(hidden)]
pub use url::Origin;

/// Another party's text as one short line, which cannot steer a terminal.
fn one_line(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let words = text.split(|letter: char| letter.is_whitespace() || letter.is_control());
    Vec::from_iter(words.filter(|word| !word.is_empty())).join(" ").chars().take(300).collect()
}

/// An error with those of its sources that it does not quote already.
fn with_sources(error: &dyn std::error::Error) -> String {
    let sources = std::iter::successors(error.source(), |source| source.source()).map(ToString::to_string);
    sources.fold(error.to_string(), |text, source| match text.contains(&source) {
        true => text,
        false => format!("{text}: {source}"),
    })
}
