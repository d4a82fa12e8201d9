//! Reads files that exist only in a test's memory.

use std::path::Path;

use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::{Design, Result};

/// A file with this name and these contents.
pub(crate) fn source(name: &str, contents: impl AsRef<[u8]>) -> Result<Source> {
    Source::new(Some(Path::new(name)), contents.as_ref().into())
}

/// Reads a netlist with the default options. Panics if the design fails the IR's verifier.
pub(crate) fn read_design(name: &str, contents: impl AsRef<[u8]>) -> Result<Design> {
    let design = read(&source(name, contents)?, &ReadOptions::default())?;
    design.verify().unwrap();
    Ok(design)
}

/// The dump of the design in a file, or the error that the file gets.
pub(crate) fn outcome(name: &str, contents: impl AsRef<[u8]>) -> String {
    match read_design(name, contents) {
        Ok(design) => design.to_string(),
        Err(error) => format!("error: {error}\n"),
    }
}

/// Lists each text with the error that it gets as the file `name`. Panics if one is accepted.
pub(crate) fn errors(name: &str, texts: &[&str]) -> String {
    let mut entries = Vec::new();
    for text in texts {
        let error = outcome(name, text);
        assert!(error.starts_with("error: "), "{text} was accepted");
        entries.push(format!("{text:?}\n{error}"));
    }
    entries.join("\n")
}
