//! The options of high-level synthesis, which are also the flags of `bistro hls`.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use serde::Serialize;

const DEFAULT_EFFORT: usize = 4;
const DEFAULT_UNROLL: usize = 64;
const MOST_EFFORT: u64 = 1000;
const LARGEST_WEIGHT: f64 = 1e6;

/// How to schedule and bind. Start from [`Options::default`], and set the fields that you need.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// What the binding of registers and functional units aims at
    #[arg(long, value_enum, default_value_t)]
    pub bind: Binder,
    /// The bits of a plain VHDL integer, the value of a generic called `width`, and the bits of a
    /// data flow graph's words [default: 32; for a graph, 16]
    #[arg(long, value_name = "BITS", value_parser = clap::value_parser!(u8).range(2..=64))]
    pub width: Option<u8>,
    /// The most control steps in a basic block; more steps need fewer functional units [default:
    /// as few steps as possible]
    #[arg(long, value_name = "N")]
    pub steps: Option<NonZeroU16>,
    /// The most functional units of some components, such as mul=2,add=1
    #[arg(long, value_name = "NAME=N", value_delimiter = ',', value_parser = parse_unit_limit)]
    pub units: Vec<(String, usize)>,
    /// When the hardware reads its inputs [default: sampled; for a graph, held]
    #[arg(long, value_enum)]
    pub inputs: Option<Inputs>,
    /// A library of your own functional units, in TOML
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub components: Option<PathBuf>,
    /// Set a generic of the entity. May be repeated
    #[arg(short, long, value_name = "NAME=N", value_parser = parse_generic)]
    pub generic: Vec<(String, i64)>,
    /// Unroll the loops that have at most this many iterations
    #[arg(long, value_name = "N", default_value_t = DEFAULT_UNROLL)]
    pub unroll: usize,
    /// How long to improve the binding by annealing; 0 leaves it as the papers' methods make it
    #[arg(long, value_name = "N", default_value_t = DEFAULT_EFFORT)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(..=MOST_EFFORT))]
    pub effort: usize,
    /// With `--bind non-scan`, the weight of area
    #[arg(short, long, value_name = "A", default_value_t = 1.0, value_parser = parse_weight)]
    pub area_weight: f64,
    /// With `--bind non-scan`, the weight of testability
    #[arg(short = 'b', long, value_name = "B", default_value_t = 1.0, value_parser = parse_weight)]
    pub test_weight: f64,
    /// With `--bind non-scan`, whether to add multiplexer inputs that only the test uses
    #[arg(long, value_enum, default_value_t)]
    pub interconnect: Interconnect,
    /// The entity to synthesise, if the file has several.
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
            unroll: DEFAULT_UNROLL,
            effort: DEFAULT_EFFORT,
            area_weight: 1.0,
            test_weight: 1.0,
            interconnect: Interconnect::default(),
            top: None,
            seed: 1,
        }
    }
}

/// What the binding of variables to registers, and of operations to functional units, aims at.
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

/// When a design with `start` and `done` reads its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Inputs {
    /// Registers take the inputs at `start`
    Sampled,
    /// The inputs must stay steady until `done`, so they need no registers
    Held,
}

/// How far the `non-scan` binder goes to make the interconnect serve the test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Interconnect {
    /// Only choose among the connections that normal mode could use
    Enhance,
    /// Also add the multiplexer inputs that make every register testable
    #[default]
    Guarantee,
}

/// Reads `NAME=VALUE`, where the value is an integer, or `true` or `false` for 1 or 0.
fn parse_generic(text: &str) -> Result<(String, i64), &'static str> {
    const EXPECTED: &str = "expected NAME=NUMBER";
    let (name, value) = text.split_once('=').ok_or(EXPECTED)?;
    let value = match value.to_lowercase().as_str() {
        "false" => 0,
        "true" => 1,
        number => number.parse().map_err(|_| EXPECTED)?,
    };
    Ok((name.into(), value))
}

fn parse_unit_limit(text: &str) -> Result<(String, usize), &'static str> {
    const EXPECTED: &str = "expected NAME=COUNT, with a count of 1 or more";
    let (name, count) = text.split_once('=').ok_or(EXPECTED)?;
    let count: NonZeroU16 = count.parse().map_err(|_| EXPECTED)?;
    Ok((name.into(), count.get().into()))
}

fn parse_weight(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(weight) if (0.0..=LARGEST_WEIGHT).contains(&weight) => Ok(weight),
        _ => Err("expected a number from 0 to a million"),
    }
}
