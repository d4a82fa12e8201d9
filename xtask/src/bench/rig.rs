//! The executables, the circuits and the stopwatch.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

use crate::{Result, workspace};

/// A folder with `refsim` and links to the corpus and our own designs, in which commands are run.
pub(super) struct Rig {
    bistro: PathBuf,
    pub(super) folder: PathBuf,
    pub(super) runs: usize,
}

pub(super) struct Measurement {
    pub(super) seconds: f64,
    /// The peak of the largest process.
    pub(super) megabytes: f64,
    pub(super) stats: Value,
}

impl Measurement {
    /// One of the statistics. A missing one is not a number, so that it shows in the table.
    pub(super) fn figure(&self, key: &str) -> f64 {
        self.stats[key].as_f64().unwrap_or(f64::NAN)
    }
}

impl Rig {
    pub(super) fn new(runs: usize) -> Result<Self> {
        let corpus = std::env::var_os("BISTRO_CORPUS")
            .ok_or("set BISTRO_CORPUS to the folder of benchmark circuits")?;
        let (corpus, folder) = (fs::canonicalize(corpus)?, workspace::target()?.join("bench"));
        let bistro = workspace::build()?;
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir_all(&folder)?;
        for (target, name) in [(corpus, "corpus"), (workspace::root().join("testdata"), "testdata")]
        {
            workspace::run(
                Command::new("ln").arg("-s").arg(target).arg(name).current_dir(&folder),
            )?;
        }
        workspace::run(
            Command::new("cc")
                .args(["-O2", "-o", "refsim", "corpus/../tools/refsim.c"])
                .current_dir(&folder),
        )?;
        Ok(Self { bistro, folder, runs })
    }

    /// Runs a line that starts with `bistro` or `refsim`, and reads the statistics that it prints.
    pub(super) fn once(&self, line: &str) -> Result<Measurement> {
        let (program, arguments) = line.split_once(' ').ok_or("a line needs arguments")?;
        let is_ours = program == "bistro";
        let mut command =
            Command::new(if is_ours { self.bistro.clone() } else { self.folder.join(program) });
        command
            .args(arguments.split_whitespace())
            .args(["--quiet", "--json=-"].iter().filter(|_| is_ours));
        let printed = self.folder.join("printed.json");
        command.current_dir(&self.folder).stdout(File::create(&printed)?);
        let start = Instant::now();
        let ended = command.spawn()?.wait4()?;
        let seconds = start.elapsed().as_secs_f64();
        if !ended.status.success() {
            return Err(format!("`{line}` failed ({})", ended.status).into());
        }
        Ok(Measurement {
            seconds,
            megabytes: ended.rusage.maxrss as f64 / 1e6,
            stats: serde_json::from_slice(&fs::read(printed)?)?,
        })
    }

    /// The names of the files in a folder of the corpus, in order.
    pub(super) fn corpus_files(&self, folder: &str) -> Result<Vec<String>> {
        let name = |entry: std::io::Result<fs::DirEntry>| {
            Ok(entry?.file_name().to_string_lossy().into_owned())
        };
        let mut names = fs::read_dir(self.folder.join("corpus").join(folder))?
            .map(name)
            .collect::<Result<Vec<_>>>()?;
        names.sort();
        Ok(names)
    }

    /// The median run of each line.
    pub(super) fn in_turn<const N: usize>(&self, lines: [String; N]) -> Result<[Measurement; N]> {
        let mut all: [Vec<Measurement>; N] = std::array::from_fn(|_| Vec::new());
        for _ in 0..self.runs {
            lines
                .iter()
                .zip(&mut all)
                .try_for_each(|(line, runs)| self.once(line).map(|run| runs.push(run)))?;
        }
        Ok(all.map(|mut runs| {
            runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            runs.swap_remove(self.runs / 2)
        }))
    }
}

/// The path of an ISCAS or ITC circuit.
pub(super) fn circuit(name: &str) -> String {
    let set = match &name[..1] {
        "c" => "iscas85",
        "s" => "iscas89",
        _ => "itc99",
    };
    format!("corpus/{set}/{name}.bench")
}

/// Starts a table in Markdown.
pub(super) fn table(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

/// Fails unless two runs count the same faults and detect as many.
pub(super) fn require_agreement(what: &str, ours: &Measurement, theirs: &Measurement) -> Result {
    match ["faults", "detected"].iter().all(|key| ours.stats[key] == theirs.stats[key]) {
        true => Ok(()),
        false => Err(format!("{what}: {} disagrees with {}", ours.stats, theirs.stats).into()),
    }
}
