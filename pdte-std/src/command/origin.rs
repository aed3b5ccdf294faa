//! The origin of a URL, which is what a client's key is bound to.

use std::str::FromStr;

use ureq::http::Uri;

use crate::{Card, Secret};

/// A scheme, a host and a port, written as a browser would.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin(String);

impl Origin {
    /// The secret to use with this origin's server.
    pub fn bind(&self, secret: &Secret, card: &Card) -> Secret {
        secret.for_origin(&self.0, &card.view())
    }
}

impl FromStr for Origin {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let (scheme, default_port) = match url.split_once("://") {
            Some((scheme @ "http", _)) => (scheme, 80),
            Some((scheme @ "https", _)) => (scheme, 443),
            _ => return Err("a URL starts with http:// or https://".into()),
        };
        let uri: Uri = url.parse().map_err(|error| format!("it is no URL: {error}"))?;
        let authority = uri.authority().filter(|authority| !authority.host().is_empty());
        let authority = authority.ok_or("the URL has no host")?;
        let has_no_port = authority.as_str().trim_end_matches(':').ends_with(authority.host());
        let host = authority.host().to_ascii_lowercase();
        match authority.port_u16() {
            None if !has_no_port => Err("the URL's port is no number up to 65535".into()),
            Some(port) if port != default_port => Ok(Self(format!("{scheme}://{host}:{port}"))),
            _ => Ok(Self(format!("{scheme}://{host}"))),
        }
    }
}
