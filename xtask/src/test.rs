//! `cargo xtask test`: every test, with an account of those that had to be skipped.

use std::ffi::OsString;
use std::fs;

use crate::{Result, judges, workspace};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// First install the outside tools that judge the results
    #[arg(long)]
    setup: bool,
    /// More arguments for `cargo test`
    #[arg(last = true)]
    rest: Vec<OsString>,
}

pub(crate) fn run(args: &Args) -> Result {
    if args.setup {
        // The one waits mostly for the network, and the other for the processor.
        let mut build = workspace::cargo().args(["test", "--workspace", "--no-run"]).spawn()?;
        let installed = judges::install();
        build.wait()?;
        installed?;
    }
    let missing = judges::missing()?;
    let advice =
        format!("missing judges: {}; `cargo xtask test --setup` installs them", missing.join(", "));
    if !missing.is_empty() && std::env::var_os("CI").is_some() {
        return Err(advice.into());
    }

    // A test that lacks a judge or the corpus appends a line to this file.
    let log = workspace::target()?.join("skipped-tests.txt");
    fs::write(&log, "")?;
    let mut cargo = workspace::cargo();
    cargo
        .args(["test", "--workspace", "--no-fail-fast"])
        .args(&args.rest)
        .env("BISTRO_SKIPPED", &log);
    if let Some(corpus) = std::env::var_os("BISTRO_CORPUS") {
        cargo.env("BISTRO_CORPUS", std::path::absolute(corpus)?);
    }
    let outcome = workspace::run(&mut cargo);

    let skipped = fs::read_to_string(&log)?;
    let mut skipped: Vec<&str> = skipped.lines().collect();
    skipped.sort_unstable();
    skipped.iter().for_each(|line| println!("{line}"));
    if !missing.is_empty() {
        println!("{advice}");
    }
    outcome
}
