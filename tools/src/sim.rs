//! `bistro sim`: fault-simulates patterns or a design's own test. With `--jtag-port`, it simulates
//! chips for a JTAG player instead.

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::process::ExitCode;

use bistro_formats::Source;
use bistro_ir::Result;
use bistro_sim::command::{Options, ServeOptions, serve, simulate};
use bistro_stage::{CommonArgs, announce_outputs, write_file};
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
    /// List in this file only the faults that are not detected
    #[arg(long, value_name = "FILE")]
    undetected: Option<PathBuf>,
    #[command(flatten)]
    common: CommonArgs,
    #[command(flatten)]
    serving: ServeOptions,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let mut args = Args::parse();
    args.options.seed = args.common.seed;
    announce_outputs(args.faults.iter().chain(&args.undetected));
    args.common.run("sim", || {
        if args.serving.jtag_port.is_some() { serve_jtag(&args) } else { fault_simulate(&args) }
    })
}

/// Simulates a JTAG chain of chips behind a TCP port, for a player such as OpenOCD.
fn serve_jtag(args: &Args) -> Result<()> {
    let Args { common, serving, .. } = args;
    let chips = common.load_ring(&serving.ring)?;
    serve(&chips, serving, |port| {
        common.report(&serde_json::json!({ "jtag_port": port }))?;
        common.print(&format!("serving remote_bitbang on 127.0.0.1:{port}\n"))
    })
}

fn fault_simulate(args: &Args) -> Result<()> {
    // The design is never freed, because that would take a tenth of the time of a short run.
    let design = ManuallyDrop::new(args.common.load_unrecorded()?);

    let vector_file = args.vectors.as_deref().map(Source::open).transpose()?;
    let vector_text = vector_file.as_ref().map(Source::text).transpose()?;
    let name_and_text = vector_file.as_ref().map(Source::name).zip(vector_text.as_deref());
    let outcome = simulate(&design, &args.options, name_and_text)?;

    for (path, include_detected) in [(&args.faults, true), (&args.undetected, false)] {
        if let Some(path) = path {
            write_file(path, outcome.fault_list(&design.core(), include_detected).as_bytes())?;
        }
    }
    args.common.report(&outcome.stats)?;
    args.common.print(&format!("{}\n", outcome.stats))
}
