//! Errors, as `Fault` in `src/jobs.ts`.

use pdte_nostd::Error;
use wasm_bindgen::JsValue;

pub struct Fault {
    kind: &'static str,
    message: String,
    row: Option<usize>,
    feature: Option<usize>,
}

impl Fault {
    pub fn of_rows(message: String) -> Self {
        Self { kind: "rows", message, row: None, feature: None }
    }

    pub fn of_message(message: String) -> Self {
        Self { kind: "message", ..Self::of_rows(message) }
    }

    pub fn of_secret(error: Error) -> Self {
        Self { kind: "secret", ..error.into() }
    }

    pub fn in_row(self, row: usize) -> Self {
        Self { row: Some(row), ..self }
    }

    pub fn in_feature(self, feature: usize) -> Self {
        Self { feature: Some(feature), ..self }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::of_message(match error {
            Error::MessageLimit { .. } => format!("{error}. maxMessageBytes raises it"),
            Error::Unbound => format!("{error}. Give the server's URL as origin"),
            Error::SecondRun | Error::OutOfOrder { .. } | Error::Unfinished(_) => {
                format!("{error}. To open one alone, give its query")
            }
            Error::Version(1..) | Error::UnknownKeys(_) => {
                format!("{error}. A later release of this package reads it")
            }
            _ => error.to_string(),
        })
    }
}

impl From<Fault> for JsValue {
    fn from(fault: Fault) -> Self {
        let Fault { kind, message, row, feature } = fault;
        crate::js::object(&[
            ("kind", kind.into()),
            ("message", message.into()),
            ("row", row.into()),
            ("feature", feature.into()),
        ])
    }
}
