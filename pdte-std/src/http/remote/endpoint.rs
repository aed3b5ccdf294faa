//! A server, and the way to it.

use std::fmt::Display;
use std::time::Duration;

use reqwest::redirect::Policy;
use reqwest::{Client, Method, Proxy, RequestBuilder};
use rustls::ClientConfig;
use url::{Position, Url};

use super::failure::Failure;
use super::notice::{Notice, Tell, announce};
use super::options::RemoteOptions;
use super::{proxy, tls};
use crate::http::url::{Origin, is_secure, shown, web_url};
use crate::http::{loopback, token};
use crate::{Error, Remedy, RemoteKind};

/// How long connecting may take, handshakes included.
const CONNECT_WITHIN: Duration = Duration::from_secs(30);

/// It holds no connection and no thread, so it outlives a fork.
#[derive(Clone)]
pub struct Endpoint {
    server: Url,
    token: Option<String>,
    proxy: Option<Url>,
    tls: ClientConfig,
    pub timeout: Duration,
}

impl Endpoint {
    pub fn new(url: &str, options: &RemoteOptions, tell: Tell) -> Result<Self, Error> {
        let refuse = |cause| Error::settings(format!("the server's URL cannot be used: {cause}"));
        let server = web_url(url).map_err(refuse)?;
        if !server[Position::AfterPath..].is_empty() {
            return Err(refuse("routes follow it, so it can have no ? or #".into()));
        }
        let proxy = proxy::for_server(&server, &proxy::variable)?;
        if proxy.is_none() && proxy::is_unread(&server, &proxy::variable) {
            announce(tell, Notice::UnreadProxy)?;
        }
        let token = options.token.as_deref().map(token::checked).transpose()?.map(String::from);
        let has_credentials = token.is_some() || server.authority().contains('@');
        if has_credentials && !(is_secure(&server) || loopback::is_url(&server) || options.allow_http) {
            let cause = format!("the token or password would go to {} in the clear", shown(&server));
            return Err(Error::Settings(Remedy::AllowHttp.settles(cause)));
        }
        let tls = tls::config(options.ca_cert.as_deref(), proxy.iter().chain([&server]).any(is_secure))
            .map_err(|cause| Error::settings(format!("the certificates cannot be used: {cause}")))?;
        Ok(Self { server, token, proxy, tls, timeout: options.timeout })
    }

    pub fn origin(&self) -> Origin {
        Origin::of(&self.server)
    }

    /// A client with no connections yet. It reads no variables, and follows no redirect.
    pub fn client(&self) -> reqwest::Result<Client> {
        let mut builder = Client::builder()
            .user_agent(concat!("pdte/", env!("CARGO_PKG_VERSION")))
            .tls_backend_preconfigured(self.tls.clone())
            .connect_timeout(CONNECT_WITHIN)
            .redirect(Policy::none())
            .no_proxy();
        if let Some(proxy) = &self.proxy {
            builder = builder.proxy(Proxy::all(proxy.clone())?);
        }
        builder.build()
    }

    /// A request with the token, or else with the URL's user and password, which reqwest makes a header of.
    pub fn request(&self, client: &Client, method: Method, route: &str) -> RequestBuilder {
        match &self.token {
            Some(token) => client.request(method, shown(&self.server) + route).bearer_auth(token),
            None => client.request(method, format!("{}{route}", self.server.as_str().trim_end_matches('/'))),
        }
    }

    /// The error for the last try of a request with a body of `sent` bytes.
    pub fn give_up(&self, failure: &Failure, sent: usize) -> Error {
        let way = self.proxy.as_ref().map(|proxy| format!(" (through the proxy {})", shown(proxy)));
        Error::Remote {
            kind: failure.kind(),
            status: failure.status(),
            cause: format!("{}{}{}", shown(&self.server), way.unwrap_or_default(), failure.describe(sent)),
            is_upload: false,
        }
    }

    /// The error for a message that came whole, but that the client refuses.
    pub fn blame(&self, message: &str, error: Error) -> Error {
        let kind = match error {
            Error::Protocol(error) => RemoteKind::Protocol(error),
            _ => RemoteKind::BadAnswer,
        };
        self.wrong(message, kind, error)
    }

    /// The error for a message with any fault.
    pub fn wrong(&self, message: &str, kind: RemoteKind, fault: impl Display) -> Error {
        let cause = format!("the {message} from {}: {fault}", shown(&self.server));
        Error::Remote { kind, status: None, cause, is_upload: false }
    }
}
