//! A request that is not served, as a status and one line of text.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::command::report::say;
use crate::{Error, ProtocolError};

pub struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub fn new(status: StatusCode, cause: &str) -> Self {
        Self(status, cause.into())
    }

    /// The server's own fault, whose details are for its log.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        say(format_args!("error: {cause:#}"));
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed, and its log says why")
    }
}

impl From<ProtocolError> for Refusal {
    fn from(error: ProtocolError) -> Self {
        let status = match error {
            ProtocolError::Oversized(_) => StatusCode::PAYLOAD_TOO_LARGE,
            ProtocolError::WrongCard | ProtocolError::WrongKey => StatusCode::CONFLICT,
            _ => StatusCode::BAD_REQUEST,
        };
        Self(status, error.to_string())
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::Protocol(error) => error.into(),
            other => Self::internal(other),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.0, self.1 + "\n").into_response();
        let advice = match self.0 {
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            _ => None,
        };
        response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}
