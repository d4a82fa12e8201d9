//! Keeps a command from overwriting a file that it reads.
//!
//! Files are compared by identity, so a link or another spelling of a path makes no difference. The
//! inputs are the files that the arguments name, standard input, and whatever the readers go on to
//! open, such as included files. A command announces its outputs before it starts its work, so
//! that it is refused early and before it has written any of them.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bistro_ir::{Error, Result};
use same_file::Handle;

/// The files of the command that this process runs.
struct Files {
    /// Whether a command is running. A program that only calls the libraries may write anywhere.
    is_guarded: bool,
    reads_standard_input: bool,
    /// The inputs, apart from those that the readers of this process have recorded.
    inputs: BTreeSet<PathBuf>,
    outputs: Vec<PathBuf>,
}

static FILES: Mutex<Files> = Mutex::new(Files {
    is_guarded: false,
    reads_standard_input: false,
    inputs: BTreeSet::new(),
    outputs: Vec::new(),
});

fn files() -> MutexGuard<'static, Files> {
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a command's work with its inputs guarded.
pub(super) fn guard<T>(reads_standard_input: bool, work: impl FnOnce() -> T) -> T {
    files().reads_standard_input = reads_standard_input;
    files().is_guarded = true;
    let result = work();
    files().is_guarded = false;
    result
}

/// Adds inputs that no reader of this process has opened yet, or that another process reads.
pub(crate) fn add_inputs(paths: impl IntoIterator<Item: Into<PathBuf>>) {
    files().inputs.extend(paths.into_iter().map(Into::into));
}

/// Announces files that the command will write or remove. If one of them proves to be an input, the
/// command fails as soon as it has read that input, and before it writes anything.
pub fn announce_outputs(paths: impl IntoIterator<Item: Into<PathBuf>>) {
    files().outputs.extend(paths.into_iter().map(Into::into));
}

/// Every input that is known so far, apart from standard input.
pub(crate) fn inputs() -> BTreeSet<PathBuf> {
    let mut inputs = files().inputs.clone();
    inputs.extend(bistro_formats::files_read());
    inputs
}

/// Fails if an announced output is an input.
pub(crate) fn check_announced() -> Result<()> {
    check([])
}

/// Fails if one of `paths`, or an announced output, is an input.
pub(crate) fn check<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    if !files().is_guarded {
        return Ok(());
    }
    let mut outputs = files().outputs.clone();
    outputs.extend(paths.into_iter().map(Path::to_owned));

    // Each handle holds its file open, so only files of the same size are compared.
    let mut inputs_by_size: HashMap<u64, Vec<PathBuf>> = HashMap::new();
    for input in inputs() {
        if let Some(size) = size_of_plain_file(&input) {
            inputs_by_size.entry(size).or_default().push(input);
        }
    }
    let standard_input = files().reads_standard_input.then(Handle::stdin).and_then(Result::ok);

    for output in &outputs {
        let output_file = without_missing_folders(output);
        let Some(size) = size_of_plain_file(&output_file) else { continue };
        let Ok(handle) = Handle::from_path(&output_file) else { continue };
        if standard_input.as_ref() == Some(&handle) {
            return Err(would_overwrite(output, "the file on standard input"));
        }
        for input in inputs_by_size.get(&size).into_iter().flatten() {
            if Handle::from_path(input).is_ok_and(|input| input == handle) {
                return Err(would_overwrite(output, &format!("the input `{}`", input.display())));
            }
        }
    }
    Ok(())
}

/// The size of a file. A pipe or a device has none, and loses nothing by being written to.
fn size_of_plain_file(path: &Path) -> Option<u64> {
    let is_stream = path == Path::new("-");
    path.metadata().ok().filter(|file| file.is_file() && !is_stream).map(|file| file.len())
}

/// The file that a path such as `new/../design.v` will name once the folder `new` has been made.
fn without_missing_folders(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for part in path {
        let is_missing = resolved.file_name().is_some() && part == ".." && !resolved.exists();
        if is_missing {
            resolved.pop();
        } else {
            resolved.push(part);
        }
    }
    resolved
}

fn would_overwrite(output: &Path, input: &str) -> Error {
    Error::usage(format!("this output would overwrite {input}"))
        .in_file(output.display())
        .remedy("write to another file or folder")
}
