//! `cargo xtask fuzz`: builds the fuzz targets in `xtask/fuzz`, and runs them under libFuzzer.
//!
//! The targets are instrumented for coverage but have no sanitizer, so the stable toolchain builds
//! them. The readers have no `unsafe` code for a sanitizer to check.
//!
//! Everything that a run makes stays under `target/fuzz`. The inputs that reached new code are in
//! `inputs/TARGET`, from where the next run goes on, and failing inputs are in `findings/TARGET`.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::builder::PossibleValuesParser;
use flate2::read::GzDecoder;

use crate::{Result, process, workspace};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The reader to fuzz [default: each in turn]
    #[arg(value_parser = PossibleValuesParser::new(TARGETS.map(|target| target.name)))]
    target: Option<String>,
    /// How long to fuzz each reader
    #[arg(long, value_name = "N", default_value_t = 60)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    seconds: u32,
    /// Run the target once on this file, such as a finding, and do not fuzz
    #[arg(long, value_name = "FILE", requires = "target", conflicts_with = "seconds")]
    replay: Option<PathBuf>,
}

/// A fuzz target, whose source is `xtask/fuzz/fuzz_targets/NAME.rs`.
struct Target {
    name: &'static str,
    /// The fuzzer starts from the files in `SEED_FOLDERS` whose names end in one of these ways.
    seed_endings: &'static [&'static str],
}

const TARGETS: [Target; 17] = [
    Target { name: "aiger", seed_endings: &[".aag", ".aig"] },
    Target { name: "bench", seed_endings: &[".bench"] },
    Target { name: "blif", seed_endings: &[".blif"] },
    Target { name: "components", seed_endings: &[".toml"] },
    Target { name: "data_path", seed_endings: &[".toml"] },
    Target { name: "dot", seed_endings: &[".dot"] },
    Target { name: "ir_binary", seed_endings: &[".ir.gz"] },
    Target { name: "ir_json", seed_endings: &[".json.gz"] },
    Target { name: "kiss2", seed_endings: &[".kiss2"] },
    Target { name: "liberty", seed_endings: &[".lib"] },
    Target { name: "pla", seed_endings: &[".pla"] },
    Target { name: "plan_vectors", seed_endings: &[".vec", ".res"] },
    Target { name: "sdc", seed_endings: &[".sdc"] },
    Target { name: "tpf", seed_endings: &[".tpf"] },
    Target { name: "vectors", seed_endings: &[".vec"] },
    Target { name: "verilog", seed_endings: &[".v"] },
    Target { name: "vhdl", seed_endings: &[".vhd"] },
];

/// The tests' samples, and more samples for the formats and constructs that those lack.
const SEED_FOLDERS: [&str; 2] = ["testdata", "xtask/fuzz/seeds"];

/// The compiler flags with which cargo-fuzz instruments a program when no sanitizer is asked for.
const INSTRUMENTATION: [&str; 6] = [
    "--cfg=fuzzing",
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=4",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
];

/// An input that takes longer than this counts as a hang. Most take under a millisecond.
const TIMEOUT_SECONDS: u32 = 60;

/// An input that takes more memory than this is a finding. libFuzzer's default is half as much,
/// which a large design within Bistro's limits on input may need.
const MEMORY_LIMIT_MEGABYTES: u32 = 4096;

pub(crate) fn run(args: &Args) -> Result {
    let folder = workspace::target_folder()?.join("fuzz");
    let is_chosen = |target: &&Target| args.target.as_ref().is_none_or(|name| name == target.name);

    let mut failed = Vec::new();
    for target in TARGETS.iter().filter(is_chosen) {
        let mut fuzzer = build(target, &folder)?;
        if let Some(file) = &args.replay {
            return replay(&mut fuzzer, file);
        }

        let inputs = folder.join("inputs").join(target.name);
        let findings = folder.join("findings").join(target.name);
        copy_seeds(target, &inputs)?;
        fs::create_dir_all(&findings)?;

        fuzzer.arg(inputs).arg(format!("-max_total_time={}", args.seconds));
        fuzzer.arg(format!("-artifact_prefix={}/", findings.display()));
        if !fuzzer.status()?.success() {
            failed.push(target.name);
        }
    }

    if failed.is_empty() {
        return Ok(());
    }
    let message = format!(
        "these targets failed: {}; their inputs are in {}, and `--replay FILE` runs one again",
        failed.join(", "),
        folder.join("findings").display()
    );
    Err(message.into())
}

