//! Runs the frozen stages in `testdata/compat`, which were written against released versions, with
//! this build of Bistro. The frozen `library_user.rs` beside them is a test program of its own.
#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// Each frozen file, and the CRC-32 of its contents.
const FROZEN_FILES: [(&str, u32); 3] = [
    ("compat/0.1.0/best_points.rs", 0x04bb_e032),
    ("compat/0.1.0/library_user.rs", 0x6af9_32b0),
    ("compat/0.1.0/reversed_scan.py", 0x1328_dedb),
];

const BISTRO: &str = env!("CARGO_BIN_EXE_bistro");

fn testdata(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata").join(name)
}

/// Runs `bistro` in a folder, and fails the test unless it succeeds.
#[track_caller]
fn run_bistro(folder: &Path, arguments: &[&str]) {
    let output = Command::new(BISTRO).args(arguments).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Runs the default flow with the file `stage` swapped in by these options, and replays the chip's
/// test. Returns the statistics that the summary has for the stage called `name`.
fn run_flow_with(stage: &Path, name: &str, options: [&str; 2]) -> Value {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    assert!(stage.exists(), "{} is missing; a full `cargo test` builds it", stage.display());
    std::os::unix::fs::symlink(stage, folder.join("stage")).unwrap();
    std::fs::copy(testdata("designs/crc8.bench"), folder.join("crc8.bench")).unwrap();

    // The flow ends with the proof that normal mode is unchanged.
    run_bistro(folder, &["flow", "crc8.bench", "--patterns", "64", options[0], options[1]]);
    run_bistro(folder, &["sim", "out/design.ir", "--replay"]);

    let summary = std::fs::read(folder.join("out/summary.json")).unwrap();
    let summary: Value = serde_json::from_slice(&summary).unwrap();
    let stages = summary["stages"].as_array().unwrap();
    stages.iter().find(|stage| stage["name"] == name).unwrap()["stats"].clone()
}

#[test]
fn no_frozen_file_has_changed() {
    for (name, checksum) in FROZEN_FILES {
        let contents = std::fs::read(testdata(name)).unwrap();
        assert_eq!(crc32fast::hash(&contents), checksum, "{name} is frozen; restore it");
    }
}

#[test]
#[cfg_attr(not(feature = "frozen-programs"), ignore = "the frozen programs are not built")]
fn the_rust_stage_of_0_1_0_still_works() {
    let stage = Path::new(BISTRO).with_file_name("examples").join("frozen_best_points_0_1_0");
    let command = "tpi=./stage --points 1 --patterns 4 --no-timing";
    let stats = run_flow_with(&stage, "tpi", ["--stage", command]);
    let points = ["control_points", "observe_points"].map(|key| stats[key].as_u64().unwrap());
    assert_eq!(points.iter().sum::<u64>(), 1, "{stats}");
}

#[test]
fn the_python_stage_of_0_1_0_still_works() {
    let has_python = Command::new("python3").arg("--version").output().is_ok();
    if !has_python && std::env::var_os("CI").is_none() {
        eprintln!("skipped: the frozen Python stage needs python3");
        return;
    }
    let stage = testdata("compat/0.1.0/reversed_scan.py");
    let stats = run_flow_with(&stage, "scan", ["--json-stage", "scan=python3 stage"]);
    assert_eq!(stats["order"], "reversed");
    assert_eq!(stats["scanned"], 8);
}
