//! A request that is not served, as a status and one line of text.

use std::fmt::Display;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::{Error, ProtocolError};

pub struct Refusal {
    status: StatusCode,
    cause: String,
    fault: Option<Fault>,
}

/// The details of a fault on the server's side. They travel with the response as far as the log.
#[derive(Clone)]
pub struct Fault(pub String);

impl Refusal {
    pub fn new(status: StatusCode, cause: &str) -> Self {
        Self { status, cause: cause.into(), fault: None }
    }

    /// The server's own fault.
    pub fn internal(fault: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed, and its log says why").because(fault)
    }

    /// Whether the same request would be refused again.
    pub fn is_final(&self) -> bool {
        self.status.is_client_error()
    }

    /// The same refusal, with details that are for the log alone.
    pub fn because(self, fault: impl Display) -> Self {
        Self { fault: Some(Fault(fault.to_string())), ..self }
    }
}

/// The status of each of the library's errors.
impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Protocol(ProtocolError::Oversized(_)) => StatusCode::PAYLOAD_TOO_LARGE,
            Error::Protocol(ProtocolError::WrongCard | ProtocolError::WrongKey) => StatusCode::CONFLICT,
            Error::Protocol(_) => StatusCode::BAD_REQUEST,
            Error::Backend(_) => {
                return Self::new(
                    StatusCode::SERVICE_UNAVAILABLE,
                    "the server's backend failed, and its log says why",
                )
                .because(error);
            }
            _ => return Self::internal(error),
        };
        Self::new(status, &error.to_string())
    }
}

impl From<ProtocolError> for Refusal {
    fn from(error: ProtocolError) -> Self {
        Error::from(error).into()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut response = (self.status, self.cause + "\n").into_response();
        let advice = match self.status {
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            _ => None,
        };
        response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        if let Some(fault) = self.fault {
            response.extensions_mut().insert(fault);
        }
        response
    }
}
