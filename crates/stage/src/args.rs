//! The arguments of every command, and the frame that every command runs in.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bistro_formats::Source;
use bistro_ir::{Design, Error, Record, Result};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::input::{self, ReadArgs};
use crate::{figures, logging, output};

/// What every command takes.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct CommonArgs {
    /// IR, IR as JSON, .bench, BLIF, AIGER, PLA, KISS2 or Verilog, gzipped or not [default: standard input]
    pub input: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) read: ReadArgs,
    /// Write the statistics to this file, as one JSON object
    #[arg(long, value_name = "FILE", help_heading = "Common options")]
    pub json: Option<PathBuf>,
    /// The seed of every random choice
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Common options")]
    pub seed: u64,
    /// The number of threads; it never changes a result [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Common options")]
    pub threads: Option<NonZeroUsize>,
    /// Print only errors
    #[arg(short, long, conflicts_with = "verbose", help_heading = "Common options")]
    pub quiet: bool,
    /// Print details too
    #[arg(short, long, action = clap::ArgAction::Count, help_heading = "Common options")]
    pub verbose: u8,
}

/// More threads than this only cost memory.
const MOST_THREADS: usize = 256;

impl CommonArgs {
    /// Sets up messages and threads, runs `work`, and turns its result into an exit status.
    /// `name` is the command without `bistro`.
    pub fn run(&self, name: &str, work: impl FnOnce() -> Result<()>) -> ExitCode {
        logging::start(name, self.quiet, self.verbose);
        let threads = self.threads.map_or(0, |threads| threads.get().min(MOST_THREADS));
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .use_current_thread()
            .build_global();
        match pool
            .map_err(|error| Error::new(format!("cannot start threads: {error}")))
            .and_then(|()| work())
        {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                tracing::error!("{error}");
                ExitCode::from(if error.is_usage() { 2 } else { 1 })
            }
        }
    }

    /// Reads the input. A design that was not IR gets the record of a `read` stage.
    pub fn load(&self) -> Result<Design> {
        self.read.load(self.input.as_deref())
    }

    /// Reads the input without measuring it for a record, for a command that passes no design on.
    pub fn load_unrecorded(&self) -> Result<Design> {
        self.read.load_unrecorded(self.input.as_deref())
    }

    /// Reads the input and further chips.
    pub fn load_ring(&self, others: &[PathBuf]) -> Result<Vec<Design>> {
        let paths = [self.input.as_deref()]
            .into_iter()
            .chain(others.iter().map(|path| Some(path.as_path())));
        paths.map(|path| self.read.load_unrecorded(path)).collect()
    }

    /// Reads a second design, to compare with the input.
    pub fn load_other(&self, path: &Path, input: &Design) -> Result<Design> {
        self.read.load_beside(path, input)
    }

    /// The input as it is, for a command that does not read it as a design.
    pub fn source(&self) -> Result<Source> {
        input::open(self.input.as_deref())
    }

    /// Writes a result that is not IR, to standard output by default, and its statistics.
    pub fn deliver(&self, path: Option<&Path>, text: &str, stats: &impl Serialize) -> Result<()> {
        let (path, json) = (path.unwrap_or(Path::new("-")), output::json(stats)?);
        let statistics = self.json.as_deref().map(|path| (path, json.as_bytes()));
        let is_taken = output::is_standard(path) && statistics.is_some_and(|json| json.0 == path);
        output::write_files(
            statistics.into_iter().chain((!is_taken).then_some((path, text.as_bytes()))),
        )?;
        if let Ok(stats) = serde_json::from_str(&json) {
            tracing::info!("{}", logging::one_line(&stats));
        }
        Ok(())
    }

    /// Prints a command's result, unless `--json -` has taken standard output.
    pub fn print(&self, text: &str) -> Result<()> {
        match self.json.as_deref().is_some_and(output::is_standard) {
            true => Ok(()),
            false => output::write_file(Path::new("-"), text.as_bytes()),
        }
    }

    /// Writes the statistics, if `--json` asks for them.
    pub fn report(&self, stats: &impl Serialize) -> Result<()> {
        match &self.json {
            Some(path) => output::write_file(path, output::json(stats)?.as_bytes()),
            None => Ok(()),
        }
    }
}

/// What every stage takes.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct StageArgs {
    /// Write the IR to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// What every command takes.
    #[command(flatten)]
    pub common: CommonArgs,
}

impl StageArgs {
    /// Runs a stage: reads the design, lets `change` work on it, records the run with the design's
    /// size before and after, and writes the design and the statistics.
    pub fn run<S: Serialize>(
        &self,
        name: &str,
        options: &impl Serialize,
        change: impl FnOnce(&mut Design) -> Result<S>,
    ) -> ExitCode {
        self.pass_on(name, || {
            let mut design = self.common.load()?;
            let before = figures::measure(&design);
            let mut record = Record::new(name, options, &change(&mut design)?);
            for (key, after) in figures::measure(&design) {
                let Some(&(_, before)) = before.iter().find(|figure| figure.0 == key) else {
                    continue;
                };
                record.stats.entry(format!("{key}_before")).or_insert(before.into());
                record.stats.entry(format!("{key}_after")).or_insert(after.into());
            }
            design.history.push(record.clone());
            Ok((design, record.stats))
        })
    }

    /// Runs `bistro read`, which only turns its input into IR.
    pub fn run_read(&self) -> ExitCode {
        self.pass_on("read", || {
            let design = self.common.load()?;
            let stats = figures::describe(&design);
            Ok((design, stats))
        })
    }

    /// Runs a first stage, which makes a design of the input and `--top`.
    pub fn run_first<S: Serialize>(
        &self,
        name: &str,
        options: &impl Serialize,
        make: impl FnOnce(&Source, Option<&str>) -> Result<(Design, S)>,
    ) -> ExitCode {
        self.pass_on(name, || {
            let (mut design, stats) = self.common.read.make(self.common.input.as_deref(), make)?;
            let mut record = Record::new(name, options, &stats);
            record.stats.extend(figures::describe(&design));
            design.history.push(record.clone());
            Ok((design, record.stats))
        })
    }

    fn pass_on(
        &self,
        name: &str,
        work: impl FnOnce() -> Result<(Design, Map<String, Value>)>,
    ) -> ExitCode {
        self.common.run(name, || {
            let path = self.output.as_deref().unwrap_or(Path::new("-"));
            output::refuse_terminal(path)?;
            if output::is_standard(path)
                && self.common.json.as_deref().is_some_and(output::is_standard)
            {
                return Err(Error::usage(
                    "the IR and the statistics cannot both go to standard output",
                ));
            }
            let (design, stats) = work()?;
            let (bytes, json) = (design.to_bytes()?, output::json(&stats)?);
            let statistics = self.common.json.as_deref().map(|path| (path, json.as_bytes()));
            output::write_files(statistics.into_iter().chain([(path, &bytes[..])]))?;
            tracing::info!("{}", logging::one_line(&stats));
            Ok(())
        })
    }
}
