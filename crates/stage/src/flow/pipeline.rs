//! Finds Bistro's executables, and runs processes that are joined by pipes, as a shell would.
//!
//! Unlike in a shell, a step starts only when the step before it begins to write. So one failure
//! gives one error, and not another from each later step that finds its input empty.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use bistro_formats::ScratchFolder;
use bistro_ir::{Error, Result};

use super::options::Arguments;
use crate::command::output::{cannot_write, is_standard};
use crate::command::{CommonArgs, interrupt, notes, overwrite};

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
    /// The file that gets a copy of the step's standard output. It must be set before the step runs.
    pub(super) copy_to: PathBuf,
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
        Self { name: name.into(), command, is_swapped: false, copy_to: PathBuf::new() }
    }

    /// A shell command in place of the stage `name`. It finds this `bistro` first on its `PATH`.
    pub(super) fn shell(name: &str, line: &str) -> Self {
        let path = std::env::join_paths(search_path())
            .unwrap_or_else(|_| std::env::var_os("PATH").unwrap_or_default());
        let mut command = Command::new("sh");
        command.args(["-c", line]).env("PATH", path);
        Self { name: name.into(), command, is_swapped: true, copy_to: PathBuf::new() }
    }

    /// The step's name, followed by its arguments.
    #[cfg(test)]
    pub(super) fn command_line(&self) -> String {
        let arguments = self.command.get_args().map(|argument| format!(" {}", argument.display()));
        self.name.clone() + &arguments.collect::<String>()
    }
}

/// A new temporary folder for a flow.
pub(super) fn scratch_folder() -> Result<ScratchFolder> {
    let parent = std::env::temp_dir();
    ScratchFolder::within(&parent, "bistro-flow-").map_err(|error| cannot_write(&parent, &error))
}

/// A step that has been started.
struct Running {
    name: String,
    process: Child,
    /// The file in which one of Bistro's own commands leaves its error.
    error_file: PathBuf,
}

impl Running {
    /// Starts a step whose output is a pipe. Its commands leave their notes in `notes_folder`.
    fn start(step: Step, input: Stdio, notes_folder: &Path, place: usize) -> io::Result<Self> {
        let Step { name, mut command, is_swapped, .. } = step;
        let error_file = notes_folder.join(format!("error{place}"));
        command.env(notes::INPUTS_VARIABLE, notes_folder.join(INPUT_LIST));
        // A user's command may get over a failure within it, so its errors are not held back.
        if !is_swapped {
            command.env(notes::ERROR_VARIABLE, &error_file);
        }
        command.stdin(input).stdout(Stdio::piped());

        let process = interrupt::without_interruption(|| command.spawn())
            .map_err(|error| io::Error::other(format!("cannot start `{name}`: {error}")))?;
        Ok(Self { name, process, error_file })
    }

    /// Waits for the step to end, and says why it failed, if it did.
    fn wait_for_failure(&mut self) -> Option<String> {
        let name = &self.name;
        let status = match self.process.wait() {
            Ok(status) if status.success() => return None,
            Ok(status) => status,
            Err(error) => return Some(format!("stage `{name}` was lost: {error}")),
        };
        Some(match fs::read_to_string(&self.error_file) {
            Ok(cause) => format!("{cause}\n  note: stage `{name}` failed, so nothing was written"),
            Err(_) => format!("stage `{name}` failed ({status}), so nothing was written"),
        })
    }
}

/// The file among the notes that lists what the steps have read.
const INPUT_LIST: &str = "inputs";

/// Runs the steps, each reading the output of the one before. The error is that of the first step
/// of the pipe that failed.
pub(super) fn run(steps: Vec<Step>, input: Option<&Path>) -> Result<()> {
    let first_input = match input {
        Some(path) if steps[0].is_swapped && !is_standard(path) => open_input(path)?.into(),
        _ => Stdio::inherit(),
    };
    let notes_folder = scratch_folder()?;

    let mut running = Vec::new();
    let has_finished = start_all(steps, first_input, notes_folder.path(), &mut running);
    // Every process that has started is waited for, even if a later one could not start.
    let failures: Vec<String> = running.iter_mut().filter_map(Running::wait_for_failure).collect();
    let has_finished = has_finished.map_err(|error| Error::io(error.to_string()))?;

    if let Some(cause) = failures.first() {
        return Err(Error::outside_tool(cause.clone()));
    }
    if let Some(last) = running.last().filter(|_| !has_finished) {
        return Err(Error::outside_tool(format!("stage `{}` wrote no design", last.name))
            .remedy("have it write the IR to standard output"));
    }
    overwrite::add_inputs(notes::read_inputs(&notes_folder.path().join(INPUT_LIST)));
    overwrite::check_announced()
}

fn open_input(path: &Path) -> Result<File> {
    File::open(path)
        .map_err(|error| Error::io(format!("cannot read it: {error}")).in_file(path.display()))
}

/// Starts the steps, adds each to `running`, and returns whether every step wrote something. No
/// step is started after one that writes nothing.
fn start_all(
    steps: Vec<Step>,
    first_input: Stdio,
    notes_folder: &Path,
    running: &mut Vec<Running>,
) -> io::Result<bool> {
    std::thread::scope(|scope| {
        let last_place = steps.len() - 1;
        let mut input = first_input;
        let mut copiers = Vec::new();
        let mut has_finished = false;

        for (place, mut step) in steps.into_iter().enumerate() {
            let copy_to = std::mem::take(&mut step.copy_to);
            let mut started = Running::start(step, input, notes_folder, place)?;
            let output = started.process.stdout.take();
            running.push(started);

            let Some(mut output) = output.map(BufReader::new) else { break };
            if output.fill_buf()?.is_empty() {
                break;
            }
            if place == last_place {
                io::copy(&mut output, &mut File::create(&copy_to)?)?;
                has_finished = true;
                break;
            }
            let (reader, writer) = io::pipe()?;
            copiers.push(scope.spawn(move || pass_on(output, writer, &copy_to)));
            input = reader.into();
        }

        for copier in copiers {
            copier.join().unwrap_or(Ok(()))?;
        }
        Ok(has_finished)
    })
}

/// Saves a whole stream in the file `copy`, and then passes it on.
fn pass_on(mut from: impl Read, mut to: impl Write, copy: &Path) -> io::Result<()> {
    io::copy(&mut from, &mut File::create(copy)?)?;
    match io::copy(&mut File::open(copy)?, &mut to) {
        // If the next step has stopped reading, its own exit status tells whether it failed.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(()),
    }
}
