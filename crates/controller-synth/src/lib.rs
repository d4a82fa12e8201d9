//! Merges controllers, after chapters 6 to 8 of Mukherjee's *An Integrated Test Controller Synthesis
//! System*.
//!
//! Only one of the machines runs at a time, so any state of one may share its flip-flops with any
//! state of another. Which do decides how much logic they share.
//!
//! - [`composer`] merges test plans for the fewest product terms.
//! - [`omen`] merges a functional controller with a test controller.
//! - [`one_hot`] merges test plans for the fewest gates, with one flip-flop for each state.
//! - [`add_controller`] runs them on a design's self-test, and [`files`] on KISS2 files.

mod align;
mod budget;
mod chip;
mod composer;
pub mod files;
mod merger;
mod omen;
mod one_hot;
mod placement;
mod plan;
mod report;
mod separate;
#[cfg(test)]
mod tests;

use std::num::NonZeroU8;

use bistro_logic::fsm::Encoding;
use serde::Serialize;

pub use chip::{ChipOptions, ChipStats, Style, add_controller};
pub use composer::composer;
pub use omen::{Cost, OmenOptions, omen};
pub use one_hot::one_hot;
pub use report::{Controller, Merged, Original, Size, Stats};

const EFFORT: u64 = 50_000_000;

/// What every merge takes.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The steps that the search may take before it returns the best merger so far
    #[arg(long, value_name = "N", default_value_t = EFFORT)]
    pub effort: u64,
    /// Synthesise this many of the best mergers, and keep the smallest [default: composer 4; omen 1, or 5 for literals]
    #[arg(short, long, value_name = "K")]
    pub keep: Option<NonZeroU8>,
    /// How to choose the codes of the states [default: two-level, or multi-level for literals]
    #[arg(long, value_enum)]
    pub encoding: Option<Encoding>,
    /// The seed of every random choice.
    #[arg(skip = 1u64)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { effort: EFFORT, keep: None, encoding: None, seed: 1 }
    }
}
