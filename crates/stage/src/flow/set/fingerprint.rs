//! Hashes what the result of a flow depends on, to tell whether the flow must run again.
//!
//! The hash function may change with the compiler. That does no harm, because a new compiler means
//! new executables, and those make every flow run again anyway.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use bistro_formats::Source;

use crate::flow::file_name::extension;
use crate::flow::pipeline::{executable_file_name, search_path};

/// The extensions of the files that include other files as Verilog does.
const VERILOG_EXTENSIONS: [&str; 4] = ["v", "sv", "vh", "svh"];

pub(super) fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The fingerprint of the executables that a flow with these stages may run, Yosys among them.
/// They are large, so their sizes and times stand for their contents.
pub(super) fn of_executables(stages: &[String]) -> u64 {
    let commands = stages.iter().map(String::as_str).chain(["flow", "write", "check"]);
    let programs = commands.map(executable_file_name).chain(["yosys".into()]);
    let stamps: Vec<_> = programs.map(|program| size_and_time(&program)).collect();
    hash(stamps)
}

fn size_and_time(program: &str) -> Option<(u64, Option<SystemTime>)> {
    let metadata = find_program(program)?.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()))
}

fn find_program(name: &str) -> Option<PathBuf> {
    search_path().into_iter().map(|folder| folder.join(name)).find(|path| path.is_file())
}

/// Makes the fingerprints of files, and reads each file only once.
#[derive(Default)]
pub(super) struct Fingerprints {
    files: BTreeMap<PathBuf, HashedFile>,
}

struct HashedFile {
    hash: u64,
    /// The names of the files that this one includes, if it is Verilog or Liberty.
    includes: Vec<String>,
}

impl HashedFile {
    fn read(path: &Path) -> Self {
        let bytes = std::fs::read(path).unwrap_or_default();
        let mut includes = Vec::new();
        if VERILOG_EXTENSIONS.contains(&extension(path).as_str()) {
            for after_directive in String::from_utf8_lossy(&bytes).split("`include").skip(1) {
                if let Some(quoted) = after_directive.split('"').nth(1) {
                    includes.push(quoted.into());
                }
            }
        } else if let Ok(source) = Source::new(None, bytes.clone()) {
            for after_keyword in source.text().unwrap_or_default().split("include_file").skip(1) {
                let statement = after_keyword.split([')', ';', '\n']).next().unwrap_or_default();
                includes.push(statement.trim_matches(['(', ':', '"', ' ', '\t']).into());
            }
        }
        Self { hash: hash(&bytes), includes }
    }
}

impl Fingerprints {
    /// Every file that a fingerprint so far depends on.
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.keys()
    }

    /// The fingerprint of a file, and of all that it includes. An included name is
    /// looked up in every folder where a reader might find it, and each match counts.
    pub(super) fn of_file(&mut self, path: &Path, include_folders: &[PathBuf]) -> u64 {
        let mut pending = vec![path.to_owned()];
        let mut visited = BTreeSet::new();
        let mut hashes = Vec::new();
        while let Some(path) = pending.pop() {
            let Ok(canonical) = path.canonicalize() else { continue };
            if !canonical.is_file() || !visited.insert(canonical) {
                continue;
            }
            let file = self.files.entry(path.clone()).or_insert_with(|| HashedFile::read(&path));
            hashes.push(file.hash);

            let nearby = [path.parent().unwrap_or(&path), Path::new(".")];
            for folder in nearby.into_iter().chain(include_folders.iter().map(PathBuf::as_path)) {
                pending.extend(file.includes.iter().map(|name| folder.join(name)));
            }
        }
        hash(hashes)
    }

    /// The fingerprint of every file and program that a shell command names. Any word may be a
    /// path, a program, or a command of Bistro's, so each is tried as all three.
    pub(super) fn of_command(&mut self, line: &str) -> u64 {
        let mut hashes = Vec::new();
        for word in words_read_by(line) {
            let program = find_program(&word);
            let bistro_command = find_program(&format!("bistro-{word}"));
            for path in [Some(word.into()), program, bistro_command].into_iter().flatten() {
                hashes.push(self.of_file(&path, &[]));
            }
        }
        hash(hashes)
    }
}

/// The words of a shell command, without any that follows a `>`. Such a word names a file that the
/// command writes, and that changes with every run.
fn words_read_by(line: &str) -> Vec<String> {
    let mut words = split_into_words(line);
    let mut follows_redirection = false;
    words.retain(|word| {
        let is_read = !follows_redirection;
        follows_redirection = word == ">";
        is_read
    });
    words
}

/// Splits a command roughly as a shell does. Quotes are removed, and each `>` is a word.
fn split_into_words(line: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = String::new();
    let mut open_quote = None;
    for character in line.chars() {
        match open_quote {
            Some(quote) if character == quote => open_quote = None,
            None if character == '"' || character == '\'' => open_quote = Some(character),
            None if character == '>' => words.extend([std::mem::take(&mut word), ">".into()]),
            None if character.is_whitespace() || "|&;<()=".contains(character) => {
                words.push(std::mem::take(&mut word));
            }
            _ => word.push(character),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_change_in_an_included_file_changes_the_fingerprint() {
        let folder = tempfile::tempdir().unwrap();
        let design = folder.path().join("cpu.v");
        fs::write(&design, "`include \"sizes.vh\"\n").unwrap();
        let with_header = |text: &str| {
            fs::write(folder.path().join("sizes.vh"), text).unwrap();
            Fingerprints::default().of_file(&design, &[])
        };
        assert_eq!(with_header("`define W 8"), with_header("`define W 8"));
        assert_ne!(with_header("`define W 8"), with_header("`define W 9"));
    }

    #[test]
    fn a_command_does_not_depend_on_the_files_that_it_writes() {
        let words = words_read_by("python3 'my stage.py' --table=costs.csv 2>>log|cat");
        assert_eq!(words, ["python3", "my stage.py", "--table", "costs.csv", "2", ">", "cat"]);
    }
}
