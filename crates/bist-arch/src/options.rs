//! The options of `bistro bist`.

use serde::Serialize;

/// The number of patterns of a STUMPS self-test, unless the user chooses it.
pub(crate) const DEFAULT_PATTERNS: u32 = 32_768;
/// The stages of a PRPG or a MISR, unless the user chooses them. Such a MISR aliases about once in
/// four billion.
pub(crate) const DEFAULT_WIDTH: usize = 32;

/// Which self-test to build.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The architecture
    #[arg(value_enum)]
    pub architecture: Architecture,
    /// The number of pseudo-random patterns [default: 32768; for a circular self-test, and for each
    /// session of a data path, as many as still detect new faults]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 30))]
    pub patterns: Option<u32>,
    /// The stages of the PRPG: 8 to 64, or a multiple of 8 up to 128 [default: 32, or as many as
    /// reseeding or the inputs of a circular self-test need]
    #[arg(long, value_name = "N")]
    pub lfsr_width: Option<usize>,
    /// The stages of the MISR: 8 to 64, or a multiple of 8 up to 128. For a circular self-test, the
    /// most stages that are added to take in the outputs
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
    /// The seed of Bistro's own random choices, such as the PRPG's seed and the phase shifter.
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
    /// The number of patterns of a STUMPS self-test.
    pub(crate) fn stumps_patterns(&self) -> u32 {
        self.patterns.unwrap_or(DEFAULT_PATTERNS)
    }

    /// The number of capture cycles in each pattern of a STUMPS self-test.
    pub(crate) fn captures(&self) -> u8 {
        if self.double_capture { 2 } else { 1 }
    }
}

/// A self-test architecture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Architecture {
    /// A PRPG loads the scan chains, and a MISR compacts what they capture
    Stumps,
    /// All flip-flops form one circular BIST path, which makes the patterns and holds the signature
    Circular,
    /// The registers of a data path become PRPGs, MISRs, BILBOs and CBILBOs
    Parallel,
    /// PRPGs and a MISR at the ports of a data path reach each module along I-paths
    SingleControl,
}
