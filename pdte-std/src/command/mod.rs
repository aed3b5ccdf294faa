//! The `pdte` command. It is in the library so that the Python package can install it too.

mod args;
mod bench;
mod compare;
mod experiments;
mod input;
mod inspect;
mod interrupt;
mod predict;
mod query;
mod report;
mod serve;
mod steps;
mod table;

use std::ffi::OsString;
use std::io;

use args::{Cli, Command};
use clap::Parser;

use crate::{Error, ProtocolError, Remedy};

/// Runs a command line, and gives its status: 0, or 1 for bad input. A wrong call ends the process
/// with 2.
pub fn main(args: impl IntoIterator<Item = OsString>) -> u8 {
    let result = run(Cli::parse_from(args).command);
    match result {
        Ok(()) => 0,
        // A reader such as `head` has all that it wants.
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            0
        }
        Err(error) => {
            match remedy(&error) {
                Some(remedy) => report::say(format_args!("error: {error:#}. {remedy}")),
                None => report::say(format_args!("error: {error:#}")),
            }
            1
        }
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    // The others write no files, or as a server does have their own way to stop.
    if matches!(
        command,
        Command::Card(_)
            | Command::Keygen(_)
            | Command::Encrypt(_)
            | Command::Evaluate(_)
            | Command::Query(_)
            | Command::Experiments(_)
    ) {
        interrupt::clean_up_on_signals()?;
    }
    match command {
        Command::Predict(args) => predict::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Card(args) => steps::card(&args),
        Command::Keygen(args) => steps::keygen(&args),
        Command::Encrypt(args) => steps::encrypt(&args),
        Command::Evaluate(args) => steps::evaluate(&args),
        Command::Decrypt(args) => steps::decrypt(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Serve(args) => serve::run(&args),
        Command::Query(args) => query::run(&args),
        Command::Experiments(args) => experiments::run(&args),
    }
}

/// The remedy for an error of the library, which knows of no flags.
fn remedy(error: &anyhow::Error) -> Option<&'static str> {
    let remedy = match error.downcast_ref::<ProtocolError>() {
        Some(&error) => Error::from(error).remedy(),
        None => error.downcast_ref::<Error>()?.remedy(),
    };
    Some(match remedy? {
        Remedy::Upgrade => "Upgrade pdte to read it",
        Remedy::RaiseMessageLimit => "--max-message raises it",
        Remedy::RaiseTimeout => "--timeout raises it",
        Remedy::AllowHttp => "Use https://, or give --allow-http",
        Remedy::TrustCertificate => "--ca-cert names the certificates to trust",
        Remedy::SetTokenOrPublic => "Set a token, with --token-file or PDTE_TOKEN, or give --public",
        Remedy::RaiseKeyDisk => "--key-disk gives it more",
        Remedy::BuildWithS3 => "Build it with --features s3",
        Remedy::PlanNewCard => "`pdte card` plans a new one, and --room leaves it room to grow",
        Remedy::GiveOrigin => "Give the server's URL with --origin",
        Remedy::GiveQuery => "Give them, end to end, with --query",
        Remedy::GiveSchema => "The model's --schema settles it",
        Remedy::GiveFeatures => "Give it with --features",
        Remedy::AllowUntested => {
            "--allow-untested accepts that: compare `pdte predict --clear` with the library"
        }
        Remedy::NameModelEncoding => {
            "--encoding, or beside rows --model-encoding, names its encoding, such as windows-1252 or utf-16le"
        }
        Remedy::NameRowsEncoding => "--encoding names its encoding, such as windows-1252 or utf-16le",
        Remedy::SayHeader => "--header yes or no settles it",
        Remedy::TakeUnknown => "--unknown missing does that",
    })
}
