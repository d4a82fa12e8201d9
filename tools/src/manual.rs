//! Shell completions and manual pages, for every command at once.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_ir::{Error, Result};
use clap::{CommandFactory, Subcommand};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Print a script that completes Bistro's commands and options
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the manual pages
    Man {
        /// The folder, such as ~/.local/share/man/man1
        dir: PathBuf,
    },
}

fn commands() -> [(&'static str, clap::Command); 13] {
    use crate::*;
    [
        ("read", read::Args::command()),
        ("hls", hls::Args::command()),
        ("scan", scan::Args::command()),
        ("tpi", tpi::Args::command()),
        ("bist", bist::Args::command()),
        ("ctrl", ctrl::Args::command()),
        ("atpg", atpg::Args::command()),
        ("tap", tap::Args::command()),
        ("sim", sim::Args::command()),
        ("check", check::Args::command()),
        ("show", show::Args::command()),
        ("write", write::Args::command()),
        ("flow", flow::Args::command()),
    ]
}

impl Command {
    pub(crate) fn run(self, launcher: clap::Command) -> ExitCode {
        let mut all = launcher.subcommands(commands().map(|(name, command)| command.name(name)));
        let done = match self {
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut all, "bistro", &mut script);
                bistro_stage::write_file("-".as_ref(), &script)
            }
            Self::Man { dir } => pages(all, &dir),
        };
        done.map_or_else(|error| report(&error), |()| ExitCode::SUCCESS)
    }
}

fn pages(all: clap::Command, dir: &std::path::Path) -> Result<()> {
    let written = std::fs::create_dir_all(dir).and_then(|()| clap_mangen::generate_to(all, dir));
    written.map_err(|error| {
        Error::new(format!("cannot write there: {error}"))
            .in_file(dir.display())
            .remedy("name a folder that you may write in")
    })
}

#[allow(clippy::print_stderr, reason = "the launcher has no logger")]
fn report(error: &Error) -> ExitCode {
    eprintln!("bistro: error: {error}");
    ExitCode::FAILURE
}
