//! What stands before the routes: the allowed origins, the token or else the host, and the log.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::Response;
use tower_http::cors::{AllowOrigin, CorsLayer};

use super::body;
use super::options::RouterOptions;
use super::refusal::{Fault, Refusal};
use super::state::Service;
use crate::Error;
use crate::http::hash::Hash;
use crate::http::url::Origin;
use crate::http::{loopback, token, tus};

/// How long a browser may keep the answer to a preflight.
const PREFLIGHT_AGE: Duration = Duration::from_secs(3600);

pub struct Guard {
    /// Comparing hashes takes no time that depends on how much of a guess is right.
    token: Option<Hash>,
    /// Whether it answers only requests that are addressed to loopback.
    is_local: bool,
    origins: Option<CorsLayer>,
    log_requests: bool,
}

impl Guard {
    pub fn new(options: &RouterOptions) -> Result<Self, Error> {
        let token = options.token.as_deref().map(token::checked).transpose()?;
        Ok(Self {
            token: token.map(|token| Hash::of(token.as_bytes())),
            is_local: options.is_local(),
            origins: origins(&options.allow_origins)?,
            log_requests: options.log_requests,
        })
    }

    /// Guards a router's routes, and leaves other paths to the router that it joins. The origins come
    /// first, since a preflight carries no token and a page has to be able to read a 401.
    pub fn over_routes(mut self, router: Router, service: Arc<Service>) -> Router {
        let origins = self.origins.take();
        let guarded = router.route_layer(middleware::from_fn_with_state((Arc::new(self), service), check));
        origins.into_iter().fold(guarded, Router::route_layer)
    }

    fn refusal(&self, request: &Request) -> Option<Refusal> {
        let foreign = "this server has no token, so it answers only for localhost. Its owner can set one, or make the server public";
        if self.is_local && !is_for_loopback(request) {
            Some(Refusal::new(StatusCode::FORBIDDEN, foreign))
        } else if !self.admits(request.headers()) {
            Some(Refusal::new(StatusCode::UNAUTHORIZED, "the bearer token is missing or wrong"))
        } else {
            None
        }
    }

    fn admits(&self, headers: &HeaderMap) -> bool {
        let offered =
            headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let offered = offered.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        self.token.is_none() || self.token == offered.map(|(_, token)| Hash::of(token.trim().as_bytes()))
    }
}

/// Whether every host that a request names is loopback. A browser always names one.
fn is_for_loopback(request: &Request) -> bool {
    let is_loopback = |authority: &Authority| loopback::is_host(authority.host());
    let mut hosts = request.headers().get_all(header::HOST).iter();
    request.uri().authority().is_none_or(is_loopback)
        && hosts.all(|host| Authority::try_from(host.as_bytes()).is_ok_and(|host| is_loopback(&host)))
}

fn origins(allowed: &[String]) -> Result<Option<CorsLayer>, Error> {
    let header = |url: &String| {
        let refuse = |cause| Error::settings(format!("the origin {url:?} cannot be allowed: {cause}"));
        if url.contains('*') {
            return Err(refuse("name each origin, or give * alone for all".into()));
        }
        let origin: Origin = url.parse().map_err(refuse)?;
        HeaderValue::try_from(origin.to_string()).map_err(|error| refuse(error.to_string()))
    };
    let origins = match allowed {
        [] => return Ok(None),
        [only] if only == "*" => AllowOrigin::any(),
        _ => AllowOrigin::list(allowed.iter().map(header).collect::<Result<Vec<_>, _>>()?),
    };
    let layer = CorsLayer::new()
        .allow_origin(origins)
        .allow_methods([Method::GET, Method::HEAD, Method::PUT, Method::POST, Method::PATCH, Method::DELETE])
        .allow_headers([
            header::AUTHORIZATION,
            header::CONTENT_TYPE,
            tus::RESUMABLE,
            tus::LENGTH,
            tus::OFFSET,
            tus::IDEMPOTENCY_KEY,
        ])
        .expose_headers([
            header::RETRY_AFTER,
            header::DATE,
            header::LOCATION,
            tus::RESUMABLE,
            tus::LENGTH,
            tus::OFFSET,
        ])
        .max_age(PREFLIGHT_AGE);
    Ok(Some(layer))
}

/// Checks the token or the host, and logs each request by its route alone.
async fn check(
    State((guard, service)): State<(Arc<Guard>, Arc<Service>)>,
    request: Request,
    next: Next,
) -> Response {
    let (route, start) = (route(request.uri().path()), Instant::now());
    let mut response = match guard.refusal(&request).filter(|_| route != "health") {
        None => next.run(request).await,
        Some(refusal) => body::refuse(request.into_body(), refusal),
    };
    let status = response.status();
    service.metrics.answered(route, status);
    if let Some(Fault(fault)) = response.extensions_mut().remove() {
        (service.log)(&format!("error: {fault}"));
    }
    let is_routine = ["health", "metrics"].contains(&route) && status.is_success();
    if guard.log_requests && !is_routine {
        (service.log)(&format!("{route} {} {} ms", status.as_u16(), start.elapsed().as_millis()));
    }
    response
}

fn route(path: &str) -> &'static str {
    match path.split('/').collect::<Vec<_>>()[..] {
        ["", "health"] => "health",
        ["", "metrics"] => "metrics",
        ["", "v1", "card"] => "card",
        ["", "v1", "keys", _] | ["", "v1", "uploads", _, _] => "keys",
        ["", "v1", "uploads"] | ["", "v1", "uploads", _] => "upload",
        ["", "v1", "keys", _, "query"] => "query",
        _ => "other",
    }
}
