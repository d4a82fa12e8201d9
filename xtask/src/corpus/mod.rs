//! `cargo xtask corpus`: downloads the public circuits and cell libraries that tests and benchmarks
//! read.
//!
//! The corpus is other people's work, so this repository holds only a manifest of it,
//! `xtask/corpus.toml`. For each source, the command clones the repository without its files, looks
//! for each wanted file in the pinned commit, downloads just those, and checks their SHA-256
//! checksums. It writes a source's files only when all of them have passed.

mod manifest;
mod repository;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};

use self::manifest::{CorpusFile, Manifest, Source};
use self::repository::Repository;
use crate::{Result, workspace};

/// The environment variable that names the corpus's folder. The tests read it too.
pub(crate) const FOLDER_VARIABLE: &str = "BISTRO_CORPUS";

/// What to tell a user who has no corpus.
pub(crate) const ADVICE: &str = "there is no corpus of public circuits; \
    `cargo xtask corpus` downloads it, or BISTRO_CORPUS can name its folder";

/// The file in the corpus's folder that credits the authors.
const CREDITS_FILE: &str = "CREDITS.md";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to put the files [default: target/corpus, where `test` and `bench` look for them]
    #[arg(long, value_name = "FOLDER")]
    dir: Option<PathBuf>,
    /// Download nothing, and fail if a file is missing or has the wrong checksum
    #[arg(long)]
    check: bool,
}

pub(crate) fn run(args: &Args) -> Result {
    let manifest = Manifest::built_in()?;
    let folder = match &args.dir {
        Some(folder) => folder.clone(),
        None => default_folder()?,
    };
    if args.check {
        check(&manifest, &folder)?;
    } else {
        download(&manifest, &folder)?;
    }
    println!("All {} files of the corpus are in {}.", manifest.files().count(), folder.display());
    Ok(())
}

/// Returns the absolute path of the corpus: the folder that `BISTRO_CORPUS` names, or else the
/// default folder if a download has filled it.
pub(crate) fn find() -> Result<Option<PathBuf>> {
    if let Some(folder) = std::env::var_os(FOLDER_VARIABLE) {
        return Ok(Some(std::path::absolute(folder)?));
    }
    let folder = default_folder()?;
    let is_complete = Manifest::built_in()?.files().all(|file| folder.join(&file.path).exists());
    Ok(is_complete.then_some(folder))
}

fn default_folder() -> Result<PathBuf> {
    Ok(workspace::target_folder()?.join("corpus"))
}

/// Fails unless every file of the manifest is in `folder` with the right checksum.
fn check(manifest: &Manifest, folder: &Path) -> Result {
    let wrong = manifest.files().filter(|file| !file.is_intact_in(folder));
    let paths: Vec<&str> = wrong.map(|file| file.path.as_str()).collect();
    if paths.is_empty() {
        Ok(())
    } else {
        Err(format!("missing or changed in {}: {}", folder.display(), paths.join(", ")).into())
    }
}

/// Downloads the files that `folder` lacks. A source that fails does not stop the others.
fn download(manifest: &Manifest, folder: &Path) -> Result {
    let mut failures = Vec::new();
    for source in &manifest.sources {
        if let Err(error) = download_source(source, folder) {
            failures.push(format!("\n  {}: {error}", source.repository));
        }
    }

    let credits = manifest.credits();
    let credits_path = folder.join(CREDITS_FILE);
    let is_credited = fs::read_to_string(&credits_path).is_ok_and(|written| written == credits);
    if folder.exists() && !is_credited {
        write_whole(&credits_path, credits.as_bytes())?;
    }

    if failures.is_empty() {
        Ok(())
    } else {
        Err(format!("the corpus is not complete:{}", failures.concat()).into())
    }
}

/// Downloads the files of one source that are missing from `folder`, or that differ there.
fn download_source(source: &Source, folder: &Path) -> Result {
    let wanted: Vec<&CorpusFile> =
        source.files.iter().filter(|file| !file.is_intact_in(folder)).collect();
    if wanted.is_empty() {
        return Ok(());
    }

    let repository = Repository::clone_at(&source.repository, &source.commit)?;
    println!("{} at {}", source.repository, repository.commit);
    let mut verified = Vec::new();
    for file in wanted {
        verified.push((folder.join(&file.path), download_file(&repository, file)?));
    }

    for (path, contents) in verified {
        write_whole(&path, &contents)?;
    }
    Ok(())
}

/// Returns the contents of a file, if the pinned commit has it and its checksum is right.
fn download_file(repository: &Repository, file: &CorpusFile) -> Result<Vec<u8>> {
    let Some(upstream_path) = repository.path_of(&file.git_blob) else {
        return Err(format!("the commit has no file with the contents of {}", file.path).into());
    };
    let contents = repository.read(&file.git_blob)?;
    if !file.matches(&contents) {
        let cause = format!("{upstream_path} does not have the SHA-256 checksum of {}", file.path);
        return Err(cause.into());
    }
    println!("  {} from {upstream_path}", file.path);
    Ok(contents)
}

/// Writes a file under another name and then renames it, so that it is never seen half written.
fn write_whole(path: &Path, contents: &[u8]) -> Result {
    let unfinished = path.with_added_extension("unfinished");
    let write = || {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        fs::write(&unfinished, contents)?;
        fs::rename(&unfinished, path)
    };
    Ok(write().map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}
