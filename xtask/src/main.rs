//! `cargo xtask`: builds Bistro, runs it over folders of designs, tests it and measures it.
#![allow(clippy::print_stdout, clippy::print_stderr, reason = "this is a command-line tool")]

mod bench;
mod flow;
mod judges;
mod test;
mod workspace;

use std::process::ExitCode;

use clap::Parser;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Build, run, test and measure Bistro
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build everything, and run `bistro flow` on every design in these folders
    Flow(flow::Args),
    /// Run every test
    Test(test::Args),
    /// Measure speed and memory on the circuits in the folder BISTRO_CORPUS
    Bench(bench::Args),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Flow(args) => flow::run(&args),
        Task::Test(args) => test::run(&args),
        Task::Bench(args) => bench::run(&args),
    };
    outcome
        .inspect_err(|error| eprintln!("xtask: error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
