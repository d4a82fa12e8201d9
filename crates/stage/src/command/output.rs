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
/// without causing an error.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    write_files(&[(path, bytes)])
}

/// Writes several files, each given as its path and its contents. All are written under temporary
/// names before any is renamed, so a full disk or a missing folder replaces none of them.
pub(crate) fn write_files(files: &[(impl AsRef<Path>, impl AsRef<[u8]>)]) -> Result<()> {
    let mut pending = Vec::new();
    for (path, contents) in files {
        let path = path.as_ref();
        let write = PendingWrite::prepare(path, contents.as_ref());
        pending.push((path, write.map_err(|error| cannot_write(path, &error))?));
    }
    for (path, write) in pending {
        write.finish().map_err(|error| cannot_write(path, &error))?;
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

/// A write that has gone as far as it can without being seen.
enum PendingWrite<'a> {
    /// Standard output, a pipe or a device. It cannot be replaced, so nothing is written yet.
    Stream { stream: Box<dyn Write>, bytes: &'a [u8] },
    /// A temporary file that is complete, and only needs its final name.
    File { temporary: NamedTempFile, target: PathBuf },
}

impl<'a> PendingWrite<'a> {
    fn prepare(path: &Path, bytes: &'a [u8]) -> io::Result<Self> {
        if is_standard(path) {
            return Ok(Self::Stream { stream: Box::new(io::stdout()), bytes });
        }

        // These two paths look like plain files if the shell has redirected their streams.
        let names_stream = path.starts_with("/dev/stdout") || path.starts_with("/dev/stderr");
        let existing = fs::metadata(path).ok();
        if names_stream || existing.as_ref().is_some_and(|file| !file.is_file()) {
            let stream = Box::new(File::options().append(true).open(path)?);
            return Ok(Self::Stream { stream, bytes });
        }

        // A symbolic link stays, and the file that it points to is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let mut temporary = temporary_beside(&target)?;
        if let Some(existing) = existing {
            temporary.as_file().set_permissions(existing.permissions())?;
        }
        temporary.as_file_mut().write_all(bytes)?;
        Ok(Self::File { temporary, target })
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Stream { mut stream, bytes } => {
                match stream.write_all(bytes).and_then(|()| stream.flush()) {
                    Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
                    result => result,
                }
            }
            Self::File { temporary, target } => {
                temporary.persist(target).map(drop).map_err(|failure| failure.error)
            }
        }
    }
}

/// A new file in the folder of `target`, because a rename cannot cross file systems.
fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = match target.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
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
