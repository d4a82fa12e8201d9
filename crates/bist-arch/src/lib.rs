//! Built-in self-test architectures.

mod circular;
mod data_path;
mod isolation;
mod outputs;
mod phase_shifter;
mod stumps;
mod taps;

use bistro_ir::{Design, Error, Result};
use bistro_sim::search::Proof;
use serde::Serialize;

pub use circular::RingStats;
pub use data_path::DataPathStats;

const DEFAULT_PATTERNS: u32 = 32_768;
const DEFAULT_WIDTH: usize = 32;

/// Which self-test to build.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The architecture
    #[arg(value_enum)]
    pub architecture: Architecture,
    /// The number of pseudo-random patterns [default: 32768; for a ring, or each session of a data path, as many as gain]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 30))]
    pub patterns: Option<u32>,
    /// The stages of the pattern generator: 8 to 64, or a multiple of 8 up to 128 [default: 32,
    /// or what the seeds or a ring's inputs need]
    #[arg(long, value_name = "N")]
    pub lfsr_width: Option<usize>,
    /// The stages of the signature analyser, in the same range; for a ring, the most that take outputs
    #[arg(long, value_name = "N", default_value_t = DEFAULT_WIDTH)]
    pub misr_width: usize,
    /// Capture twice in each pattern, which tests for transition faults too
    #[arg(long)]
    pub double_capture: bool,
    /// Prove which undetected faults are redundant, and report test coverage
    #[arg(long)]
    pub prove: bool,
    /// Add a session in which a tester loads seeds for the faults that are missed; implies --prove
    #[arg(long, conflicts_with = "double_capture")]
    pub reseed: bool,
    /// For a data path, test one module in each session
    #[arg(long)]
    pub one_at_a_time: bool,
    /// Decides the generator's seed and the phase shifter.
    #[arg(skip)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            architecture: Architecture::Stumps,
            patterns: None,
            lfsr_width: None,
            misr_width: DEFAULT_WIDTH,
            double_capture: false,
            prove: false,
            reseed: false,
            one_at_a_time: false,
            seed: 1,
        }
    }
}

impl Options {
    fn patterns(&self) -> u32 {
        self.patterns.unwrap_or(DEFAULT_PATTERNS)
    }
}

/// A self-test architecture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Architecture {
    /// A generator loads the scan chains, and an analyser compacts what they capture
    Stumps,
    /// All flip-flops form one ring, which makes the patterns and is the signature
    Circular,
    /// The registers of a data path become generators and analysers
    Parallel,
    /// Patterns travel from the ports along a data path's own ways, and responses back
    SingleControl,
}

/// What the self-test achieves and costs.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The collapsed stuck-at faults of the user's logic.
    pub faults: usize,
    /// Those that change what enters the analyser.
    pub detected: usize,
    /// Detected over all, as a percentage.
    pub fault_coverage: f64,
    /// What is proved of the other faults.
    #[serde(flatten)]
    pub proof: Option<Proof>,
    /// The fault coverage of transition faults, under a double capture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transition_coverage: Option<f64>,
    /// What a tester's seeds add.
    #[serde(flatten)]
    pub reseeding: Option<Reseeding>,
    /// What becomes of the faults in a ring.
    #[serde(flatten)]
    pub ring: Option<RingStats>,
    /// What a data path's self-test is made of.
    #[serde(flatten)]
    pub data_path: Option<DataPathStats>,
    /// For STUMPS, the percentage of the faults at flip-flops and outputs that compaction hides.
    /// For a ring, that of the cycles after a fault's detection in which the chip is like a good one.
    pub error_loss: f64,
    /// The number of patterns.
    pub patterns: usize,
    /// The clock cycles of all sessions.
    pub cycles: u64,
    /// The number of sessions.
    pub sessions: usize,
    /// All the test hardware so far, as a percentage of the area of the design as it was read.
    pub area_overhead: f64,
    /// The user's registers that were made BILBOs.
    pub bilbo: usize,
    /// The user's registers that were made concurrent BILBOs.
    pub cbilbo: usize,
    /// The signature of a good chip, in hexadecimal.
    pub signature: String,
    /// No two outputs of the phase shifter carry one sequence within this many cycles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel_separation: Option<usize>,
    /// The fault coverage after 1, 2, 4... patterns.
    pub coverage_curve: Vec<(usize, f64)>,
    /// Some faults that are missed, and those that are found last.
    pub hardest_faults: Vec<bistro_sim::HardFault>,
}

/// The seeds that a tester loads, and what the self-test achieves without them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reseeding {
    /// The number of seeds.
    pub seeds: usize,
    /// The bits in each, which are the stages of the generator.
    pub seed_bits: usize,
    /// The fault coverage of the first session, which needs no tester.
    pub fault_coverage_without_seeds: f64,
}

/// Adds a self-test, and grades it on the patterns that its hardware makes.
pub fn insert_bist(design: &mut Design, options: &Options) -> Result<Stats> {
    design.require_no_tap()?;
    if !design.plan.sessions.is_empty() {
        return Err(Error::new("the design has a self-test already")
            .remedy("start again from the design as it was before `bistro bist`"));
    }
    let before = bistro_timing::area(design);
    let mut stats = match options.architecture {
        Architecture::Stumps => stumps::insert(design, options)?,
        Architecture::Circular => circular::insert(design, options)?,
        Architecture::Parallel | Architecture::SingleControl => data_path::insert(design, options)?,
    };
    stats.sessions = stats.sessions.max(design.plan.sessions.len());
    stats.cycles = design.plan.sessions.iter().map(|session| session.cycles()).sum();
    stats.area_overhead = bistro_timing::area_overhead(design, before);
    Ok(stats)
}
