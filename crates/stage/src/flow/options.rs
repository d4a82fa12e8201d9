//! The options of one flow, and how they are spelled on a command line.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use bistro_ir::{Error, Result};
use bistro_sim::Replay;
use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::recipe::Recipe;

/// Which flow to run.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct Options {
    /// The folder to write into
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub dir: PathBuf,
    /// The stages to run. Several recipes make a set
    #[arg(long, value_enum, value_name = "NAME", value_delimiter = ',')]
    pub recipe: Vec<Recipe>,
    /// The number of pseudo-random patterns
    /// [default: 32768; for a circular self-test, as many as raise the coverage]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 30))]
    pub patterns: Option<u32>,
    /// Add at most this many test points
    /// [default: a few for stumps, partial-scan and orthogonal; none otherwise]
    #[arg(long, value_name = "N")]
    pub points: Option<usize>,
    /// For behaviour, the number of bits in a word
    #[arg(long, value_name = "BITS")]
    pub width: Option<u8>,
    /// For behaviour, the most control steps in a block
    #[arg(long, value_name = "N")]
    pub steps: Option<u16>,
    /// The number of scan chains
    #[arg(long, value_name = "N")]
    pub chains: Option<NonZeroUsize>,
    /// The faults to test for; a self-test for transition faults captures twice
    #[arg(long, value_parser = ["stuck", "transition"])]
    pub model: Option<String>,
    /// Prove which faults of a self-test are redundant, and report test coverage
    #[arg(long)]
    pub prove: bool,
    /// Add seeds to a self-test for the faults that its random patterns miss
    #[arg(long)]
    pub reseed: bool,
    /// Add no IEEE 1149.1 TAP
    #[arg(long)]
    pub no_tap: bool,
    /// Run this shell command in place of a stage. It reads IR, and writes IR or IR as JSON.
    /// A set is run with and without it
    #[arg(long, value_name = "NAME=COMMAND", value_parser = Swap::parse)]
    pub(super) stage: Vec<Swap>,
    /// Like --stage, but the command reads the IR as JSON
    #[arg(long, value_name = "NAME=COMMAND", value_parser = Swap::parse)]
    pub(super) json_stage: Vec<Swap>,
    /// Skip the proof that normal mode is unchanged
    #[arg(long)]
    pub no_check: bool,
    /// How much of the test to replay on the finished chip
    #[arg(long, value_enum, value_name = "AMOUNT", default_value_t)]
    pub replay: Replay,
}

/// A shell command of the user's that takes the place of one stage.
#[derive(Clone, Debug)]
pub(super) struct Swap {
    /// The name of the stage that is replaced.
    pub(super) stage: String,
    pub(super) command: String,
}

impl Swap {
    fn parse(text: &str) -> Result<Self, &'static str> {
        match text.split_once('=') {
            Some((stage, command)) if !stage.is_empty() && !command.trim().is_empty() => {
                Ok(Self { stage: stage.into(), command: command.into() })
            }
            _ => Err("expected NAME=COMMAND"),
        }
    }
}

impl Options {
    /// The swaps of `--stage`, and then those of `--json-stage`.
    pub(super) fn swaps(&self) -> impl Iterator<Item = &Swap> {
        self.stage.iter().chain(&self.json_stage)
    }

    /// Fails if two swaps name one stage, since one of them would never run.
    pub(super) fn check_swaps(&self) -> Result<()> {
        let mut stages = BTreeSet::new();
        match self.swaps().find(|swap| !stages.insert(&swap.stage)) {
            Some(swap) => Err(Error::usage(format!("stage `{}` is replaced twice", swap.stage))
                .remedy("keep one command, or join them with `|` in one --stage")),
            None => Ok(()),
        }
    }

    /// Spells out the options that decide the result of a flow, for another `bistro flow`. Only
    /// the first recipe is passed on.
    pub(super) fn to_arguments(&self) -> Arguments {
        // Every field is named, so that a new option cannot be forgotten here.
        let Self {
            dir: _,
            recipe,
            patterns,
            points,
            width,
            steps,
            chains,
            model,
            prove,
            reseed,
            no_tap,
            stage,
            json_stage,
            no_check,
            replay,
        } = self;
        let replay = replay.to_possible_value().filter(|_| *replay != Replay::default());
        let mut arguments = Arguments::default()
            .option("recipe", recipe.first().map(|recipe| recipe.name()))
            .option("patterns", *patterns)
            .option("points", *points)
            .option("width", *width)
            .option("steps", *steps)
            .option("chains", *chains)
            .option("model", model.as_ref())
            .switch("prove", *prove)
            .switch("reseed", *reseed)
            .switch("no-tap", *no_tap)
            .switch("no-check", *no_check)
            .option("replay", replay.as_ref().map(PossibleValue::get_name));
        for (flag, swaps) in [("stage", stage), ("json-stage", json_stage)] {
            for swap in swaps {
                arguments = arguments.word(format!("--{flag}={}={}", swap.stage, swap.command));
            }
        }
        arguments
    }
}

/// The arguments of a command, under construction.
#[derive(Default)]
pub(super) struct Arguments(Vec<OsString>);

impl Arguments {
    /// Appends one argument as it is.
    pub(super) fn word(mut self, word: impl Into<OsString>) -> Self {
        self.0.push(word.into());
        self
    }

    /// Appends several arguments as they are.
    pub(super) fn words(mut self, words: impl IntoIterator<Item: Into<OsString>>) -> Self {
        self.0.extend(words.into_iter().map(Into::into));
        self
    }

    /// Appends `--NAME=VALUE`, if there is a value.
    pub(super) fn option(self, name: &str, value: Option<impl Display>) -> Self {
        match value {
            Some(value) => self.word(format!("--{name}={value}")),
            None => self,
        }
    }

    /// Appends `--NAME`, if the switch is on.
    pub(super) fn switch(self, name: &str, is_on: bool) -> Self {
        if is_on { self.word(format!("--{name}")) } else { self }
    }
}

impl IntoIterator for Arguments {
    type Item = OsString;
    type IntoIter = std::vec::IntoIter<OsString>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
