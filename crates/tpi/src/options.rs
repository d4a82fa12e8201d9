//! The options of test point insertion, which are also the arguments of `bistro tpi`.

use serde::Serialize;

/// The length of the random test that the points are chosen for, unless the user gives another.
const DEFAULT_PATTERNS: u32 = 32_768;

/// How many test points to add, and how to choose them.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The most test points to add [default: one for every 200 cells, up to 24]
    #[arg(long, value_name = "N")]
    pub points: Option<usize>,
    /// Stop at this fault coverage
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0, value_parser = parse_percentage)]
    pub target: f64,
    /// The number of random patterns that the self-test will have
    #[arg(long, value_name = "N", default_value_t = DEFAULT_PATTERNS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1 << 30))]
    pub patterns: u32,
    /// How to choose the test points
    #[arg(long, value_enum, default_value_t)]
    pub method: Method,
    /// Let test points lengthen the longest path
    #[arg(long)]
    pub no_timing: bool,
    /// The seed of the random patterns.
    #[arg(skip)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            points: None,
            target: 100.0,
            patterns: DEFAULT_PATTERNS,
            method: Method::default(),
            no_timing: false,
            seed: 1,
        }
    }
}

/// A way to choose test points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// By the faults that escape in fault simulation
    #[default]
    Guided,
    /// By cost reduction factors over COP, as in Cheng and Lin's paper
    Crf,
}

/// Reads a number from 0 to 100, with or without a percent sign.
fn parse_percentage(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|value| (0.0..=100.0).contains(value))
        .ok_or("expected a number from 0 to 100")
}
