//! `cargo xtask compat`: checks that the public API of every released library crate is intact.
//!
//! cargo-semver-checks compares two descriptions of a crate's API, in rustdoc's JSON. Left to
//! itself it would build each crate apart, with the newest version of every dependency. This
//! command makes the descriptions for it: one build of the release and one of the checkout, each
//! with its own `Cargo.lock`. That is far quicker, and no new version of a dependency can break it.
//!
//! cargo-semver-checks does not compare the types of fields and arguments. The frozen programs in
//! `testdata/compat` cover the most used of those, and `cargo xtask test` runs them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Result, process, workspace};

/// The commit of the last release, 0.1.0.
const RELEASED_COMMIT: &str = "c204a454607f20a916f54e0c031155a774e9b6e9";

/// The version of cargo-semver-checks. It must know the JSON format of the toolchain's rustdoc, so
/// a new toolchain may need a new version here.
const CHECKER_VERSION: &str = "0.51.0";

/// The flags with which cargo-semver-checks itself runs rustdoc.
const RUSTDOC_FLAGS: &str = "-Zunstable-options --output-format=json --document-private-items \
                             --document-hidden-items --cap-lints=allow";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// First install cargo-semver-checks from crates.io, unless the right version is there
    #[arg(long)]
    setup: bool,
}

pub(crate) fn run(args: &Args) -> Result {
    require_checker(args.setup)?;

    let folder = workspace::target_folder()?.join("compat");
    let release = folder.join(RELEASED_COMMIT);
    unpack_release(&release)?;
    let released_apis = describe_apis(&release, &release.join("target"))?;
    let current_apis = describe_apis(&workspace::root(), &folder.join("current"))?;

    let crates = library_crates(&release)?;
    let current_crates = library_crates(&workspace::root())?;
    let mut broken = Vec::new();
    for name in &crates {
        println!("{name}");
        let file = format!("{}.json", name.replace('-', "_"));
        let is_intact = current_crates.contains(name)
            && is_compatible(&released_apis.join(&file), &current_apis.join(&file))?;
        if !is_intact {
            broken.push(name.as_str());
        }
    }

    if !broken.is_empty() {
        return Err(format!("the released API is broken in {}", broken.join(", ")).into());
    }
    println!("The released API of all {} library crates is intact.", crates.len());
    Ok(())
}

/// Fails unless the pinned version of cargo-semver-checks is installed, or may be installed.
fn require_checker(may_install: bool) -> Result {
    let expected = format!("cargo-semver-checks {CHECKER_VERSION}");
    let printed = workspace::cargo().args(["semver-checks", "--version"]).output()?.stdout;
    if printed.trim_ascii() == expected.as_bytes() {
        return Ok(());
    }
    if !may_install {
        let advice = format!("{expected} is missing; `cargo xtask compat --setup` installs it");
        return Err(advice.into());
    }
    let mut install = workspace::cargo();
    install.args(["install", "--locked", "cargo-semver-checks", "--version", CHECKER_VERSION]);
    // The checker's own settings optimise for far longer than its few runs here would repay.
    install.env("CARGO_PROFILE_RELEASE_LTO", "off");
    install.env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "16");
    install.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "1");
    process::run(&mut install)
}

/// Puts the files of the released commit into `folder`, unless an earlier run has done so.
fn unpack_release(folder: &Path) -> Result {
    if folder.exists() {
        return Ok(());
    }
    // The folder gets its name last, so that an interrupted run leaves no half of a release.
    let unfinished = folder.with_extension("unfinished");
    let archive = unfinished.join("release.tar");
    fs::create_dir_all(&unfinished)?;

    let mut git = Command::new("git");
    git.current_dir(workspace::root()).args(["archive", "--output"]).arg(&archive);
    process::run(git.arg(RELEASED_COMMIT)).map_err(|error| {
        format!("{error}; a shallow clone needs `git fetch --unshallow` to have the release")
    })?;
    process::run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&unfinished))?;

    fs::remove_file(archive)?;
    Ok(fs::rename(unfinished, folder)?)
}

/// Returns the package names of the crates under `crates/` in a checkout, in order. The library
/// in `tools/` is left out, because it only serves the executables and promises nothing.
fn library_crates(checkout: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(checkout.join("crates"))? {
        let manifest = entry?.path().join("Cargo.toml");
        if manifest.exists() {
            let manifest: toml::Table = toml::from_str(&fs::read_to_string(manifest)?)?;
            let name = manifest["package"]["name"].as_str().ok_or("a crate has no name")?;
            names.push(name.to_owned());
        }
    }
    names.sort();
    Ok(names)
}

/// Has rustdoc describe each library crate of a checkout in JSON, and returns the files' folder.
fn describe_apis(checkout: &Path, target_folder: &Path) -> Result<PathBuf> {
    let mut cargo = workspace::cargo();
    cargo.current_dir(checkout).args(["doc", "--locked", "--lib", "--no-deps"]);
    cargo.arg("--target-dir").arg(target_folder);
    for name in library_crates(checkout)? {
        cargo.arg("--package").arg(name);
    }
    // rustdoc's JSON is unstable. cargo-semver-checks unlocks it in the same way.
    cargo.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", RUSTDOC_FLAGS);
    process::run(&mut cargo)?;
    Ok(target_folder.join("doc"))
}

/// Whether a program that was written against the released API compiles against the current API.
/// cargo-semver-checks prints each break that it finds.
fn is_compatible(released_api: &Path, current_api: &Path) -> Result<bool> {
    let mut checker = workspace::cargo();
    // A minor release may add items but break none. Saying so keeps the check strict even where
    // the version numbers would allow a break.
    checker.args(["semver-checks", "--release-type=minor"]);
    checker.arg("--baseline-rustdoc").arg(released_api);
    checker.arg("--current-rustdoc").arg(current_api);
    Ok(checker.status()?.success())
}
