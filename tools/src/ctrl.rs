//! `bistro ctrl`: adds a test controller to a design. Its subcommands work on files of state
//! machines and PLAs instead, with no design.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_controller_synth::files::{Merge, Output, minimise, synthesise};
use bistro_controller_synth::{
    ChipOptions, Merged, OmenOptions, Options, add_controller, composer, omen, one_hot,
};
use bistro_ir::{Error, Result};
use bistro_logic::fsm::{Encoding, Fsm};
use bistro_stage::{CommonArgs, StageArgs};
use clap::{Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  bistro hls diffeq.vhd --width 4 | bistro bist parallel | bistro ctrl -o whole.ir
  bistro ctrl composer plan1.kiss2 plan2.kiss2 -o merged.v";

/// Put a controller behind a self-test's control lines, or merge and synthesise state machines
#[derive(Parser)]
#[command(
    name = "bistro ctrl",
    bin_name = "bistro ctrl",
    version,
    args_conflicts_with_subcommands = true
)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    options: ChipOptions,
    #[command(flatten)]
    stage: StageArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Merge test plans, in KISS2, for the fewest product terms
    Composer(MergeArgs),
    /// Merge a functional controller and a test controller, in KISS2
    Omen {
        #[command(flatten)]
        omen_options: OmenOptions,
        #[command(flatten)]
        merge: MergeArgs,
    },
    /// Merge test plans, in KISS2, for the fewest gates with one flip-flop for each state
    OneHot(MergeArgs),
    /// Encode and minimise one KISS2 machine
    Synth {
        /// How to choose the codes of the states
        #[arg(long, value_enum, default_value_t)]
        encoding: Encoding,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        common: CommonArgs,
    },
    /// Minimise a PLA
    #[command(alias = "minimize")]
    Minimise {
        /// Write the PLA to this file [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        #[command(flatten)]
        common: CommonArgs,
    },
}

/// The arguments of every subcommand that merges state machines.
#[derive(clap::Args)]
struct MergeArgs {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    common: CommonArgs,
    #[command(flatten)]
    files: Merge,
}

impl MergeArgs {
    /// Reads the machines, merges them with `merge`, and writes the result.
    fn run(mut self, merge: impl FnOnce(&[Fsm], &Options) -> Result<Merged>) -> ExitCode {
        self.options.seed = self.common.seed;
        self.common.run("ctrl", || {
            let first_file = self.common.source()?;
            let (text, stats) =
                self.files.run(&first_file, |machines| merge(machines, &self.options))?;
            self.common.deliver(self.files.output.output.as_deref(), &text, &stats)
        })
    }
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { command, mut options, stage } = Args::parse();
    let Some(command) = command else {
        options.search.seed = stage.common.seed;
        return stage.run("ctrl", &options, |design| add_controller(design, &options));
    };
    match command {
        Command::Composer(merge) => merge.run(composer),
        Command::OneHot(merge) => merge.run(one_hot),
        Command::Omen { omen_options, merge } => merge.run(|machines, options| match machines {
            [first, second] => Ok(omen([first, second], &omen_options, options)),
            _ => Err(Error::usage("`omen` merges two machines").remedy("name exactly two files")),
        }),
        Command::Synth { encoding, output, common } => common.run("ctrl", || {
            let (text, stats) = synthesise(&common.source()?, encoding, common.seed, &output)?;
            common.deliver(output.output.as_deref(), &text, &stats)
        }),
        Command::Minimise { output, common } => common.run("ctrl", || {
            let (text, stats) = minimise(&common.source()?)?;
            common.deliver(output.as_deref(), &text, &stats)
        }),
    }
}
