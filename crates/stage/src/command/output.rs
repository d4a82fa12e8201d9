//! Writes a command's output files, each whole or not at all.
//!
//! A file is written under a temporary name in its folder, and then renamed. So a command that
//! fails or is killed never leaves half a file for a later command to read.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};
use serde::Serialize;
use tempfile::NamedTempFile;

use super::{interrupt, overwrite};

/// The path that stands for standard input or standard output.
pub(super) const STANDARD: &str = "-";

/// Whether a path stands for a standard stream.
pub(crate) fn is_standard(path: &Path) -> bool {
    path == Path::new(STANDARD)
}

/// The path that the user gave, or else the one that stands for standard output.
pub(crate) fn path_or_standard(path: Option<&Path>) -> &Path {
    path.unwrap_or(Path::new(STANDARD))
}

/// Fails if binary IR that is written to `path` would land on a terminal.
pub(crate) fn refuse_terminal(path: &Path) -> Result<()> {
    if is_standard(path) && io::stdout().is_terminal() {
        return Err(Error::usage("the IR is binary, so it is not written to a terminal")
            .remedy("pipe it into another stage or into `bistro show`, or give -o FILE"));
    }
    Ok(())
}

/// The text of a JSON file: indented, and with a final newline.
pub(crate) fn json(value: &impl Serialize) -> Result<String> {
    let text =
        serde_json::to_string_pretty(value).map_err(|error| Error::invalid(error.to_string()))?;
    Ok(text + "\n")
}

/// Creates or replaces a file in one step, so that nobody ever sees part of it.
///
/// The path `-` means standard output. A reader of that stream may stop early, as `head` does,
/// without causing an error. A running command is refused if `path` is one of its inputs.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    write_files(&[(path, bytes)])
}

/// Writes several files, each given as its path and its contents. All are written under temporary
/// names before any is renamed, so a full disk or a missing folder replaces none of them.
pub(crate) fn write_files(files: &[(impl AsRef<Path>, impl AsRef<[u8]>)]) -> Result<()> {
    overwrite::check(files.iter().map(|(path, _)| path.as_ref()))?;

    let mut streams = Vec::new();
    let mut plain_files = Vec::new();
    for (path, contents) in files {
        let path = path.as_ref();
        match open_stream(path).map_err(|error| cannot_write(path, &error))? {
            Some(stream) => streams.push((path, stream, contents.as_ref())),
            None => plain_files.push((path, contents.as_ref())),
        }
    }

    interrupt::without_interruption(|| replace_files(&plain_files))?;
    for (path, mut stream, bytes) in streams {
        match stream.write_all(bytes).and_then(|()| stream.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                return Err(cannot_write(path, &error));
            }
            _ => {}
        }
    }
    Ok(())
}

fn replace_files(files: &[(&Path, &[u8])]) -> Result<()> {
    let mut pending: Vec<(&Path, PendingFile)> = Vec::new();
    for &(path, bytes) in files {
        let file = PendingFile::prepare(path, bytes).map_err(|error| cannot_write(path, &error))?;
        if pending.iter().any(|(_, earlier)| earlier.target == file.target) {
            return Err(Error::usage("two outputs would go to this one file")
                .in_file(path.display())
                .remedy("give each its own name"));
        }
        pending.push((path, file));
    }
    for (path, PendingFile { temporary, target }) in pending {
        temporary.persist(target).map_err(|failure| cannot_write(path, &failure.error))?;
    }
    Ok(())
}

/// Creates a folder, and any folders above it that are missing.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))
}

/// The error for a file or a folder that could not be written.
pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    // An error from `tempfile` names the temporary file, which would mean nothing to the user.
    let reason =
        if error.raw_os_error().is_some() { error.to_string() } else { error.kind().to_string() };
    let name =
        if is_standard(path) { "standard output".into() } else { path.display().to_string() };
    Error::io(format!("cannot write it: {reason}"))
        .in_file(name)
        .remedy("check that its folder exists and is writable, and that the disk has room")
}

/// Opens `path` if it is standard output, a pipe or a device, none of which can be replaced.
fn open_stream(path: &Path) -> io::Result<Option<Box<dyn Write>>> {
    if is_standard(path) {
        return Ok(Some(Box::new(io::stdout())));
    }
    // These two paths look like plain files if the shell has redirected their streams.
    let names_stream = path.starts_with("/dev/stdout") || path.starts_with("/dev/stderr");
    if names_stream || fs::metadata(path).is_ok_and(|file| !file.is_file()) {
        return Ok(Some(Box::new(File::options().append(true).open(path)?)));
    }
    Ok(None)
}

/// A temporary file that is complete, and only needs its final name.
struct PendingFile {
    temporary: NamedTempFile,
    target: PathBuf,
}

impl PendingFile {
    fn prepare(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        // A symbolic link stays, and the file that it points to is replaced.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let mut temporary = temporary_beside(&target)?;
        if let Ok(existing) = fs::metadata(path) {
            temporary.as_file().set_permissions(existing.permissions())?;
        }
        temporary.as_file_mut().write_all(bytes)?;
        Ok(Self { temporary, target })
    }
}

/// A new file in the folder of `target`, because a rename cannot cross file systems.
fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().unwrap_or(target);
    // `tempfile` would make a file that only its owner can read. This one gets the usual mode.
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    tempfile::Builder::new().prefix(".bistro-").make_in(folder, create)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_replaced_and_no_temporary_file_stays() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("design.v");
        write_file(&path, b"the longer, first text").unwrap();
        write_file(&path, b"second").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"second");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn no_file_is_replaced_if_one_cannot_be_written() {
        let folder = tempfile::tempdir().unwrap();
        let writable = folder.path().join("design.v");
        let unwritable = folder.path().join("missing/design.ir");
        write_file(&writable, b"old").unwrap();

        let error = write_files(&[(&writable, "new"), (&unwritable, "new")]).unwrap_err();
        assert_eq!(error.kind(), bistro_ir::ErrorKind::Io);
        assert_eq!(error.file(), unwritable.to_str());
        assert_eq!(fs::read(&writable).unwrap(), b"old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
