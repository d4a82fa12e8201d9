//! Tests of the download, against Git repositories that each test makes in a temporary folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path};

use tempfile::TempDir;

use super::manifest::{CorpusFile, Manifest, Source, sha256};
use super::repository::git;
use super::{CREDITS_FILE, check, download};
use crate::process;

const INVERTER: &[u8] = b"INPUT(a)\r\nOUTPUT(y)\r\ny = NOT(a)\r\n";

/// The start of a gzipped file, which is not text in any encoding.
const BINARY: &[u8] = b"\x1f\x8b\x08\x00\xff\n";

/// A repository that stands for a source of the corpus.
struct Upstream(TempDir);

impl Upstream {
    /// Makes a repository that serves partial clones, as GitHub does.
    fn new() -> Self {
        let upstream = Self(tempfile::tempdir().unwrap());
        upstream.git(&["init", "--quiet"]);
        upstream.git(&["config", "uploadpack.allowFilter", "true"]);
        upstream.git(&["config", "user.name", "Test"]);
        upstream.git(&["config", "user.email", "test@example.invalid"]);
        upstream
    }

    fn git(&self, arguments: &[&str]) -> String {
        let mut command = git(self.0.path());
        // The user's settings might sign commits or convert line ends.
        command.env("GIT_CONFIG_GLOBAL", self.0.path().join("no-settings"));
        let printed = process::output(command.args(arguments)).unwrap();
        String::from_utf8(printed).unwrap().trim().to_owned()
    }

