//! The parts of a URL, and its origin, which is what a client's key is bound to.

use std::fmt;
use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD, Engine};
use hyper::Uri;
use percent_encoding::percent_decode_str;

use crate::{Card, Secret};

/// The URL of a server or of a proxy. It displays without its credentials.
#[derive(Clone)]
pub struct Url {
    pub scheme: String,
    pub credentials: Option<Credentials>,
    /// In lower case, and in brackets if it is an IPv6 address.
    host: String,
    pub port: u16,
    /// With no slash at its end.
    pub path: String,
}

#[derive(Clone)]
pub struct Credentials {
    pub user: String,
    pub password: String,
}

/// A scheme, a host and a port, written as a browser would.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin(String);

fn web_port(scheme: &str) -> Option<u16> {
    match scheme {
        "http" => Some(80),
        "https" => Some(443),
        _ => None,
    }
}

impl Url {
    /// Reads a URL with any scheme.
    pub fn parse(url: &str, default_port: u16) -> Result<Self, String> {
        let uri: Uri = url.parse().map_err(|error| format!("it is no URL: {error}"))?;
        let authority = uri.authority().filter(|authority| !authority.host().is_empty());
        let authority = authority.ok_or("the URL has no host")?;
        let has_no_port = authority.as_str().trim_end_matches(':').ends_with(authority.host());
        let port = authority.port_u16().or(has_no_port.then_some(default_port));
        Ok(Self {
            scheme: uri.scheme_str().unwrap_or_default().to_ascii_lowercase(),
            credentials: authority.as_str().rsplit_once('@').map(|(before, _)| Credentials::parse(before)),
            host: authority.host().to_ascii_lowercase(),
            port: port.ok_or("the URL's port is no number up to 65535")?,
            path: uri.path().trim_end_matches('/').into(),
        })
    }

    /// Reads the URL of a server or of a page.
    pub fn of_web(url: &str) -> Result<Self, String> {
        let port = url.split_once("://").and_then(|(scheme, _)| web_port(scheme));
        Self::parse(url, port.ok_or("a URL starts with http:// or https://")?)
    }

    pub fn is_secure(&self) -> bool {
        self.scheme == "https"
    }

    pub fn is_loopback(&self) -> bool {
        super::loopback::is_host(&self.host)
    }

    /// A name or an address, with no brackets.
    pub fn host(&self) -> &str {
        self.host.trim_matches(['[', ']'])
    }

    pub fn host_and_port(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    /// The host, with the port unless that is the scheme's own.
    pub fn authority(&self) -> String {
        if web_port(&self.scheme) == Some(self.port) { self.host.clone() } else { self.host_and_port() }
    }

    pub fn origin(&self) -> Origin {
        Origin(format!("{}://{}", self.scheme, self.authority()))
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.origin(), self.path)
    }
}

impl Credentials {
    fn parse(text: &str) -> Self {
        let (user, password) = text.split_once(':').unwrap_or((text, ""));
        let [user, password] =
            [user, password].map(|part| percent_decode_str(part).decode_utf8_lossy().into());
        Self { user, password }
    }

    /// The value of an `Authorization` or `Proxy-Authorization` header.
    pub fn basic(&self) -> String {
        format!("Basic {}", BASE64_STANDARD.encode(format!("{}:{}", self.user, self.password)))
    }
}

impl Origin {
    /// The secret to use with this origin's server.
    pub fn bind(&self, secret: &Secret, card: &Card) -> Secret {
        secret.for_origin(&self.0, &card.view())
    }
}

impl FromStr for Origin {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        Url::of_web(url).map(|url| url.origin())
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
