//! `cargo xtask bench`: whole processes, timed in turn so that a busy machine slows them alike.

mod buses;
mod circular;
mod controllers;
mod data_paths;
mod flows;
mod generation;
mod points;
mod rig;
mod simulation;
mod synthesis;

use clap::ValueEnum;

use self::rig::Rig;
use crate::Result;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The benchmarks to run [default: all]
    #[arg(value_enum)]
    which: Vec<Benchmark>,
    /// How often to run what is quick; the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
}

#[derive(Clone, Copy, ValueEnum)]
enum Benchmark {
    /// Fault simulation beside the reference simulator
    Sim,
    /// Fault simulation of a million gates
    Million,
    /// Test generation
    Atpg,
    /// Test points
    Tpi,
    /// Test points under partial scan
    Partial,
    /// Scan dependence and circular self-test
    Circular,
    /// Minimising PLAs, and merging controllers
    Ctrl,
    /// High-level synthesis under each binder
    Hls,
    /// The self-tests of data paths
    Paths,
    /// The internal test bus under each style and encoding
    Tap,
    /// Reading a large library, whole flows, and reseeding
    Flow,
    /// The default flow on a million gates, stage by stage
    Scale,
}

pub(crate) fn run(args: &Args) -> Result {
    let rig = Rig::new(args.runs.into())?;
    let chosen = if args.which.is_empty() { Benchmark::value_variants() } else { &args.which };
    chosen.iter().try_for_each(|benchmark| match benchmark {
        Benchmark::Sim => simulation::beside_the_reference(&rig),
        Benchmark::Million => simulation::a_million_gates(&rig),
        Benchmark::Atpg => generation::run(&rig),
        Benchmark::Tpi => points::run(&rig),
        Benchmark::Partial => points::partial_scan(&rig),
        Benchmark::Circular => circular::run(&rig),
        Benchmark::Ctrl => controllers::run(&rig),
        Benchmark::Hls => synthesis::run(&rig),
        Benchmark::Paths => data_paths::run(&rig),
        Benchmark::Tap => buses::run(&rig),
        Benchmark::Flow => flows::run(&rig),
        Benchmark::Scale => flows::scale(&rig),
    })
}
