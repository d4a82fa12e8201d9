//! The options of `bistro tap`, which are also its command-line flags.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use serde::Serialize;

use crate::bus::{Encoding, Style};

/// The default effort of the search for codes, which then takes a few seconds.
const EFFORT: usize = 3;
/// The most effort that a user may ask for, which already takes many minutes.
const MOST_EFFORT: u64 = 1000;
/// The low twelve bits of an identification code that marks the end of a JTAG chain.
const END_OF_CHAIN_CODE: u32 = 0x0ff;

/// Which TAP to build.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// How the TAP controller reaches the local controllers
    #[arg(long, value_enum, default_value_t)]
    pub bus: Style,
    /// How to choose the codes on the bus
    #[arg(long, value_enum, default_value_t)]
    pub encode: Encoding,
    /// A test plan file: the registers and sessions to build, or the chains of a design that has them
    #[arg(long, value_name = "FILE.tpf")]
    #[serde(skip)]
    pub plan: Option<PathBuf>,
    /// The identification code, in hexadecimal [default: a part number made from the design's name]
    #[arg(long, value_name = "CODE", value_parser = parse_idcode)]
    pub idcode: Option<u32>,
    /// The clock of the self-tests
    #[arg(long, value_enum, default_value_t)]
    pub run_clock: RunClock,
    /// The level of a pin's boundary cell during tests that do not use it [default: 0]. May be repeated
    #[arg(long, value_name = "PIN=0|1", value_parser = parse_safe_level)]
    pub safe: Vec<(String, bool)>,
    /// Give each register its own decoder, even where two are the same
    #[arg(long)]
    pub no_sharing: bool,
    /// How long to search for codes
    #[arg(long, value_name = "N", default_value_t = EFFORT)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(..=MOST_EFFORT))]
    pub effort: usize,
    /// The seed of every random choice.
    #[arg(skip = 1u64)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            bus: Style::default(),
            encode: Encoding::default(),
            plan: None,
            idcode: None,
            run_clock: RunClock::default(),
            safe: Vec::new(),
            no_sharing: false,
            effort: EFFORT,
            seed: 1,
        }
    }
}

/// What clocks a self-test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RunClock {
    /// The design's own clock, if it has one, so that the test is at speed
    #[default]
    System,
    /// TCK, so that the test needs nothing but the TAP
    Tck,
}

fn parse_idcode(text: &str) -> Result<u32, &'static str> {
    match u32::from_str_radix(text.to_lowercase().trim_start_matches("0x"), 16) {
        Ok(code) if code & 1 == 0 => Err("the standard needs its last bit at 1"),
        Ok(code) if code & 0xfff == END_OF_CHAIN_CODE => {
            Err("the standard keeps that manufacturer's code for the end of a JTAG chain")
        }
        Ok(code) => Ok(code),
        Err(_) => Err("expected up to 8 hexadecimal digits"),
    }
}

fn parse_safe_level(text: &str) -> Result<(String, bool), &'static str> {
    match text.rsplit_once('=') {
        Some((name, level @ ("0" | "1"))) => Ok((name.into(), level == "1")),
        _ => Err("expected PIN=0 or PIN=1"),
    }
}
