//! The `pdte` command. It exits with 0, with 1 for bad input, or with 2 for a wrong call.

mod args;
mod bench;
mod compare;
mod experiments;
mod input;
mod inspect;
mod origin;
mod output;
mod predict;
mod query;
mod report;
mod serve;
mod steps;

use std::io;
use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;
use pdte_std::{Error, ProtocolError};

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Predict(args) => predict::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Card(args) => steps::card(&args),
        Command::Keygen(args) => steps::keygen(&args),
        Command::Encrypt(args) => steps::encrypt(&args),
        Command::Evaluate(args) => steps::evaluate(&args),
        Command::Decrypt(args) => steps::decrypt(&args),
        Command::Inspect { file } => inspect::run(&file),
        Command::Serve(args) => serve::run(&args),
        Command::Query(args) => query::run(&args),
        Command::Experiments(args) => experiments::run(&args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        // A reader such as `head` has all that it wants.
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            report::say(format_args!("error: {error:#}{}", remedy(&error)));
            ExitCode::FAILURE
        }
    }
}

/// The flag that settles an error of the library, which knows of no flags.
fn remedy(error: &anyhow::Error) -> &'static str {
    match error.downcast_ref() {
        Some(Error::Protocol(ProtocolError::MessageLimit { .. })) => ". --max-message raises it",
        _ => "",
    }
}