    /// Commits a file, and returns the manifest's entry that stores it as `corpus_path`.
    fn add(&self, upstream_path: &str, contents: &[u8], corpus_path: &str) -> CorpusFile {
        let path = self.0.path().join(upstream_path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self.git(&["add", upstream_path]);
        self.git(&["commit", "--quiet", "--message", "Add a file"]);
        CorpusFile {
            path: corpus_path.into(),
            git_blob: self.git(&["hash-object", upstream_path]),
            sha256: sha256(contents),
        }
    }

    /// Returns a source that is pinned to the newest commit, by its abbreviated hash.
    fn pin(&self, files: Vec<CorpusFile>) -> Source {
        Source {
            repository: format!("file://{}", self.0.path().display()),
            commit: self.git(&["rev-parse", "--short", "HEAD"]),
            credit: "The authors of the circuits".into(),
            licence: "MIT".into(),
            files,
        }
    }

    /// Commits two files, and returns a manifest that takes both under other names.
    fn with_two_files(&self) -> Manifest {
        let inverter = self.add("hdl/gates/not.bench", INVERTER, "small/inverter.bench");
        let library = self.add("cells.lib.gz", BINARY, "liberty/toy/toy.lib.gz");
        Manifest { sources: vec![self.pin(vec![inverter, library])] }
    }
}

/// Asserts that the download fails with this message, and that it writes nothing at all.
#[track_caller]
fn assert_refused(manifest: &Manifest, message: &str) {
    let scratch = tempfile::tempdir().unwrap();
    let error = download(manifest, &scratch.path().join("corpus")).unwrap_err().to_string();
    assert!(error.contains(message), "{error}");
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
}

#[test]
fn files_arrive_unchanged_from_the_pinned_commit_with_their_credits() {
    let upstream = Upstream::new();
    let manifest = upstream.with_two_files();
    upstream.add("hdl/gates/not.bench", b"changed after the pinned commit", "unused");

    let corpus = tempfile::tempdir().unwrap();
    download(&manifest, corpus.path()).unwrap();

    assert_eq!(fs::read(corpus.path().join("small/inverter.bench")).unwrap(), INVERTER);
    assert_eq!(fs::read(corpus.path().join("liberty/toy/toy.lib.gz")).unwrap(), BINARY);
    assert_eq!(fs::read_dir(corpus.path().join("small")).unwrap().count(), 1);
    let credits = fs::read_to_string(corpus.path().join(CREDITS_FILE)).unwrap();
    assert!(credits.contains("The authors of the circuits\n\nLicence: MIT"), "{credits}");
}

#[test]
fn a_wrong_checksum_is_refused_and_no_file_of_the_source_is_written() {
    let upstream = Upstream::new();
    let mut manifest = upstream.with_two_files();
    manifest.sources[0].files[1].sha256 = sha256(b"something else");
    assert_refused(&manifest, "cells.lib.gz does not have the SHA-256 checksum");
}

#[test]
fn a_file_that_the_pinned_commit_lacks_is_refused() {
    let upstream = Upstream::new();
    let mut manifest = upstream.with_two_files();
    manifest.sources[0].files.push(upstream.add("late.bench", b"added later", "small/late.bench"));
    assert_refused(&manifest, "no file with the contents of small/late.bench");
}

#[test]
fn a_commit_that_the_repository_lacks_is_refused() {
    let upstream = Upstream::new();
    let mut manifest = upstream.with_two_files();
    manifest.sources[0].commit = "0123456".into();
    assert_refused(&manifest, "there is no commit 0123456");
}

#[test]
fn a_source_that_is_gone_does_not_stop_the_others() {
    let gone = Upstream::new();
    let lost_file = gone.add("lost.bench", b"lost", "lost.bench");
    let upstream = Upstream::new();
    let mut manifest = upstream.with_two_files();
    manifest.sources.insert(0, gone.pin(vec![lost_file]));
    drop(gone);

    let corpus = tempfile::tempdir().unwrap();
    let error = download(&manifest, corpus.path()).unwrap_err().to_string();
    assert!(error.contains(&manifest.sources[0].repository), "{error}");
    assert_eq!(fs::read(corpus.path().join("small/inverter.bench")).unwrap(), INVERTER);
}

#[test]
fn a_second_run_needs_no_repository_and_writes_nothing() {
    let upstream = Upstream::new();
    let manifest = upstream.with_two_files();
    let corpus = tempfile::tempdir().unwrap();
    download(&manifest, corpus.path()).unwrap();
    drop(upstream);

    let modified = |name: &str| corpus.path().join(name).metadata().unwrap().modified().unwrap();
    let names = ["small/inverter.bench", "liberty/toy/toy.lib.gz", CREDITS_FILE];
    let before = names.map(modified);
    download(&manifest, corpus.path()).unwrap();
    assert_eq!(names.map(modified), before);
}

#[test]
fn a_damaged_file_fails_the_check_and_is_downloaded_again() {
    let upstream = Upstream::new();
    let manifest = upstream.with_two_files();
    let corpus = tempfile::tempdir().unwrap();
    download(&manifest, corpus.path()).unwrap();

    fs::write(corpus.path().join("small/inverter.bench"), "damaged").unwrap();
    let error = check(&manifest, corpus.path()).unwrap_err().to_string();
    assert!(error.ends_with(": small/inverter.bench"), "{error}");

    download(&manifest, corpus.path()).unwrap();
    check(&manifest, corpus.path()).unwrap();
}

#[test]
fn the_manifest_pins_every_file_once_within_the_corpus_folder() {
    let is_hexadecimal = |text: &str| text.chars().all(|c| matches!(c, '0'..='9' | 'a'..='f'));
    let manifest = Manifest::built_in().unwrap();
    for source in &manifest.sources {
        assert!(source.commit.len() >= 7 && is_hexadecimal(&source.commit), "{}", source.commit);
    }

    let mut paths = BTreeSet::new();
    for CorpusFile { path, git_blob, sha256 } in manifest.files() {
        let mut components = Path::new(path).components();
        assert!(components.all(|component| matches!(component, Component::Normal(_))), "{path}");
        assert!(git_blob.len() == 40 && is_hexadecimal(git_blob), "{path}");
        assert!(sha256.len() == 64 && is_hexadecimal(sha256), "{path}");
        assert!(paths.insert(path), "{path} is listed twice");
    }
}
