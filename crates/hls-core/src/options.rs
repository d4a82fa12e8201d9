//! What synthesis takes.

use std::num::NonZeroU16;
use std::path::PathBuf;

use serde::Serialize;

const EFFORT: usize = 4;
const UNROLL: usize = 64;

/// How to schedule and bind.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// What register binding aims at
    #[arg(long, value_enum, default_value_t)]
    pub bind: Binder,
    /// The bits of a plain integer, of a generic `width`, and of a graph's words [default: 32; for a graph, 16]
    #[arg(long, value_name = "BITS", value_parser = clap::value_parser!(u8).range(2..=64))]
    pub width: Option<u8>,
    /// The most steps in a block; fewer units are used where it allows [default: as few steps as can be]
    #[arg(long, value_name = "N")]
    pub steps: Option<NonZeroU16>,
    /// The most units of some components, such as mul=2,add=1
    #[arg(long, value_name = "NAME=N", value_delimiter = ',', value_parser = unit_limit)]
    pub units: Vec<(String, usize)>,
    /// When the inputs are read [default: sampled; for a graph, held]
    #[arg(long, value_enum)]
    pub inputs: Option<Inputs>,
    /// A component library, in TOML
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub components: Option<PathBuf>,
    /// Set a generic of the entity. May be repeated
    #[arg(short, long, value_name = "NAME=N", value_parser = generic)]
    pub generic: Vec<(String, i64)>,
    /// Unroll the loops that have at most this many rounds
    #[arg(long, value_name = "N", default_value_t = UNROLL)]
    pub unroll: usize,
    /// How long to improve the binding; 0 leaves it as the papers' methods make it
    #[arg(long, value_name = "N", default_value_t = EFFORT, value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(..=1000))]
    pub effort: usize,
    /// For non-scan, the weight of area
    #[arg(short, long, value_name = "A", default_value_t = 1.0, value_parser = weight)]
    pub area_weight: f64,
    /// For non-scan, the weight of testability
    #[arg(short = 'b', long, value_name = "B", default_value_t = 1.0, value_parser = weight)]
    pub test_weight: f64,
    /// For non-scan, whether links may be added for the test alone
    #[arg(long, value_enum, default_value_t)]
    pub interconnect: Interconnect,
    /// The entity, if the file has several.
    #[arg(skip)]
    #[serde(skip)]
    pub top: Option<String>,
    /// The seed of every random choice.
    #[arg(skip = 1u64)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            bind: Binder::default(),
            width: None,
            steps: None,
            units: Vec::new(),
            inputs: None,
            components: None,
            generic: Vec::new(),
            unroll: UNROLL,
            effort: EFFORT,
            area_weight: 1.0,
            test_weight: 1.0,
            interconnect: Interconnect::default(),
            top: None,
            seed: 1,
        }
    }
}

/// A way to bind registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Binder {
    /// Area only
    #[default]
    Plain,
    /// Few self-adjacent registers, for parallel self-test
    Ralloc,
    /// Registers that share logic with an orthogonal scan path, for circular self-test
    Orthogonal,
    /// Registers that can be set and read through the ports
    NonScan,
}

/// How long the inputs must stay as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Inputs {
    /// Registers take them at `start`
    Sampled,
    /// They stay until `done`, which saves those registers
    Held,
}

/// How far the links between registers and units serve the test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Interconnect {
    /// Choose among those that normal mode could use
    Enhance,
    /// Also add what it takes to make every register testable
    #[default]
    Guarantee,
}

fn generic(text: &str) -> Result<(String, i64), &'static str> {
    let value = |text: &str| {
        text.parse().ok().or_else(|| text.to_lowercase().parse::<bool>().ok().map(i64::from))
    };
    text.split_once('=')
        .and_then(|(name, text)| Some((name.into(), value(text)?)))
        .ok_or("expected NAME=NUMBER")
}

fn unit_limit(text: &str) -> Result<(String, usize), &'static str> {
    let limit = text.split_once('=').and_then(|(name, count)| {
        Some((name.into(), count.parse::<NonZeroU16>().ok()?.get().into()))
    });
    limit.ok_or("expected NAME=COUNT, with a count of 1 or more")
}

fn weight(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|weight| (0.0..=1e6).contains(weight))
        .ok_or("expected a number from 0 to a million")
}
