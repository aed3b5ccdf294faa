//! Keys in an S3 bucket. Only the store's own word that an object is not there counts as that. Any
//! other failure is a 503, so that no client is sent to upload what may be there already.

mod uploads;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::body::Bytes;
use axum::http::StatusCode;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use object_store::{ClientConfigKey, GetOptions, GetResult, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::sync::Semaphore;

use crate::Error;
use crate::http::hash::{Hash, SUFFIX};
use crate::http::service::refusal::Refusal;
use crate::http::text::{one_line, with_sources};
use crate::http::url::{is_secure, web_url};

/// Clients try again by themselves, and a request that waits here holds a place in the queue.
const RETRIES: usize = 2;
const RETRY_WITHIN: Duration = Duration::from_secs(2);
/// How long a call may take, unless `AWS_TIMEOUT` says otherwise.
const TIMEOUT: &str = "10s";

pub struct Bucket {
    store: AmazonS3,
    prefix: Path,
    key_bytes: u64,
    /// Whether the last call failed. Then only one at a time goes to the store, so that a store that
    /// hangs leaves the queue to the clients whose keys are at hand.
    is_down: AtomicBool,
    trial: Semaphore,
    log: fn(&str),
}

impl Bucket {
    /// A store that refuses is an error. One that gives no answer may be back soon, and gets a note.
    pub async fn open(url: &str, key_bytes: u64, log: fn(&str)) -> Result<Self, Error> {
        let refuse = |cause: &str| Error::serve(format!("the key store {url} cannot be used: {cause}"));
        let (store, prefix) = configured(url).map_err(|cause| refuse(&cause))?;
        let bucket = Self { store, prefix, key_bytes, is_down: false.into(), trial: Semaphore::new(1), log };
        let hash = Hash::of(&[]);
        match bucket.find(&hash, first_byte()).await {
            Ok(_) => {}
            Err(error @ object_store::Error::Generic { .. }) => {
                log(&format!("note: the key store {url} fails for now: {}", described(&error, &hash)));
            }
            Err(error) => return Err(refuse(&described(&error, &hash))),
        }
        Ok(bucket)
    }

    /// The answer to a HEAD has no body, and so would not say what was not found.
    pub async fn has(&self, hash: &Hash) -> Result<bool, Refusal> {
        Ok(self.call(hash, self.find(hash, first_byte())).await?.is_some())
    }

    pub async fn put(&self, hash: &Hash, message: Bytes) -> Result<(), Refusal> {
        self.call(hash, self.store.put(&self.path(hash), message.into())).await.map(drop)
    }

    /// A damaged object counts as none. The upload that follows replaces it.
    pub async fn get(&self, hash: &Hash) -> Result<Option<Bytes>, Refusal> {
        let download = async {
            match self.find(hash, GetOptions::default()).await? {
                Some(object) => object.bytes().await.map(Some),
                None => Ok(None),
            }
        };
        let Some(message) = self.call(hash, download).await? else { return Ok(None) };
        let copy = message.clone();
        if tokio::task::spawn_blocking(move || Hash::of(&copy)).await.map_err(Refusal::internal)? != *hash {
            (self.log)(&format!("note: passing over {} in the key store, which is damaged", self.path(hash)));
            return Ok(None);
        }
        Ok(Some(message))
    }

    fn path(&self, hash: &Hash) -> Path {
        self.prefix.clone().join(format!("{hash}{SUFFIX}"))
    }

    /// An object that has the size of this card's keys.
    async fn find(&self, hash: &Hash, options: GetOptions) -> object_store::Result<Option<GetResult>> {
        match self.store.get_opts(&self.path(hash), options).await {
            Ok(object) => Ok((object.meta.size == self.key_bytes).then_some(object)),
            Err(error) if is_absent(&error) => Ok(None),
            // An empty object has no first byte.
            Err(error) if error.to_string().contains("InvalidRange") => Ok(None),
            Err(error) => Err(error),
        }
    }

    async fn call<T>(
        &self,
        hash: &Hash,
        call: impl Future<Output = object_store::Result<T>>,
    ) -> Result<T, Refusal> {
        let unavailable = || {
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the server cannot reach its key store: try again")
        };
        let trial = self.is_down.load(Relaxed).then(|| self.trial.try_acquire());
        let _trial = trial.transpose().map_err(|_| unavailable())?;
        let outcome = call.await;
        self.is_down.store(outcome.is_err(), Relaxed);
        outcome.map_err(|error| {
            unavailable().because(format_args!("the key store: {}", described(&error, hash)))
        })
    }
}

/// The bucket of a URL, as the AWS variables describe it, and the prefix within it.
fn configured(url: &str) -> Result<(AmazonS3, Path), String> {
    let place = url.strip_prefix("s3://").map(|place| place.split_once('/').unwrap_or((place, "")));
    let is_name = |name: &str| {
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
    };
    let (name, prefix) = place.filter(|(name, _)| is_name(name)).ok_or("expected s3://BUCKET/PREFIX")?;
    let prefix = Path::parse(prefix).map_err(|error| error.to_string())?;

    let retry = RetryConfig { max_retries: RETRIES, retry_timeout: RETRY_WITHIN, ..RetryConfig::default() };
    let mut builder = AmazonS3Builder::from_env().with_bucket_name(name).with_retry(retry);
    // Not every store has the call that deletes many objects, and its refusals come with a 200.
    builder = builder.with_disable_bulk_delete(true);
    if std::env::var_os("AWS_TIMEOUT").is_none() {
        builder = builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), TIMEOUT);
    }
    // As for AWS's own tools, naming a plain endpoint is enough to use it. Keys are public.
    let endpoint = [AmazonS3ConfigKey::S3Endpoint, AmazonS3ConfigKey::Endpoint];
    if let Some(endpoint) = endpoint.iter().find_map(|key| builder.get_config_value(key)) {
        let parsed = web_url(&endpoint).map_err(|cause| format!("the endpoint {endpoint:?}: {cause}"))?;
        if !is_secure(&parsed) && std::env::var_os("AWS_ALLOW_HTTP").is_none() {
            builder = builder.with_allow_http(true);
        }
    }
    Ok((builder.build().map_err(|error| error.to_string())?, prefix))
}

/// A missing bucket is a 404 too, and so is many a gateway with nothing behind it.
fn is_absent(error: &object_store::Error) -> bool {
    matches!(error, object_store::Error::NotFound { source, .. } if source.to_string().contains("NoSuchKey"))
}

fn first_byte() -> GetOptions {
    GetOptions { range: Some((0..1).into()), ..GetOptions::default() }
}

/// The store's own code and message, if it gave any. A hash names a client, and stays out of the log.
fn described(error: &object_store::Error, hash: &Hash) -> String {
    let text = with_sources(error).replace(&hash.to_string(), "HASH");
    let element = |name| Some(text.split_once(&format!("<{name}>"))?.1.split_once('<')?.0);
    let own_words = element("Code").map(|code| format!("{code}: {}", element("Message").unwrap_or_default()));
    one_line(own_words.as_ref().unwrap_or(&text).as_bytes())
}
