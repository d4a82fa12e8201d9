//! `bistro sim`.

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::process::ExitCode;

use bistro_formats::Source;
use bistro_sim::command::{Options, ServeOptions, serve, simulate};
use bistro_stage::{CommonArgs, write_file};
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro sim cpu.v --random 32768 --undetected missed.txt";

/// Fault-simulate random patterns, a vector file, or else the design's own self-test
#[derive(Parser)]
#[command(name = "bistro sim", bin_name = "bistro sim", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Apply the patterns in this file: a line of 0s and 1s each, inputs then flip-flops
    #[arg(long, value_name = "FILE", group = "patterns")]
    vectors: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
    /// List every fault in this file, with the first pattern that detects it
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    /// List only the faults that are not detected in this file
    #[arg(long, value_name = "FILE")]
    undetected: Option<PathBuf>,
    #[command(flatten)]
    common: CommonArgs,
    #[command(flatten)]
    serving: ServeOptions,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { vectors, mut options, faults, undetected, common, serving } = Args::parse();
    options.seed = common.seed;
    common.run("sim", || {
        if serving.jtag_port.is_some() {
            return serve(&common.load_ring(&serving.ring)?, &serving, |port| {
                common.report(&serde_json::json!({ "jtag_port": port }))?;
                common.print(&format!("serving remote_bitbang on 127.0.0.1:{port}\n"))
            });
        }
        // Freeing it piece by piece would be a tenth of a short run.
        let design = ManuallyDrop::new(common.load_unrecorded()?);
        let source = vectors.as_deref().map(Source::open).transpose()?;
        let text = source.as_ref().map(Source::text).transpose()?;
        let outcome =
            simulate(&design, &options, source.as_ref().map(Source::name).zip(text.as_deref()))?;
        for (path, all) in [(faults, true), (undetected, false)] {
            path.iter().try_for_each(|path| {
                write_file(path, outcome.fault_list(&design.core(), all).as_bytes())
            })?;
        }
        common.report(&outcome.stats)?;
        common.print(&format!("{}\n", outcome.stats))
    })
}
