//! The options that make `bistro flow` run a set, and say how to run it.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::command::CommonArgs;
use crate::flow::options::Options;

/// The longest time limit in seconds, some thirty years. Any longer could overflow a deadline.
const LONGEST_TIME_LIMIT: f64 = 1e9;

/// How to run a set.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Sets of designs")]
#[non_exhaustive]
pub struct SetOptions {
    /// Further designs, or folders to search for them
    #[arg(value_name = "MORE")]
    pub(super) more: Vec<PathBuf>,
    /// How many flows run at once [default: one for each core; under Slurm, as many as it allows]
    #[arg(short, long, value_name = "N")]
    pub(super) jobs: Option<NonZeroUsize>,
    /// Stop a flow after so many seconds [default: 3600]
    #[arg(long, value_name = "SECONDS", alias = "timeout", value_parser = parse_seconds)]
    pub(super) time_limit: Option<f64>,
    /// Where the flows run [default: local]
    #[arg(long, value_enum)]
    pub(super) executor: Option<Executor>,
    /// A further argument for sbatch, such as --sbatch=--partition=long. May be repeated
    #[arg(long, value_name = "ARGUMENT", allow_hyphen_values = true, requires = "executor")]
    pub(super) sbatch: Vec<String>,
    /// Run one job, given a file that lists jobs and an index into it. A Slurm task does this.
    #[arg(long, hide = true, num_args = 2)]
    pub(super) run_job: Vec<PathBuf>,
    /// End this flow, with all its stages, when standard input closes. A set's flows get this.
    #[arg(long, hide = true)]
    supervised: bool,
}

/// Where the flows of a set run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Executor {
    /// On this machine
    Local,
    /// As a job array; the nodes must see the designs, the results and Bistro under the same paths
    Slurm,
}

fn parse_seconds(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(seconds) if seconds > 0.0 && seconds <= LONGEST_TIME_LIMIT => Ok(seconds),
        _ => Err("expected a number above 0"),
    }
}

impl SetOptions {
    /// Whether the arguments ask for a set, and not for a single flow.
    pub(in crate::flow) fn is_asked_for(&self, common: &CommonArgs, options: &Options) -> bool {
        let has_set_option = self.jobs.is_some()
            || self.time_limit.is_some()
            || self.executor.is_some()
            || !self.run_job.is_empty();
        has_set_option
            || !self.more.is_empty()
            || options.recipe.len() > 1
            || common.input.as_deref().is_some_and(Path::is_dir)
    }

    /// Whether this process is one flow of a set, which another process has started.
    pub(in crate::flow) fn is_supervised(&self) -> bool {
        self.supervised
    }
}
