//! `bistro completions` and `bistro man`, which describe every command to the user's shell.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bistro_ir::{Error, Result};
use clap::{CommandFactory, Subcommand};

use crate::{atpg, bist, check, ctrl, flow, hls, read, scan, show, sim, tap, tpi, write};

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

/// The name and the arguments of each command that is an executable of its own.
fn commands() -> [(&'static str, clap::Command); 13] {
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
    /// Runs the command. `launcher` describes the arguments of `bistro` itself.
    pub(crate) fn run(self, launcher: clap::Command) -> ExitCode {
        let bistro = launcher.subcommands(commands().map(|(name, command)| command.name(name)));
        let result = match self {
            Self::Completions { shell } => print_completions(bistro, shell),
            Self::Man { dir } => write_pages(bistro, &dir),
        };
        match result {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => report(&error),
        }
    }
}

fn print_completions(mut bistro: clap::Command, shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut bistro, "bistro", &mut script);
    let standard_output = Path::new("-");
    bistro_stage::write_file(standard_output, &script)
}

fn write_pages(bistro: clap::Command, dir: &Path) -> Result<()> {
    let cannot_write = |error: std::io::Error| {
        Error::io(format!("cannot write there: {error}"))
            .in_file(dir.display())
            .remedy("name a folder that you may write in")
    };
    std::fs::create_dir_all(dir).map_err(cannot_write)?;
    clap_mangen::generate_to(bistro, dir).map_err(cannot_write)
}

#[allow(clippy::print_stderr, reason = "the launcher has no logger")]
fn report(error: &Error) -> ExitCode {
    eprintln!("bistro: error: {error}");
    ExitCode::FAILURE
}
