//! The `pdte` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    pdte_std::command::main(std::env::args_os()).into()
}
