//! The arguments that every command takes, and the frame that every command runs in.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bistro_formats::Source;
use bistro_ir::{Design, Error, Result};
use serde::Serialize;

use super::read_args::ReadArgs;
use super::summary_line::summary_line;
use super::{input, interrupt, logging, notes, output, overwrite};

/// The most threads that a command starts. More than this only cost memory.
const MOST_THREADS: usize = 256;
/// The exit status of a command that was called wrongly. `clap` exits with the same one.
const WRONG_USAGE: u8 = 2;

/// The arguments that every command takes.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct CommonArgs {
    /// IR, IR as JSON, .bench, BLIF, AIGER, PLA, KISS2 or Verilog, gzipped or not
    /// [default: standard input]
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

impl CommonArgs {
    /// Sets up messages and threads, runs `work`, and turns its result into an exit status.
    ///
    /// `name` is the command without `bistro`, and starts each message. Call this once in a
    /// process, because the pool of threads is global.
    ///
    /// While `work` runs, [`write_file`](crate::write_file) refuses to overwrite a file that the
    /// command reads. On SIGINT or SIGTERM, every process that this one has started is ended.
    pub fn run(&self, name: &str, work: impl FnOnce() -> Result<()>) -> ExitCode {
        logging::start(name, self.quiet, self.verbose);
        let reads_standard_input = self.input.as_deref().is_none_or(output::is_standard);
        let result = overwrite::guard(reads_standard_input, || {
            self.start_threads()?;
            self.announce_files()?;
            work()
        });
        interrupt::halt_if_interrupted();
        notes::leave_inputs();

        let Err(error) = result else { return ExitCode::SUCCESS };
        if !notes::leave_error(&error) {
            tracing::error!("{error}");
        }
        if error.is_usage() { ExitCode::from(WRONG_USAGE) } else { ExitCode::FAILURE }
    }

    fn announce_files(&self) -> Result<()> {
        overwrite::add_inputs(self.input.iter().chain(self.read.supporting_files()));
        overwrite::announce_outputs(&self.json);
        overwrite::check_announced()
    }

    fn start_threads(&self) -> Result<()> {
        interrupt::watch()
            .map_err(|error| Error::io(format!("cannot watch for signals: {error}")))?;

        // Rayon takes zero to mean one thread for each core.
        let threads = self.threads.map_or(0, |threads| threads.get().min(MOST_THREADS));
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .use_current_thread()
            .build_global()
            .map_err(|error| Error::io(format!("cannot start threads: {error}")))
    }
}

/// Reading the input.
impl CommonArgs {
    /// Reads the input. A design that has no history yet gets the record of a `read` stage.
    pub fn load(&self) -> Result<Design> {
        self.read.load(self.input.as_deref())
    }

    /// Reads the input, and adds no record. That saves the time of measuring the design, for a
    /// command that passes no design on.
    pub fn load_unrecorded(&self) -> Result<Design> {
        self.read.load_unrecorded(self.input.as_deref())
    }

    /// Reads the chips of a JTAG chain, from TDI to TDO: first the input, and then `others`.
    pub fn load_ring(&self, others: &[PathBuf]) -> Result<Vec<Design>> {
        let mut chips = vec![self.load_unrecorded()?];
        for path in others {
            chips.push(self.read.load_unrecorded(Some(path))?);
        }
        Ok(chips)
    }

    /// Reads a second design, to compare with `input`. It is not mapped to the library.
    pub fn load_other(&self, path: &Path, input: &Design) -> Result<Design> {
        self.read.load_for_comparison(path, input)
    }

    /// The contents of the input, for a command that does not read them as a design.
    pub fn source(&self) -> Result<Source> {
        input::open(self.input.as_deref())
    }

    /// The contents of the files of `--source`, for a command that reads its input itself.
    pub fn further_sources(&self) -> Result<Vec<Source>> {
        self.read.further_sources()
    }
}

/// Writing the results.
impl CommonArgs {
    /// Writes a result that is not IR, to standard output by default, and then prints a summary of
    /// `stats`. If `--json -` has taken standard output, the result is not written there.
    pub fn deliver(&self, path: Option<&Path>, text: &str, stats: &impl Serialize) -> Result<()> {
        let path = output::path_or_standard(path);
        let json = output::json(stats)?;

        let mut files = Vec::new();
        if let Some(json_path) = &self.json {
            files.push((json_path.as_path(), json.as_bytes()));
        }
        if !(output::is_standard(path) && self.json_takes_standard_output()) {
            files.push((path, text.as_bytes()));
        }
        output::write_files(&files)?;

        if let Ok(stats) = serde_json::from_str(&json) {
            tracing::info!("{}", summary_line(&stats));
        }
        Ok(())
    }

    /// Prints a command's result, unless `--json -` has taken standard output.
    pub fn print(&self, text: &str) -> Result<()> {
        if self.json_takes_standard_output() {
            return Ok(());
        }
        output::write_file(Path::new(output::STANDARD), text.as_bytes())
    }

    /// Writes the statistics, if `--json` asks for them.
    pub fn report(&self, stats: &impl Serialize) -> Result<()> {
        match &self.json {
            Some(path) => output::write_file(path, output::json(stats)?.as_bytes()),
            None => Ok(()),
        }
    }

    pub(super) fn json_takes_standard_output(&self) -> bool {
        self.json.as_deref().is_some_and(output::is_standard)
    }
}
