//! Finds Bistro's executables, and runs processes that are joined by pipes, as a shell would.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, PipeReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use bistro_ir::{Error, Result};

use super::options::Arguments;
use crate::command::CommonArgs;
use crate::command::output::is_standard;

/// The command `bistro-NAME`: from beside the running executable, or else from `PATH`.
pub fn executable(name: &str) -> Command {
    let file_name = executable_file_name(name);
    match executable_folder().map(|folder| folder.join(&file_name)) {
        Some(beside) if beside.is_file() => Command::new(beside),
        _ => Command::new(file_name),
    }
}

/// The name of the file that holds the command `bistro NAME`.
pub(super) fn executable_file_name(name: &str) -> String {
    format!("bistro-{name}{}", std::env::consts::EXE_SUFFIX)
}

/// The folders in which a flow looks for programs: that of the running executable, then `PATH`.
pub(super) fn search_path() -> Vec<PathBuf> {
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    executable_folder().into_iter().chain(std::env::split_paths(&inherited)).collect()
}

fn executable_folder() -> Option<PathBuf> {
    Some(std::env::current_exe().ok()?.parent()?.to_owned())
}

/// One process of a pipe.
pub(super) struct Step {
    /// The name of the stage that the step runs or replaces.
    pub(super) name: String,
    command: Command,
    /// Whether the step is a shell command of the user's. Such a command is not told the input's
    /// path, so as the first step it is given that file as its standard input.
    is_swapped: bool,
    /// A file that gets a copy of the step's standard output.
    pub(super) copy_to: Option<PathBuf>,
}

impl Step {
    /// The command `bistro NAME`, with the flow's seed, threads and verbosity, and `arguments`.
    pub(super) fn bistro(
        name: &str,
        common: &CommonArgs,
        arguments: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Self {
        let inherited = Arguments::default()
            .option("seed", Some(common.seed))
            .option("threads", common.threads)
            .switch("quiet", common.quiet)
            .switch("verbose", common.verbose > 0);
        let mut command = executable(name);
        command.args(inherited).args(arguments);
        Self { name: name.into(), command, is_swapped: false, copy_to: None }
    }

    /// A shell command in place of the stage `name`. It finds this `bistro` first on its `PATH`.
    pub(super) fn shell(name: &str, line: &str) -> Self {
        let path = std::env::join_paths(search_path())
            .unwrap_or_else(|_| std::env::var_os("PATH").unwrap_or_default());
        let mut command = Command::new("sh");
        command.args(["-c", line]).env("PATH", path);
        Self { name: name.into(), command, is_swapped: true, copy_to: None }
    }

    /// The step's name, followed by its arguments.
    #[cfg(test)]
    pub(super) fn command_line(&self) -> String {
        let arguments = self.command.get_args().map(|argument| format!(" {}", argument.display()));
        self.name.clone() + &arguments.collect::<String>()
    }
}

/// A step that has been started.
struct Running {
    name: String,
    process: Child,
}

impl Running {
    /// Waits for the step to end, and says why it failed, if it did.
    fn wait_for_failure(mut self) -> Option<String> {
        let name = self.name;
        match self.process.wait() {
            Ok(status) if status.success() => None,
            Ok(status) => Some(format!("stage `{name}` failed ({status}), so nothing was written")),
            Err(error) => Some(format!("stage `{name}` was lost: {error}")),
        }
    }
}

/// Runs all the steps at once, each reading the output of the one before. What the last step prints
/// becomes a message. The error names the first step of the pipe that failed.
pub(super) fn run(steps: Vec<Step>, input: Option<&Path>) -> Result<()> {
    let first_input = match input {
        Some(path) if steps[0].is_swapped && !is_standard(path) => open_input(path)?.into(),
        _ => Stdio::inherit(),
    };

    let mut running = Vec::new();
    let printed = start_and_read(steps, first_input, &mut running);
    // Every process that has started is waited for, even if a later one could not start.
    let failures: Vec<String> = running.into_iter().filter_map(Running::wait_for_failure).collect();
    let printed = printed.map_err(|error| Error::io(error.to_string()))?;

    if let Some(cause) = failures.first() {
        return Err(Error::outside_tool(format!("{cause}\n{printed}").trim_end()));
    }
    for line in printed.lines() {
        tracing::info!("{line}");
    }
    Ok(())
}

fn open_input(path: &Path) -> Result<File> {
    File::open(path)
        .map_err(|error| Error::io(format!("cannot read it: {error}")).in_file(path.display()))
}

/// Starts the steps, adds each to `running`, and returns all that the last one prints.
fn start_and_read(
    steps: Vec<Step>,
    first_input: Stdio,
    running: &mut Vec<Running>,
) -> io::Result<String> {
    std::thread::scope(|scope| {
        let mut first_input = Some(first_input);
        let mut upstream: Option<PipeReader> = None;
        let mut copiers = Vec::new();

        for Step { name, mut command, copy_to, .. } in steps {
            let (mut reader, writer) = io::pipe()?;
            let input = match upstream.take() {
                Some(previous_output) => previous_output.into(),
                None => first_input.take().unwrap_or(Stdio::null()),
            };
            let spawned = command.stdin(input).stdout(writer).spawn();
            let process = spawned
                .map_err(|error| io::Error::other(format!("cannot start `{name}`: {error}")))?;
            running.push(Running { name, process });

            if let Some(path) = copy_to {
                // A thread stands between this step and the next, with a second pipe behind it.
                let (copy_reader, copy_writer) = io::pipe()?;
                let step_output = std::mem::replace(&mut reader, copy_reader);
                copiers.push(scope.spawn(move || tee(step_output, copy_writer, &path)));
            }
            upstream = Some(reader);
        }

        let mut printed = Vec::new();
        if let Some(last_output) = &mut upstream {
            last_output.read_to_end(&mut printed)?;
        }
        for copier in copiers {
            copier.join().unwrap_or(Ok(()))?;
        }
        Ok(String::from_utf8_lossy(&printed).into_owned())
    })
}

/// Saves a stream in the file at `path`, and then passes it on.
fn tee(mut from: impl Read, mut to: impl Write, path: &Path) -> io::Result<()> {
    io::copy(&mut from, &mut File::create(path)?)?;
    match io::copy(&mut File::open(path)?, &mut to) {
        // If the next step has stopped reading, its own exit status tells whether it failed.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(()),
    }
}
