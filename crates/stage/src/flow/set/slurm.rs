//! Runs the jobs of a set as Slurm job arrays, and waits for them.
//!
//! The script is always the same. The jobs are in a list beside it, so no name ever meets a shell.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use bistro_ir::{Error, Result};

use super::SetOptions;
use super::job::{Job, Outcome};
use crate::output::{self, cannot_write};

const SCRIPT: &str = r#"#!/bin/sh
# Arguments: bistro-flow, the list of jobs, and the place there of this array's first.
place=$(($3 + SLURM_ARRAY_TASK_ID))
exec "$1" --run-job "$2" "$place" > "$2.$place.log" 2>&1
"#;

/// Slurm's default limit on an array.
const LARGEST_ARRAY: usize = 1000;
/// The times in a row that the controller may fail to answer.
const PATIENCE: usize = 5;

fn ask(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let failed = |cause: &dyn std::fmt::Display| {
        Error::new(format!("`{name}` failed: {cause}"))
            .remedy("check that Slurm works here, or leave out --executor")
    };
    let output = command.stdin(Stdio::null()).output().map_err(|error| failed(&error))?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).trim().into()),
        false => Err(failed(&String::from_utf8_lossy(&output.stderr).trim())),
    }
}

/// The folder of the script, and the name of all jobs that write into these results.
fn home(dir: &Path) -> Result<(PathBuf, String)> {
    let whole = dir.canonicalize().map_err(|error| cannot_write(dir, &error))?;
    Ok((whole.join(".slurm"), format!("bistro-{:016x}", super::fingerprint::hash(&whole))))
}

/// Calls `meanwhile` until no job of this name is in the queue, and once more then.
fn wait(name: &str, mut meanwhile: impl FnMut(bool)) -> Result<()> {
    let (mut failures, mut pause) = (0, Duration::from_millis(250));
    loop {
        match ask(Command::new("squeue").args([
            "--noheader",
            "--me",
            "--format=%i",
            "--name",
            name,
        ])) {
            Ok(queued) if queued.is_empty() => break,
            Ok(_) => failures = 0,
            Err(error) if failures == PATIENCE || pause.as_millis() == 250 => return Err(error),
            Err(_) => failures += 1,
        }
        meanwhile(false);
        std::thread::sleep(pause);
        pause = pause.mul_f32(1.1).min(Duration::from_secs(30));
    }
    meanwhile(true);
    Ok(())
}

/// The jobs of a run that was interrupted go on, and their results count.
pub(super) fn wait_for_earlier(dir: &Path) -> Result<()> {
    let (name, mut is_told) = (home(dir)?.1, false);
    wait(&name, |is_over| {
        if !is_over && !std::mem::replace(&mut is_told, true) {
            tracing::info!(
                "waiting for the jobs of an earlier run; `scancel --name {name}` ends them"
            );
        }
    })
}

pub(super) fn run(
    due: &[&Job],
    dir: &Path,
    set: &SetOptions,
    tell: &dyn Fn(&Job, &Outcome),
) -> Result<()> {
    let (home, name) = home(dir)?;
    let (script, list) = (home.join("job.sh"), home.join("jobs.json"));
    let flow = std::env::current_exe()
        .and_then(|flow| std::fs::create_dir_all(&home).map(|()| flow))
        .map_err(|error| cannot_write(&home, &error))?;
    output::write_files([
        (script.as_path(), SCRIPT.as_bytes()),
        (&list, output::json(&due)?.as_bytes()),
    ])?;
    for (number, array) in due.chunks(LARGEST_ARRAY).enumerate() {
        let mut sbatch = Command::new("sbatch");
        let at_once = set.jobs.map(|jobs| format!("%{jobs}")).unwrap_or_default();
        sbatch.args([
            "--parsable",
            "--output=/dev/null",
            &format!("--cpus-per-task={}", array[0].threads),
        ]);
        sbatch
            .args(set.time_limit.map(|seconds| format!("--time={}", (seconds / 60.0).ceil() + 2.0)))
            .args(&set.sbatch);
        sbatch.args([
            format!("--job-name={name}"),
            format!("--array=0-{}{at_once}", array.len() - 1),
        ]);
        let id = ask(sbatch
            .arg(&script)
            .arg(&flow)
            .arg(&list)
            .arg((number * LARGEST_ARRAY).to_string()))?;
        tracing::info!("{} flows are Slurm's job array {id}", array.len());
    }
    let mut left = due.to_vec();
    wait(&name, |_| {
        left.retain(|job| job.outcome().inspect(|outcome| tell(job, outcome)).is_none())
    })
}

/// What one task of an array does.
pub(super) fn run_task(list: &Path, place: &Path) -> Result<()> {
    let job = || {
        let jobs: Vec<Job> = serde_json::from_slice(&std::fs::read(list).ok()?).ok()?;
        jobs.into_iter().nth(place.to_str()?.parse().ok()?)
    };
    job()
        .ok_or_else(|| {
            Error::new("there is no such job").in_file(list.display()).remedy("run the set again")
        })?
        .run()
        .map(drop)
}
