//! `bistro NAME` runs `bistro-NAME`, from beside this executable or from `PATH`.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::{Command, ExitCode};

use clap::{CommandFactory, Parser, Subcommand};

const COMMANDS: &str = "\
Stages, which pass IR down a pipe:
  read   Read a design
  hls    Synthesise behaviour into a data path
  scan   Repair the test design rules and insert scan chains
  tpi    Add test points
  bist   Add a built-in self-test
  ctrl   Add a controller for the self-test, or merge state machines
  atpg   Generate patterns for a tester
  tap    Put the tests behind an IEEE 1149.1 port

Other commands:
  flow   Run a whole recipe on a design, or on every design in some folders
  write  Write Verilog, a testbench, a report and other formats
  sim    Fault-simulate patterns or the design's own self-test
  check  List rule violations, and prove normal mode unchanged
  show   Print the IR for people

`bistro NAME --help` tells more. Any executable `bistro-NAME` on PATH is a command too.

Example:
  bistro read cpu.v | bistro scan | bistro bist stumps | bistro tap | bistro write --dir out";

/// Make a digital design test itself
#[derive(Parser)]
#[command(name = "bistro", version, arg_required_else_help = true, after_help = COMMANDS, disable_help_subcommand = true)]
#[command(subcommand_help_heading = "For your shell")]
struct Args {
    #[command(subcommand)]
    command: External,
}

#[derive(Subcommand)]
enum External {
    #[command(flatten)]
    Own(crate::manual::Command),
    #[command(external_subcommand)]
    Run(Vec<OsString>),
}

/// Runs the command.
pub fn main() -> ExitCode {
    let mut words = match Args::parse().command {
        External::Own(command) => return command.run(Args::command()),
        External::Run(words) => words,
    };
    if words[0] == "help" {
        words.remove(0);
        if words.is_empty() {
            return Args::command().print_help().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
        }
        words.push("--help".into());
    }
    let name = words[0].to_string_lossy();
    match become_command(bistro_stage::flow::executable(&name).args(&words[1..])) {
        Ok(status) => status,
        Err(error) => {
            let complaint = match error.kind() {
                ErrorKind::NotFound => {
                    format!("`{name}` is not a command: there is no `bistro-{name}` on PATH")
                }
                _ => format!("cannot run `bistro-{name}`: {error}"),
            };
            Args::command().error(clap::error::ErrorKind::InvalidSubcommand, complaint).exit()
        }
    }
}

#[cfg(unix)]
fn become_command(command: &mut Command) -> std::io::Result<ExitCode> {
    Err(std::os::unix::process::CommandExt::exec(command))
}

#[cfg(not(unix))]
fn become_command(command: &mut Command) -> std::io::Result<ExitCode> {
    Ok(command.status()?.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)))
}
