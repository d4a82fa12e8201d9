//! Runs executables joined by pipes.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use bistro_ir::{Error, Result};

use crate::CommonArgs;
use crate::output::is_standard;

/// The command `bistro-NAME`: from beside the running executable, or else from `PATH`.
pub fn executable(name: &str) -> Command {
    let file = format!("bistro-{name}{}", std::env::consts::EXE_SUFFIX);
    let beside = own_folder().map(|folder| folder.join(&file)).filter(|path| path.is_file());
    Command::new(beside.unwrap_or_else(|| file.into()))
}

pub(super) fn own_folder() -> Option<PathBuf> {
    Some(std::env::current_exe().ok()?.parent()?.to_owned())
}

/// One process of a pipe.
pub(super) struct Step {
    pub(super) name: String,
    command: Command,
    /// Whether it is the user's own, and so is given the input file as its standard input.
    swapped: bool,
    /// A file that gets a copy of what it writes.
    pub(super) copy_to: Option<PathBuf>,
}

impl Step {
    pub(super) fn bistro(
        name: &str,
        common: &CommonArgs,
        arguments: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Self {
        let mut command = executable(name);
        command.arg(format!("--seed={}", common.seed));
        command.args(common.threads.map(|threads| format!("--threads={threads}")));
        command
            .args(common.quiet.then_some("--quiet"))
            .args((common.verbose > 0).then_some("--verbose"));
        command.args(arguments);
        Self { name: name.into(), command, swapped: false, copy_to: None }
    }

    /// A shell command, which finds this `bistro` first on its `PATH`.
    pub(super) fn shell(name: &str, line: &str) -> Self {
        let mut command = Command::new("sh");
        let inherited: OsString = std::env::var_os("PATH").unwrap_or_default();
        let folders = own_folder().into_iter().chain(std::env::split_paths(&inherited));
        command
            .args(["-c", line])
            .env("PATH", std::env::join_paths(folders).unwrap_or(inherited.clone()));
        Self { name: name.into(), command, swapped: true, copy_to: None }
    }
}

/// Runs the steps at once, each reading the one before. What the last prints becomes a message.
/// The error names the first that fails.
pub(super) fn run(steps: Vec<Step>, input: Option<&Path>) -> Result<()> {
    let unreadable =
        |path: &Path, error| Error::new(format!("cannot read it: {error}")).in_file(path.display());
    let first_input = match input.filter(|path| steps[0].swapped && !is_standard(path)) {
        Some(path) => File::open(path).map_err(|error| unreadable(path, error))?.into(),
        None => Stdio::inherit(),
    };
    let mut children = Vec::new();
    let printed = plumb(steps, first_input, &mut children);
    let statuses: Vec<_> =
        children.into_iter().map(|(name, mut child)| (name, child.wait())).collect();
    let printed = printed.map_err(|error| Error::new(error.to_string()))?;
    let failure = statuses.into_iter().find_map(|(name, status)| match status {
        Ok(status) if status.success() => None,
        Ok(status) => Some(format!("stage `{name}` failed ({status}), so nothing was written")),
        Err(error) => Some(format!("stage `{name}` was lost: {error}")),
    });
    match failure {
        Some(cause) => Err(Error::new(format!("{cause}\n{printed}").trim_end())),
        None => {
            printed.lines().for_each(|line| tracing::info!("{line}"));
            Ok(())
        }
    }
}

/// Starts the steps, and returns what the last one prints.
fn plumb(
    steps: Vec<Step>,
    first_input: Stdio,
    children: &mut Vec<(String, Child)>,
) -> io::Result<String> {
    std::thread::scope(|scope| {
        let (mut first_input, mut upstream) = (Some(first_input), None);
        let mut copies = Vec::new();
        for Step { name, mut command, copy_to, .. } in steps {
            let (mut reader, writer) = io::pipe()?;
            let input =
                upstream.take().map(Stdio::from).or(first_input.take()).unwrap_or(Stdio::null());
            let spawned = command.stdin(input).stdout(writer).spawn();
            let child = spawned
                .map_err(|error| io::Error::other(format!("cannot start `{name}`: {error}")))?;
            children.push((name, child));
            if let Some(path) = copy_to {
                let (passed_on, writer) = io::pipe()?;
                let source = std::mem::replace(&mut reader, passed_on);
                copies.push(scope.spawn(move || tee(source, writer, &path)));
            }
            upstream = Some(reader);
        }
        let mut printed = Vec::new();
        upstream.iter_mut().try_for_each(|last| last.read_to_end(&mut printed).map(drop))?;
        copies.into_iter().try_for_each(|copy| copy.join().unwrap_or(Ok(())))?;
        Ok(String::from_utf8_lossy(&printed).into_owned())
    })
}

/// Passes a stream on, and keeps a copy. A reader that has gone is its own stage's failure.
fn tee(mut from: impl Read, mut to: impl Write, path: &Path) -> io::Result<()> {
    io::copy(&mut from, &mut File::create(path)?)?;
    match io::copy(&mut File::open(path)?, &mut to) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(()),
    }
}
