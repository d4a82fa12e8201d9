//! The `bistro` executable. `bistro NAME` runs `bistro-NAME`, from beside this executable or from
//! `PATH`, so a user can add a command by installing an executable.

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
  tap    Put the tests behind an IEEE 1149.1 TAP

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
#[command(name = "bistro", version, after_help = COMMANDS)]
#[command(arg_required_else_help = true, disable_help_subcommand = true)]
#[command(subcommand_help_heading = "For your shell")]
struct Args {
    #[command(subcommand)]
    command: Request,
}

#[derive(Subcommand)]
enum Request {
    // A command that this executable runs itself.
    #[command(flatten)]
    BuiltIn(crate::manual::Command),
    // The name of any other command, followed by its arguments.
    #[command(external_subcommand)]
    External(Vec<OsString>),
}

/// Runs the command.
pub fn main() -> ExitCode {
    let mut words = match Args::parse().command {
        Request::BuiltIn(command) => return command.run(Args::command()),
        Request::External(words) => words,
    };

    // `bistro help NAME` means `bistro NAME --help`.
    if words[0] == "help" {
        words.remove(0);
        if words.is_empty() {
            return Args::command().print_help().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
        }
        words.push("--help".into());
    }

    let name = words[0].to_string_lossy();
    let mut command = bistro_stage::flow::executable(&name);
    command.args(&words[1..]);
    become_command(&mut command).unwrap_or_else(|error| exit_as_wrong_usage(&name, &error))
}

/// Says that the command `name` could not be started, in the way that `clap` reports a mistake.
fn exit_as_wrong_usage(name: &str, error: &std::io::Error) -> ! {
    let message = if error.kind() == ErrorKind::NotFound {
        format!("`{name}` is not a command: there is no `bistro-{name}` on PATH")
    } else {
        format!("cannot run `bistro-{name}`: {error}")
    };
    Args::command().error(clap::error::ErrorKind::InvalidSubcommand, message).exit()
}

/// Replaces this process by `command`, so that signals reach the command. Returns only on failure.
#[cfg(unix)]
fn become_command(command: &mut Command) -> std::io::Result<ExitCode> {
    Err(std::os::unix::process::CommandExt::exec(command))
}

/// Runs `command` and passes on its exit status, on a system that cannot replace a process.
#[cfg(not(unix))]
fn become_command(command: &mut Command) -> std::io::Result<ExitCode> {
    Ok(command.status()?.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)))
}
