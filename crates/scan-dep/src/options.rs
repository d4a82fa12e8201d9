//! The options of scan insertion. Their doc comments are also the help of `bistro scan`.

use std::num::NonZeroUsize;

use serde::Serialize;

/// Which flip-flops to scan, in how many chains, and in what order.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// Which flip-flops to scan
    #[arg(long, value_enum, default_value_t)]
    pub select: Selection,
    /// For partial scan, do not prefer to scan the flip-flops that have the most timing slack
    #[arg(long)]
    pub no_timing: bool,
    /// The number of chains [default: one for every 64 flip-flops, up to 32; one for a circular
    /// BIST path]
    #[arg(long, value_name = "N")]
    pub chains: Option<NonZeroUsize>,
    /// The most flip-flops in a chain
    #[arg(long, value_name = "N")]
    pub max_length: Option<NonZeroUsize>,
    /// The order of the flip-flops in the chains
    #[arg(long, value_enum, default_value_t)]
    pub order: Order,
}

/// Which flip-flops to scan. Every choice but the first is partial scan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Selection {
    /// Every flip-flop
    #[default]
    Full,
    /// The fewest flip-flops that break every feedback cycle, except self-loops
    NearAcyclic,
    /// The fewest flip-flops that break every feedback cycle
    Acyclic,
    /// Enough flip-flops that all paths between two blocks of logic pass equally many unscanned
    /// ones
    Balanced,
}

/// The order of the flip-flops in the chains. Every choice but the first makes a circular BIST
/// path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Order {
    /// By clock domain, falling edges first, and as declared within each domain
    #[default]
    Default,
    /// A circular BIST path with the most scan dependence: the worst case, for comparison
    Ign,
    /// A circular BIST path in which no flip-flop depends on the one before it
    Avd,
    /// A circular BIST path that shares logic with the normal function wherever that saves area
    Bsd,
    /// A circular BIST path that shifts from register to register of a data path, through the
    /// multiplexers and adders that are there
    Orthogonal,
}
