//! Tells whether anything that a flow depends on has changed since it last ran.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use crate::flow::pipeline::own_folder;
use crate::flow::recipe::extension;

/// The hashes of the files read so far. The hash function may change with the compiler, but then so do the
/// executables.
#[derive(Default)]
pub(super) struct Fingerprints(BTreeMap<PathBuf, (u64, Vec<String>)>);

pub(super) fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn on_path(name: &str) -> Option<PathBuf> {
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    own_folder()
        .into_iter()
        .chain(std::env::split_paths(&inherited))
        .map(|folder| folder.join(name))
        .find(|path| path.is_file())
}

/// Bistro's own executables and Yosys are large, so they go by their sizes and times.
pub(super) fn of_executables<'a>(stages: impl Iterator<Item = &'a str>) -> u64 {
    let names = stages
        .chain(["flow", "write", "check"])
        .map(|stage| format!("bistro-{stage}{}", std::env::consts::EXE_SUFFIX))
        .chain(["yosys".into()]);
    let stamp = |name: String| {
        on_path(&name)
            .and_then(|path| path.metadata().ok())
            .map(|file| (file.len(), file.modified().ok()))
    };
    hash(Vec::from_iter(names.map(stamp)))
}

impl Fingerprints {
    /// That of a file, and of all that it includes if it is Verilog.
    pub(super) fn of_file(&mut self, path: &Path, folders: &[PathBuf]) -> u64 {
        let (mut pending, mut seen, mut parts) =
            (vec![path.to_owned()], BTreeSet::new(), Vec::new());
        while let Some(path) = pending.pop() {
            if !path.canonicalize().is_ok_and(|whole| whole.is_file() && seen.insert(whole)) {
                continue;
            }
            let (own, included) = self.0.entry(path.clone()).or_insert_with(|| {
                let bytes = std::fs::read(&path).unwrap_or_default();
                let text = if ["v", "sv", "vh", "svh"].contains(&extension(&path).as_str()) {
                    String::from_utf8_lossy(&bytes)
                } else {
                    "".into()
                };
                (
                    hash(&bytes),
                    text.split("`include")
                        .skip(1)
                        .filter_map(|rest| Some(rest.split('"').nth(1)?.into()))
                        .collect(),
                )
            });
            parts.push(*own);
            let near = [path.parent().unwrap_or(&path), ".".as_ref()]
                .into_iter()
                .chain(folders.iter().map(PathBuf::as_path));
            pending.extend(near.flat_map(|folder| included.iter().map(|name| folder.join(name))));
        }
        hash(parts)
    }

    /// That of every file and program that a shell command names, but for those that it writes by `>`.
    pub(super) fn of_command(&mut self, line: &str) -> u64 {
        let (mut words, mut quote) = (vec![String::new()], None);
        for c in line.chars() {
            match (c, quote) {
                ('"' | '\'', None) => quote = Some(c),
                (_, Some(open)) if c == open => quote = None,
                ('>', None) => words.extend([">".into(), String::new()]),
                (_, None) if c.is_whitespace() || "|&;<()=".contains(c) => {
                    words.push(String::new())
                }
                _ => words.last_mut().into_iter().for_each(|word| word.push(c)),
            }
        }
        words.retain(|word| !word.is_empty());
        let read = (0..words.len())
            .filter(|&place| place == 0 || words[place - 1] != ">")
            .map(|place| &words[place]);
        let files = Vec::from_iter(
            read.flat_map(|word| {
                [Some(word.into()), on_path(word), on_path(&format!("bistro-{word}"))]
            })
            .flatten(),
        );
        hash(Vec::from_iter(files.iter().map(|path| self.of_file(path, &[]))))
    }
}
