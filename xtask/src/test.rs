//! `cargo xtask test`: runs every test, and then lists the tests that had to be skipped.
//!
//! A test skips itself when an outside tool or the corpus is missing. `cargo test` counts such a
//! test as passed, so the tests also write their names to a file, which this command prints.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use crate::{Result, corpus, outside_tools, process, workspace};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// First install the outside tools that check Bistro's results
    #[arg(long)]
    setup: bool,
    /// More arguments for `cargo test`
    #[arg(last = true)]
    rest: Vec<OsString>,
}

pub(crate) fn run(args: &Args) -> Result {
    if args.setup {
        install_while_building()?;
    }

    let missing_tools = outside_tools::missing()?;
    let advice = format!(
        "missing outside tools: {}; `cargo xtask test --setup` installs them",
        missing_tools.join(", ")
    );
    if !missing_tools.is_empty() && std::env::var_os("CI").is_some() {
        return Err(advice.into());
    }

    let skip_log = workspace::target_folder()?.join("skipped-tests.txt");
    fs::write(&skip_log, "")?;
    let mut cargo = workspace::cargo();
    cargo.args(["test", "--workspace", "--no-fail-fast"]).args(&args.rest);
    cargo.env("BISTRO_SKIPPED", &skip_log);
    let corpus_folder = corpus::find()?;
    if let Some(folder) = &corpus_folder {
        cargo.env(corpus::FOLDER_VARIABLE, folder);
    }
    let outcome = process::run(&mut cargo);

    print_skipped_tests(&skip_log)?;
    if !missing_tools.is_empty() {
        println!("{advice}");
    }
    if corpus_folder.is_none() {
        println!("{}", corpus::ADVICE);
    }
    outcome
}

/// Installs the outside tools and builds the tests at the same time, because the installation
/// waits mostly for the network and the build for the processor.
fn install_while_building() -> Result {
    let mut build = workspace::cargo().args(["test", "--workspace", "--no-run"]).spawn()?;
    let installed = outside_tools::install();
    // If the build failed, the run of the tests fails in the same way and reports it.
    build.wait()?;
    installed
}

fn print_skipped_tests(skip_log: &Path) -> Result {
    let text = fs::read_to_string(skip_log)?;
    let mut lines: Vec<&str> = text.lines().collect();
    lines.sort_unstable();
    for line in lines {
        println!("{line}");
    }
    Ok(())
}
