//! `cargo xtask`: the commands that build, test, fuzz and measure Bistro.
//!
//! Each command has a module of its own, with its `Args` and its `run`. `CONTRIBUTING.md` says
//! when to use which.
#![allow(clippy::print_stdout, clippy::print_stderr, reason = "this is a command-line tool")]

mod bench;
mod compat;
mod corpus;
mod flow;
mod fuzz;
mod outside_tools;
mod process;
mod test;
mod workspace;

use std::process::ExitCode;

use clap::Parser;

/// The outcome of a task. An error is only ever printed, so it needs no type of its own.
type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Build, run, test and measure Bistro
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build everything, and run `bistro flow` on every design in these folders
    Flow(flow::Args),
    /// Run every test
    Test(test::Args),
    /// Measure speed, memory and the quality of results on the public circuits
    Bench(bench::Args),
    /// Download the public circuits and cell libraries that tests and benchmarks read
    Corpus(corpus::Args),
    /// Check that every public item of the last release is still there
    Compat(compat::Args),
    /// Fuzz the readers of input files
    Fuzz(fuzz::Args),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Flow(args) => flow::run(&args),
        Task::Test(args) => test::run(&args),
        Task::Bench(args) => bench::run(&args),
        Task::Corpus(args) => corpus::run(&args),
        Task::Compat(args) => compat::run(&args),
        Task::Fuzz(args) => fuzz::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("xtask: error: {error}");
            ExitCode::FAILURE
        }
    }
}
