//! Runs `bistro` and `refsim` in a scratch folder, and measures their time and their memory.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

use crate::{Result, corpus, process, workspace};

/// The options that apply as many random patterns as a default self-test has.
pub(super) const RANDOM_PATTERNS: &str = "--random 32768";

/// The executables to measure, and the scratch folder in which they run.
pub(super) struct Rig {
    bistro: PathBuf,
    /// The scratch folder. It holds `refsim`, and links named `corpus` and `testdata`.
    pub(super) folder: PathBuf,
    /// How often [`Rig::medians`] runs each command.
    repeats: usize,
}

/// The outcome of one run of an executable.
pub(super) struct Measurement {
    /// The time from start to exit.
    pub(super) seconds: f64,
    /// The peak memory of the largest process.
    pub(super) megabytes: f64,
    /// The statistics that the executable printed as JSON.
    pub(super) stats: Value,
}

impl Measurement {
    /// Returns a statistic as a number. A missing statistic is NaN, so that it shows in the table.
    pub(super) fn figure(&self, key: &str) -> f64 {
        self.stats[key].as_f64().unwrap_or(f64::NAN)
    }

    /// Returns a statistic as the executable printed it.
    pub(super) fn text(&self, key: &str) -> String {
        self.stats[key].to_string()
    }

    /// Fails unless both runs on a circuit count the same faults, and detect as many of them.
    pub(super) fn require_same_counts(&self, reference: &Self, circuit: &str) -> Result {
        if ["faults", "detected"].iter().all(|key| self.stats[key] == reference.stats[key]) {
            Ok(())
        } else {
            Err(format!("{circuit}: {} disagrees with {}", self.stats, reference.stats).into())
        }
    }
}

impl Rig {
    /// Builds Bistro and `refsim`, and sets up an empty scratch folder.
    pub(super) fn new(repeats: usize) -> Result<Self> {
        let corpus = corpus::find()?.ok_or(corpus::ADVICE)?;
        if !corpus.is_dir() {
            return Err(format!("the corpus {} is not a folder", corpus.display()).into());
        }
        let bistro = workspace::build_release()?;

        let folder = workspace::target_folder()?.join("bench");
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir_all(&folder)?;

        let testdata = workspace::root().join("testdata");
        for (name, target) in [("corpus", corpus), ("testdata", testdata)] {
            process::run(Command::new("ln").arg("-s").arg(target).arg(name).current_dir(&folder))?;
        }

        let mut compiler = Command::new("cc");
        compiler.args(["-O2", "-o", "refsim"]).arg(workspace::root().join("xtask/refsim.c"));
        process::run(compiler.current_dir(&folder))?;

        Ok(Self { bistro, folder, repeats })
    }

    /// Runs a command line that starts with `bistro` or `refsim`, once. The line is split at its
    /// spaces, with no shell.
    pub(super) fn run(&self, line: &str) -> Result<Measurement> {
        let mut command = self.command(line)?;
        let printed = self.folder.join("printed.json");
        command.stdout(File::create(&printed)?);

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

    /// Turns a command line into a command that prints only its statistics.
    fn command(&self, line: &str) -> Result<Command> {
        let (program, arguments) = line.split_once(' ').ok_or("a line needs arguments")?;
        let is_bistro = program == "bistro";
        let executable = if is_bistro { self.bistro.clone() } else { self.folder.join(program) };

        let mut command = Command::new(executable);
        command.current_dir(&self.folder).args(arguments.split_whitespace());
        if is_bistro {
            command.args(["--quiet", "--json=-"]);
        }
        Ok(command)
    }

    /// Runs each command line several times, and returns its run with the median time. The lines
    /// take turns, so that a busy spell on the machine slows them all alike.
    pub(super) fn medians<const N: usize>(&self, lines: [String; N]) -> Result<[Measurement; N]> {
        let mut runs_by_line: [Vec<Measurement>; N] = std::array::from_fn(|_| Vec::new());
        for _ in 0..self.repeats {
            for (line, runs) in lines.iter().zip(&mut runs_by_line) {
                runs.push(self.run(line)?);
            }
        }
        Ok(runs_by_line.map(|mut runs| {
            runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            runs.swap_remove(self.repeats / 2)
        }))
    }

    /// Returns the names of the files in a folder of the corpus, in order.
    pub(super) fn corpus_files(&self, folder: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(self.folder.join("corpus").join(folder))? {
            names.push(entry?.file_name().to_string_lossy().into_owned());
        }
        names.sort();
        Ok(names)
    }
}

/// Returns the path of an ISCAS or ITC circuit. The first letter of its name tells its set.
pub(super) fn circuit(name: &str) -> String {
    let set = match name.chars().next() {
        Some('c') => "iscas85",
        Some('s') => "iscas89",
        _ => "itc99",
    };
    format!("corpus/{set}/{name}.bench")
}

/// Returns the command line of `refsim` on an ISCAS or ITC circuit, with random patterns. Its time
/// is the yardstick for Bistro's.
pub(super) fn refsim_on(name: &str) -> String {
    format!("refsim {} {RANDOM_PATTERNS}", circuit(name))
}
