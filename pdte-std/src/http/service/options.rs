//! What the owner of a service may choose.

use std::io::{self, Write};
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use crate::http::loopback;
use crate::{Error, Remedy};

/// How to serve over HTTP. Start from the default and set what matters. The fields are the flags of
/// `pdte serve`, with sizes in bytes.
#[derive(Clone)]
#[non_exhaustive]
pub struct RouterOptions {
    /// The bearer token that every route but `/health` needs.
    pub token: Option<String>,
    /// With no token, still answer a request for another host than this machine's loopback. Without it, a
    /// page whose name was made to lead here gets nothing.
    pub public: bool,
    /// The origins whose pages may call the routes, or `*` for any. By default none.
    pub allow_origins: Vec<String>,
    /// The folder to keep clients' keys in, which replicas may share.
    pub key_dir: Option<PathBuf>,
    /// The object store to keep them in, as `s3://bucket/prefix`. It needs the feature `s3`.
    pub key_store: Option<String>,
    /// The most to keep of keys in memory. By default 512 MB.
    pub key_memory: u64,
    /// The most to keep of keys in the folder. By default 10 GB.
    pub key_disk: u64,
    /// The most to keep of unfinished uploads, where the keys are kept. One always has room. By default 500 MB.
    pub upload_space: u64,
    /// The most for the queries that are evaluated side by side. One always runs. By default 2 GB.
    pub work_memory: u64,
    /// The requests that may be under way beside the first. More get a 503. By default 16.
    pub queue: u16,
    /// How long a client may pause in the middle of a request. By default 30 seconds.
    pub read_timeout: Duration,
    /// What takes each line of the log, from any thread. By default standard error.
    pub log: fn(&str),
    /// Whether the log has a line for each request, beside the server's own faults.
    pub log_requests: bool,
}

impl Default for RouterOptions {
    fn default() -> Self {
        Self {
            token: None,
            public: false,
            allow_origins: Vec::new(),
            key_dir: None,
            key_store: None,
            key_memory: 512_000_000,
            key_disk: 10_000_000_000,
            upload_space: 500_000_000,
            work_memory: 2_000_000_000,
            queue: 16,
            read_timeout: Duration::from_secs(30),
            log: |line| drop(writeln!(io::stderr(), "{line}")),
            log_requests: false,
        }
    }
}

impl RouterOptions {
    /// Whether only this machine may ask.
    pub(super) fn is_local(&self) -> bool {
        self.token.is_none() && !self.public
    }

    /// Refuses to listen where that lets anyone in, unless that is meant.
    pub(crate) fn check_address(&self, address: IpAddr) -> Result<(), Error> {
        if self.is_local() && !loopback::is_address(address) {
            let cause = format!("anyone who reaches {address} could query the model");
            return Err(Error::Settings(Remedy::SetTokenOrPublic.settles(cause)));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listening_beyond_loopback_takes_a_token_or_public() {
        let with_token = RouterOptions { token: Some("sesame".into()), ..RouterOptions::default() };
        let public = RouterOptions { public: true, ..RouterOptions::default() };
        for (address, is_loopback) in
            [("127.0.0.1", true), ("::1", true), ("0.0.0.0", false), ("::", false), ("192.0.2.1", false)]
        {
            let allows = |options: &RouterOptions| options.check_address(address.parse().unwrap()).is_ok();
            assert_eq!(
                [&RouterOptions::default(), &with_token, &public].map(allows),
                [is_loopback, true, true]
            );
        }
    }
}
