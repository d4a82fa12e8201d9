//! Warnings about one file, of which only the first few of each kind are shown.

use std::collections::BTreeMap;

const SHOWN: usize = 3;

/// Logs warnings as `file:line: text`, and when dropped says how many it held back.
pub(crate) struct Warnings<'a> {
    /// Each file, with the number of lines that come before it.
    files: Vec<(&'a str, usize)>,
    /// For each kind, how many there were, and the line of the first that was not shown.
    kinds: BTreeMap<&'static str, (usize, usize)>,
}

impl<'a> Warnings<'a> {
    pub(crate) fn new(file: &'a str) -> Self {
        Self { files: vec![(file, 0)], kinds: BTreeMap::new() }
    }

    /// Says that the text goes on with another file after this many lines.
    pub(crate) fn add_file(&mut self, file: &'a str, lines_before: usize) {
        self.files.push((file, lines_before));
    }

    /// The file and its own line for a line of the whole text.
    pub(crate) fn locate(&self, line: usize) -> (&'a str, usize) {
        let (file, before) =
            self.files.iter().rfind(|file| file.1 < line).unwrap_or(&self.files[0]);
        (file, line - before)
    }

    /// `kind` is a plural that completes "and 7 more ...".
    pub(crate) fn warn(&mut self, kind: &'static str, line: usize, text: impl FnOnce() -> String) {
        let (file, own_line) = self.locate(line);
        let (count, first_hidden) = self.kinds.entry(kind).or_default();
        *count += 1;
        if *count <= SHOWN {
            tracing::warn!("{file}:{own_line}: {}", text());
        } else if *count == SHOWN + 1 {
            *first_hidden = line;
        }
    }
}

impl Drop for Warnings<'_> {
    fn drop(&mut self) {
        for (kind, &(count, line)) in self.kinds.iter().filter(|(_, (count, _))| *count > SHOWN) {
            let (file, line) = self.locate(line);
            tracing::warn!("{file}:{line}: and {} more {kind}", count - SHOWN);
        }
    }
}
