//! `pdte._native`: the Rust library, as the Python package calls it. `pdte/_native.pyi` has its types.

#![forbid(unsafe_code)]

mod card;
mod client;
mod error;
mod messages;
mod model;
mod rows;
mod secret;
mod server;
mod settings;
mod watch;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        card::Card,
        client::Client,
        model::Model,
        rows::Rows,
        secret::Secret,
        server::{Keys, Server},
        settings::Settings,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `pdte` command, and gives its status.
    #[pyfunction]
    fn command(py: Python, args: Vec<OsString>) -> u8 {
        py.detach(|| pdte_std::command::main(args))
    }
}
