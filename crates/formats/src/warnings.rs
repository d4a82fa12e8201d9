//! Logs a reader's warnings, each with its file and line.
//!
//! One mistake can repeat thousands of times in a generated netlist, so only the first few warnings
//! of each kind are shown, and the rest are counted.

use std::collections::BTreeMap;

/// How many warnings of one kind are shown in full.
const SHOWN: usize = 3;

/// Logs warnings as `file:line: text`. When it is dropped, it logs how many it held back.
///
/// A reader may parse several files as one joined text. It then gives line numbers of the joined
/// text, which [`Warnings::locate`] turns back into a file and a line.
pub(crate) struct Warnings<'a> {
    /// The files of the joined text, in order. There is always at least one.
    files: Vec<JoinedFile<'a>>,
    tallies: BTreeMap<&'static str, Tally>,
}

struct JoinedFile<'a> {
    name: &'a str,
    /// How many lines of the joined text come before this file.
    lines_before: usize,
    /// The line of the file with which the joined text continues.
    first_line: usize,
}

/// The record of one kind of warning.
#[derive(Default)]
struct Tally {
    count: usize,
    /// The line of the first warning that was not shown.
    first_hidden_line: usize,
}

impl<'a> Warnings<'a> {
    pub(crate) fn new(file: &'a str) -> Self {
        let whole_file = JoinedFile { name: file, lines_before: 0, first_line: 1 };
        Self { files: vec![whole_file], tallies: BTreeMap::new() }
    }

    /// Records that the joined text continues with another file after this many lines.
    pub(crate) fn add_file(&mut self, name: &'a str, lines_before: usize) {
        self.add_part_of_file(name, 1, lines_before);
    }

    /// Records that, after this many lines, the joined text continues at a line of a file.
    pub(crate) fn add_part_of_file(
        &mut self,
        name: &'a str,
        first_line: usize,
        lines_before: usize,
    ) {
        self.files.push(JoinedFile { name, lines_before, first_line });
    }

    /// Turns a line of the joined text into a file's name and a line of that file.
    pub(crate) fn locate(&self, line: usize) -> (&'a str, usize) {
        let file = self.files.iter().rfind(|file| file.lines_before < line);
        let file = file.unwrap_or(&self.files[0]);
        (file.name, line - file.lines_before + file.first_line - 1)
    }

    /// Logs or counts a warning. `kind` is a plural that completes "and 7 more ...".
    pub(crate) fn warn(&mut self, kind: &'static str, line: usize, text: impl FnOnce() -> String) {
        let (file, line_in_file) = self.locate(line);
        let tally = self.tallies.entry(kind).or_default();
        tally.count += 1;
        if tally.count <= SHOWN {
            tracing::warn!("{file}:{line_in_file}: {}", text());
        } else if tally.count == SHOWN + 1 {
            tally.first_hidden_line = line;
        }
    }
}

impl Drop for Warnings<'_> {
    fn drop(&mut self) {
        for (kind, tally) in &self.tallies {
            if tally.count > SHOWN {
                let (file, line) = self.locate(tally.first_hidden_line);
                tracing::warn!("{file}:{line}: and {} more {kind}", tally.count - SHOWN);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_the_joined_text_is_traced_to_its_file() {
        let mut warnings = Warnings::new("cpu.v");
        warnings.add_file("alu.v", 10);
        assert_eq!(warnings.locate(10), ("cpu.v", 10));
        assert_eq!(warnings.locate(11), ("alu.v", 1));
    }
}
