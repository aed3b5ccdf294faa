//! A connection to the server: TCP, then any proxy's handshake, then TLS.

use std::sync::Arc;
use std::time::Duration;

use http_body_util::channel::Channel;
use hyper::body::Bytes;
use hyper::client::conn::http1::{self, SendRequest};
use hyper::http::request;
use hyper::{Method, Request, header};
use hyper_util::rt::TokioIo;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::TlsConnector;
use tokio_socks::tcp::{Socks4Stream, Socks5Stream};
use tokio_socks::{IntoTargetAddr, TargetAddr};

use super::failure::Failure;
use super::proxy::{Kind, Proxy};
use super::tcp::Tcp;
use crate::Error;
use crate::http::url::{Credentials, Url};

/// How long connecting may take, handshakes included.
const TIMEOUT: Duration = Duration::from_secs(30);

pub type Connection = SendRequest<Channel<Bytes>>;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The way to one server.
#[derive(Clone)]
pub struct Dialer {
    pub server: Url,
    pub proxy: Option<Proxy>,
    /// It is set up only where it is needed: a machine may have no certificates.
    tls: Option<TlsConnector>,
}

impl Dialer {
    pub fn new(server: Url, proxy: Option<Proxy>, certificates: Option<&[u8]>) -> Result<Self, Error> {
        let needs_tls = server.is_secure() || proxy.as_ref().is_some_and(|proxy| proxy.url.is_secure());
        let tls = (needs_tls || certificates.is_some()).then(|| tls(certificates)).transpose();
        let tls =
            tls.map_err(|cause| Error::Settings(format!("the certificates cannot be used: {cause}")))?;
        Ok(Self { server, proxy, tls })
    }

    /// The start of a request for a route. A proxy that forwards it gets the whole URL.
    pub fn request(&self, method: Method, route: &str) -> request::Builder {
        let request = Request::builder().method(method).header(header::HOST, self.server.authority());
        match &self.proxy {
            Some(proxy) if proxy.kind == Kind::Http && !self.server.is_secure() => {
                for_proxy(request, proxy).uri(format!("{}{route}", self.server))
            }
            _ => request.uri(format!("{}{route}", self.server.path)),
        }
    }

    pub async fn dial(&self) -> Result<Connection, Failure> {
        let dial = async {
            let stream = match &self.proxy {
                Some(proxy) => self.through(proxy).await?,
                None => reach(&self.server).await?,
            };
            speak_http(self.secured(stream, &self.server).await?).await
        };
        let late = |_| Failure::Unreachable(format!("no connection within {} seconds", TIMEOUT.as_secs()));
        tokio::time::timeout(TIMEOUT, dial).await.map_err(late)?
    }

    async fn through(&self, proxy: &Proxy) -> Result<Box<dyn Stream>, Failure> {
        let stream = self.secured(reach(&proxy.url).await?, &proxy.url).await?;
        Ok(match (proxy.kind, &proxy.url.credentials) {
            (Kind::Http, _) if self.server.is_secure() => self.tunnel(stream, proxy).await?,
            (Kind::Http, _) => stream,
            (Kind::Socks4 { resolves }, credentials) => {
                let target = self.target(resolves).await?;
                Box::new(match credentials {
                    Some(known) => {
                        Socks4Stream::connect_with_userid_and_socket(stream, target, &known.user).await?
                    }
                    None => Socks4Stream::connect_with_socket(stream, target).await?,
                })
            }
            (Kind::Socks5 { resolves }, credentials) => {
                let target = self.target(resolves).await?;
                Box::new(match credentials {
                    Some(Credentials { user, password }) => {
                        Socks5Stream::connect_with_password_and_socket(stream, target, user, password).await?
                    }
                    None => Socks5Stream::connect_with_socket(stream, target).await?,
                })
            }
        })
    }

    async fn tunnel(&self, stream: Box<dyn Stream>, proxy: &Proxy) -> Result<Box<dyn Stream>, Failure> {
        let target = self.server.host_and_port();
        let request = for_proxy(Request::connect(&target).header(header::HOST, &target), proxy);
        let response = speak_http(stream).await?.send_request(request.body(Channel::new(1).1)?).await?;
        if !response.status().is_success() {
            return Err(Failure::refusal(response).await);
        }
        Ok(Box::new(TokioIo::new(hyper::upgrade::on(response).await?)))
    }

    /// The server, as a SOCKS proxy is told of it. IPv4 comes first, since version 4 knows no other.
    async fn target(&self, proxy_resolves: bool) -> Result<TargetAddr<'_>, Failure> {
        let named = (self.server.host(), self.server.port);
        if proxy_resolves {
            return Ok(named.into_target_addr()?);
        }
        let addresses = tokio::net::lookup_host(named).await.map_err(Failure::unreachable)?;
        let address = addresses.min_by_key(|address| address.is_ipv6());
        address.map(TargetAddr::Ip).ok_or(Failure::Unreachable("its name has no address".into()))
    }

    async fn secured(&self, stream: Box<dyn Stream>, peer: &Url) -> Result<Box<dyn Stream>, Failure> {
        let Some(tls) = self.tls.as_ref().filter(|_| peer.is_secure()) else { return Ok(stream) };
        let name = ServerName::try_from(peer.host().to_owned()).map_err(Failure::hopeless)?;
        match tls.connect(name, stream).await {
            Ok(stream) => Ok(Box::new(stream)),
            // This is how rustls reports a certificate that it refuses.
            Err(error) if error.kind() == std::io::ErrorKind::InvalidData => Err(Failure::hopeless(error)),
            Err(error) => Err(Failure::unreachable(error)),
        }
    }
}

async fn reach(peer: &Url) -> Result<Box<dyn Stream>, Failure> {
    Ok(Box::new(Tcp::connect(peer).await.map_err(Failure::unreachable)?))
}

async fn speak_http(stream: Box<dyn Stream>) -> Result<Connection, Failure> {
    let (connection, driver) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(driver.with_upgrades());
    Ok(connection)
}

fn for_proxy(request: request::Builder, proxy: &Proxy) -> request::Builder {
    match &proxy.url.credentials {
        Some(credentials) => request.header(header::PROXY_AUTHORIZATION, credentials.basic()),
        None => request,
    }
}

fn tls(certificates: Option<&[u8]>) -> Result<TlsConnector, Box<dyn std::error::Error>> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let builder = match certificates {
        Some(pem) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(
                CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>()?,
            );
            if roots.is_empty() {
                return Err("their file holds no PEM certificate".into());
            }
            builder.with_root_certificates(roots)
        }
        None => builder.with_platform_verifier()?,
    };
    Ok(Arc::new(builder.with_no_client_auth()).into())
}
