//! The options that all methods of merging share.

use std::num::NonZeroU8;

use bistro_logic::fsm::Encoding;
use serde::Serialize;

const DEFAULT_EFFORT: u64 = 50_000_000;

/// The options of every merge. Start from [`Options::default`], and set the fields that you need.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The steps that the search may take before it returns the best merger so far
    #[arg(long, value_name = "N", default_value_t = DEFAULT_EFFORT)]
    pub effort: u64,
    /// Synthesise this many of the best mergers, and keep the smallest [default: composer 4; omen
    /// 1, or 5 for literals]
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
        Self { effort: DEFAULT_EFFORT, keep: None, encoding: None, seed: 1 }
    }
}

impl Options {
    /// The number of mergers to synthesise, given the method's own default.
    pub(crate) fn keep_or(&self, default: usize) -> usize {
        self.keep.map_or(default, |keep| keep.get().into())
    }
}
