//! The crate's one error type.

/// Why an operation was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A message, a value or a size that the protocol refuses.
    #[error(transparent)]
    Protocol(#[from] pdte_nostd::Error),
    /// A model file that is broken, or beyond the limits.
    #[error("the model cannot be read: {0}")]
    Model(String),
    /// A feature of a model that pdte does not evaluate, by name.
    #[error("the model uses {0}, which pdte does not support")]
    Unsupported(String),
    /// A schema that is broken, or that does not suit the model.
    #[error("the schema cannot be used: {0}")]
    Schema(String),
    /// Rows that are broken or ambiguous, with the line and column where there is one.
    #[error("{0}")]
    Rows(String),
    /// A value of rows in memory that its feature cannot take.
    #[error("row {row}, column {}: {cause}", name.as_ref().map_or(column.to_string(), |name| format!("{name:?}")))]
    #[doc(hidden)]
    Cell {
        /// Its row, from 0.
        row: usize,
        /// Its column, from 0.
        column: usize,
        /// That column's name.
        name: Option<String>,
        /// What is wrong with it.
        cause: String,
    },
    /// Settings or a card that do not suit the model.
    #[error("{0}")]
    Settings(String),
    /// A server that cannot be reached, that refuses a request, or whose answer is wrong.
    #[error("{}{cause}", if *is_upload { "uploading keys: " } else { "" })]
    #[non_exhaustive]
    Remote {
        /// The HTTP status of its refusal, if it gave one.
        status: Option<u16>,
        /// What went wrong.
        cause: String,
        /// Whether the request was the upload of the keys.
        is_upload: bool,
    },
    /// What keeps a server from serving, such as its address or its store of keys.
    #[error("{0}")]
    Serve(String),
}

impl Error {
    /// A card that does not suit the model at hand, and why.
    pub(crate) fn other_model(cause: impl std::fmt::Display) -> Self {
        Self::Settings(format!("the card was made for another model: {cause}"))
    }
}

/// The first few of some things, for a message.
pub(crate) fn listed(things: impl IntoIterator<Item = String>) -> String {
    let mut things = things.into_iter();
    let first = Vec::from_iter(things.by_ref().take(5)).join(", ");
    match things.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}
