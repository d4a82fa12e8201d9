//! `cargo xtask bench`: measures the figures of `docs/results.md`, and prints them in Markdown.
//!
//! A benchmark runs whole executables, as a user does. Times differ from machine to machine, so
//! many tables also give Bistro's time over that of `refsim`, the textbook fault simulator in
//! `xtask/refsim.c`. Where one of the papers has a figure for the same thing, the table shows it.

mod buses;
mod circular;
mod controllers;
mod data_paths;
mod flows;
mod growth;
mod rig;
mod simulation;
mod synthesis;
mod table;
mod test_generation;
mod test_points;
mod tiling;

use clap::ValueEnum;

use self::rig::Rig;
use crate::Result;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The benchmarks to run [default: all]
    #[arg(value_enum)]
    which: Vec<Benchmark>,
    /// How often to run each quick command; the median time counts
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
    /// How the time grows on designs of extreme shapes
    Growth,
}

pub(crate) fn run(args: &Args) -> Result {
    let rig = Rig::new(args.runs.into())?;
    let chosen = if args.which.is_empty() { Benchmark::value_variants() } else { &args.which };
    for benchmark in chosen {
        match benchmark {
            Benchmark::Sim => simulation::beside_refsim(&rig)?,
            Benchmark::Million => simulation::on_a_million_gates(&rig)?,
            Benchmark::Atpg => test_generation::run(&rig)?,
            Benchmark::Tpi => test_points::under_full_scan(&rig)?,
            Benchmark::Partial => test_points::under_partial_scan(&rig)?,
            Benchmark::Circular => circular::run(&rig)?,
            Benchmark::Ctrl => controllers::run(&rig)?,
            Benchmark::Hls => synthesis::run(&rig)?,
            Benchmark::Paths => data_paths::run(&rig)?,
            Benchmark::Tap => buses::run(&rig)?,
            Benchmark::Flow => flows::run(&rig)?,
            Benchmark::Scale => flows::scale(&rig)?,
            Benchmark::Growth => growth::run(&rig)?,
        }
    }
    Ok(())
}
