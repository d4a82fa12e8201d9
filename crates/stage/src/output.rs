//! Writes outputs whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};
use serde::Serialize;
use tempfile::NamedTempFile;

/// Whether a path is `-`, the name of a standard stream.
pub(crate) fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub(crate) fn refuse_terminal(path: &Path) -> Result<()> {
    if is_standard(path) && io::stdout().is_terminal() {
        return Err(Error::usage("the IR is binary, so it is not written to a terminal")
            .remedy("pipe it into another stage or into `bistro show`, or give -o FILE"));
    }
    Ok(())
}

pub(crate) fn json(value: &impl Serialize) -> Result<String> {
    let text =
        serde_json::to_string_pretty(value).map_err(|error| Error::new(error.to_string()))?;
    Ok(text + "\n")
}

/// Replaces a file in one step, so that nobody ever sees part of it. `-` is standard output,
/// where a reader that stops early, as `head` does, is no error.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    write_files([(path, bytes)])
}

/// Writes every file under a temporary name before it gives any its own.
pub(crate) fn write_files<'a>(files: impl IntoIterator<Item = (&'a Path, &'a [u8])>) -> Result<()> {
    let prepare = |(path, bytes)| {
        Ok((path, prepare(path, bytes).map_err(|error| cannot_write(path, &error))?))
    };
    let prepared: Vec<(&Path, Prepared)> = files.into_iter().map(prepare).collect::<Result<_>>()?;
    prepared
        .into_iter()
        .try_for_each(|(path, file)| file.finish().map_err(|error| cannot_write(path, &error)))
}

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    // A temporary file's error names that file, which would mean nothing to the user.
    let reason =
        if error.raw_os_error().is_some() { error.to_string() } else { error.kind().to_string() };
    let name =
        if is_standard(path) { "standard output".into() } else { path.display().to_string() };
    let error = Error::new(format!("cannot write it: {reason}")).in_file(name);
    error.remedy("check that its folder exists and is writable, and that the disk has room")
}

enum Prepared<'a> {
    /// Standard output, a pipe or a device, none of which can be replaced.
    Stream(Box<dyn Write>, &'a [u8]),
    File(NamedTempFile, PathBuf),
}

fn prepare<'a>(path: &Path, bytes: &'a [u8]) -> io::Result<Prepared<'a>> {
    if is_standard(path) {
        return Ok(Prepared::Stream(Box::new(io::stdout()), bytes));
    }
    let existing = fs::metadata(path).ok();
    if path.starts_with("/dev/stdout")
        || path.starts_with("/dev/stderr")
        || existing.as_ref().is_some_and(|file| !file.is_file())
    {
        return Ok(Prepared::Stream(Box::new(File::options().append(true).open(path)?), bytes));
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened as any file is, so that it gets the usual permissions.
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let mut file = tempfile::Builder::new().prefix(".bistro-").make_in(folder, create)?;
    existing.iter().try_for_each(|old| file.as_file().set_permissions(old.permissions()))?;
    file.as_file_mut().write_all(bytes)?;
    Ok(Prepared::File(file, target))
}

impl Prepared<'_> {
    fn finish(self) -> io::Result<()> {
        match self {
            Self::Stream(mut stream, bytes) => {
                match stream.write_all(bytes).and_then(|()| stream.flush()) {
                    Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
                    result => result,
                }
            }
            Self::File(file, target) => file.persist(target).map(drop).map_err(|error| error.error),
        }
    }
}
