//! The `flotilla` command.

mod commands;
mod failure;
mod launch;
mod logging;
mod output;
mod results;
mod scenarios;
mod stop;
mod subset;
mod table;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    commands::Cli::parse()
        .execute()
        .map_or_else(|error| failure::report(&error), |()| ExitCode::SUCCESS)
}
