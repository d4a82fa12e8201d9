//! `cargo xtask flow`: builds Bistro, and runs `bistro flow` on a set of designs.

use std::ffi::OsString;
use std::process::Command;

use crate::{Result, process, workspace};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Designs or folders to search for them, and any options of `bistro flow`
    #[arg(required = true, allow_hyphen_values = true, trailing_var_arg = true)]
    arguments: Vec<OsString>,
}

pub(crate) fn run(args: &Args) -> Result {
    let bistro = workspace::build_release()?;
    // Cargo's users often put `--` before options. `bistro flow` would take it to end its options.
    let arguments = args.arguments.iter().filter(|argument| *argument != "--");
    process::run(Command::new(bistro).arg("flow").args(arguments))
}
