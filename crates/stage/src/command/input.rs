//! Opens a command's input, which is a file or standard input.

use std::io::{IsTerminal, Read};
use std::path::Path;

use bistro_formats::Source;
use bistro_ir::{Error, Result};

use super::output::is_standard;

/// Reads the file at `path`. No path, or `-`, means standard input.
pub(super) fn open(path: Option<&Path>) -> Result<Source> {
    match path {
        Some(path) if !is_standard(path) => Source::open(path),
        _ => read_standard_input(),
    }
}

fn read_standard_input() -> Result<Source> {
    if std::io::stdin().is_terminal() {
        return Err(Error::usage("there is no input").remedy("name a file, or pipe a design in"));
    }
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| Error::io(format!("cannot read standard input: {error}")))?;
    if bytes.is_empty() {
        // This has no remedy, because an earlier stage of the pipe has failed and has said why.
        return Err(Error::io("no design came down the pipe"));
    }
    Source::new(None, bytes)
}