/// Builds a target under `folder`, and returns a command that runs it within the limits.
fn build(target: &Target, folder: &Path) -> Result<Command> {
    let host = process::output(Command::new("rustc").args(["--print", "host-tuple"]))?;
    let host = str::from_utf8(&host)?.trim();

    // Naming the platform keeps the flags away from build scripts, which do not link libFuzzer.
    let mut cargo = workspace::cargo();
    cargo.args(["build", "--release", "--manifest-path=xtask/fuzz/Cargo.toml", "--target", host]);
    cargo.args(["--bin", target.name]).arg("--target-dir").arg(folder);
    cargo.env("RUSTFLAGS", INSTRUMENTATION.join(" "));
    process::run(&mut cargo)?;

    let mut fuzzer = Command::new(folder.join(host).join("release").join(target.name));
    fuzzer.arg(format!("-timeout={TIMEOUT_SECONDS}"));
    fuzzer.arg(format!("-rss_limit_mb={MEMORY_LIMIT_MEGABYTES}"));
    // With one thread, the same input reaches the same code in every run.
    fuzzer.env("RAYON_NUM_THREADS", "1");
    Ok(fuzzer)
}

fn replay(fuzzer: &mut Command, file: &Path) -> Result {
    // libFuzzer would take a folder as inputs to start from, and fuzz without end.
    if !file.is_file() {
        return Err(format!("{} is not a file", file.display()).into());
    }
    process::run(fuzzer.arg(std::path::absolute(file)?))
}

/// Copies a target's seeds into the folder of its inputs. A gzipped seed is expanded, because a
/// mutation of compressed data would only ever break the compression.
fn copy_seeds(target: &Target, inputs: &Path) -> Result {
    fs::create_dir_all(inputs)?;
    for (number, seed) in seeds(target)?.iter().enumerate() {
        let mut bytes = fs::read(seed)?;
        if seed.extension().is_some_and(|extension| extension == "gz") {
            let mut expanded = Vec::new();
            GzDecoder::new(bytes.as_slice()).read_to_end(&mut expanded)?;
            bytes = expanded;
        }
        fs::write(inputs.join(format!("seed-{number}")), bytes)?;
    }
    Ok(())
}

/// Returns the paths of the files from which a target starts, in order.
fn seeds(target: &Target) -> Result<Vec<PathBuf>> {
    let mut seeds = Vec::new();
    let mut folders = SEED_FOLDERS.map(|folder| workspace::root().join(folder)).to_vec();
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            let name = path.to_string_lossy();
            if path.is_dir() {
                folders.push(path);
            } else if target.seed_endings.iter().any(|ending| name.ends_with(ending)) {
                seeds.push(path);
            }
        }
    }
    seeds.sort();
    Ok(seeds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_target_of_the_fuzz_package_is_listed() {
        let sources = fs::read_dir(workspace::root().join("xtask/fuzz/fuzz_targets")).unwrap();
        let mut found: Vec<String> =
            sources.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        found.sort();
        assert_eq!(found, TARGETS.map(|target| format!("{}.rs", target.name)));
    }

    #[test]
    fn every_target_has_a_seed() {
        for target in &TARGETS {
            assert!(!seeds(target).unwrap().is_empty(), "{}", target.name);
        }
    }

    #[test]
    fn gzipped_seeds_are_expanded() {
        let inputs = tempfile::tempdir().unwrap();
        let target = TARGETS.iter().find(|target| target.name == "ir_json").unwrap();
        copy_seeds(target, inputs.path()).unwrap();
        assert!(fs::read(inputs.path().join("seed-0")).unwrap().starts_with(b"{"));
    }
}
