//! Runs other programs, and turns their failures into errors that name the program.

use std::process::{Command, ExitStatus, Stdio};

use crate::Result;

/// Runs a command, and fails unless the command succeeds.
pub(crate) fn run(command: &mut Command) -> Result {
    let status = command.status().map_err(|error| cannot_start(command, &error))?;
    require_success(command, status)
}

/// Runs a command that must succeed, and returns its standard output. Its messages are shown.
pub(crate) fn output(command: &mut Command) -> Result<Vec<u8>> {
    command.stderr(Stdio::inherit());
    let output = command.output().map_err(|error| cannot_start(command, &error))?;
    require_success(command, output.status)?;
    Ok(output.stdout)
}

fn cannot_start(command: &Command, error: &std::io::Error) -> String {
    format!("cannot run `{}`: {error}", command.get_program().display())
}

fn require_success(command: &Command, status: ExitStatus) -> Result {
    if status.success() {
        Ok(())
    } else {
        Err(format!("`{}` failed ({status})", command.get_program().display()).into())
    }
}
