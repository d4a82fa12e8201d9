//! What each reader makes of small files, and what it says of wrong ones.

#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

mod encodings;
mod liberty;
mod netlists;
mod tables;
mod verilog;

use std::path::Path;

use bistro_formats::{ReadOptions, Source, read};

/// The dump of a design, or the error.
fn outcome(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let source = Source::new(Some(Path::new(name)), bytes.as_ref().into());
    match source.and_then(|source| read(&source, &ReadOptions::default())) {
        Ok(design) => design.verify().map(|()| design.to_string()).unwrap(),
        Err(error) => format!("error: {error}\n"),
    }
}

/// Each text with the error that it must get.
fn errors(name: &str, texts: &[&str]) -> String {
    let entry = |text: &&str| {
        let error = outcome(name, text);
        assert!(error.starts_with("error: "), "{text} was accepted");
        format!("{text:?}\n{error}")
    };
    texts.iter().map(entry).collect::<Vec<_>>().join("\n")
}
