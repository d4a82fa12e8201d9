//! What `bistro sim` does: grades random patterns, a vector file, or the design's own tests.

mod outcome;
mod serve;
mod sessions;

use bistro_ir::plan::ScanTest;
use bistro_ir::program::Program;
use bistro_ir::{Design, Direction, Error, Origin, Result};

pub use outcome::{Outcome, Stats};
pub use serve::{ServeOptions, serve};

use crate::search::DEFAULT_EFFORT;
use crate::sequential::{simulate_sequence, simulate_states};
use crate::{Capture, Chip, Coverage, Instructions, Model, Patterns, RandomPatterns, Vectors};

/// How to simulate.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Options {
    /// Apply this many random patterns, as through full scan
    #[arg(long, value_name = "N", group = "patterns")]
    pub random: Option<u32>,
    /// Also clock the whole netlist through its test program, from an unknown state (slow)
    #[arg(long, group = "patterns")]
    pub replay: bool,
    /// The faults to simulate
    #[arg(long, value_enum, default_value_t)]
    pub model: Model,
    /// For transition faults, end each pattern with the inputs of the second cycle
    #[arg(long)]
    pub launch_inputs: bool,
    /// Prove which undetected faults are redundant, and report test coverage
    #[arg(long)]
    pub prove: bool,
    /// Follow each fault from cycle to cycle: through a self-test into its signature, or without
    /// scan through patterns that set only the inputs
    #[arg(long, conflicts_with_all = ["prove", "launch_inputs"])]
    pub sequential: bool,
    /// Without scan, start the flip-flops that have no power-up value at 0, and not unknown
    #[arg(long, requires = "sequential")]
    pub from_zero: bool,
    /// Without scan, watch the flip-flops as well as the outputs, and report the error loss
    #[arg(long, requires = "sequential")]
    pub watch_state: bool,
    /// Simulate only the good circuit, to time the limit of fault simulation
    #[arg(long, requires = "random", conflicts_with_all = ["prove", "sequential"])]
    pub no_faults: bool,
    /// The vector instructions to use; all give the same result
    #[arg(long, value_enum, default_value_t)]
    pub lanes: Instructions,
    /// The seed of the random patterns.
    #[arg(skip)]
    pub seed: u64,
}

/// Simulates the patterns in `vectors`, the name and the text of a vector file, or else what the options say.
pub fn simulate(
    design: &Design,
    options: &Options,
    vectors: Option<(&str, &str)>,
) -> Result<Outcome> {
    let instructions = options.lanes.require()?;
    if options.sequential && options.model != Model::Stuck {
        return Err(
            Error::usage("sequential simulation is of stuck-at faults").remedy("leave out --model")
        );
    }
    let (chip, design) = (design, &*design.core());
    if vectors.is_none() && options.random.is_none() {
        let outcome = own_tests(design, options)?;
        if options.replay {
            let replayed = Chip::new(chip).run(&Program::of(chip));
            replayed
                .map_err(|mismatch| Error::new(format!("the test program fails in {mismatch}")))?;
        }
        return Ok(outcome);
    }
    if options.sequential && design.plan != Default::default() {
        return Err(Error::usage(
            "patterns are simulated in sequence only on a design with no test plan",
        )
        .remedy("give the design as it was read"));
    }
    let capture = Capture::for_model(design, options.model, options.launch_inputs)?;
    let width =
        if options.sequential { capture.inputs().len() } else { capture.sketch.sources as usize };
    let patterns: Box<dyn Patterns> = match vectors {
        Some((name, text)) => Box::new(
            Vectors::parse(text, width, &clock_columns(design, &capture))
                .map_err(|error| error.in_file(name))?,
        ),
        None => {
            Box::new(RandomPatterns::new(options.random.unwrap_or_default() as usize, options.seed))
        }
    };
    if options.no_faults {
        capture.circuit_with(&[]).respond(&*patterns, instructions, |_| {});
        return Ok(Outcome::new(
            options.model,
            &[],
            Coverage { first: Vec::new(), patterns: patterns.count() },
            None,
        ));
    }
    if options.sequential {
        let simulate = if options.watch_state { simulate_states } else { simulate_sequence };
        let detections = simulate(
            design,
            &capture,
            &*patterns,
            options.from_zero.then_some(false),
            instructions,
        )?;
        let mut outcome = Outcome::new(options.model, capture.faults(), detections.seen, None);
        outcome.stats.error_loss = detections.error_loss;
        return Ok(outcome);
    }
    Ok(grade(&capture, &*patterns, options))
}

fn grade(capture: &Capture, patterns: &dyn Patterns, options: &Options) -> Outcome {
    let circuit = capture.circuit();
    let coverage = circuit.grade(patterns, options.lanes);
    let verdicts = options.prove.then(|| circuit.classify(&coverage, DEFAULT_EFFORT));
    Outcome::new(options.model, capture.faults(), coverage, verdicts)
}

/// Where the clocks stand among the inputs that the user declared.
fn clock_columns(design: &Design, capture: &Capture) -> Vec<usize> {
    let netlist = &design.netlist;
    let declared = netlist
        .port_bits(Direction::Input)
        .filter(|(pin, _)| netlist[pin.port].origin == Origin::User);
    let is_clock = |pin| capture.inputs().binary_search_by_key(&pin, |line| line.pin).is_err();
    declared.enumerate().filter(|(_, (pin, _))| is_clock(*pin)).map(|(column, _)| column).collect()
}

/// The self-tests, or else the stored patterns for the model.
fn own_tests(design: &Design, options: &Options) -> Result<Outcome> {
    let captures = 1 + usize::from(options.model == Model::Transition);
    let is_for_model =
        |test: &&ScanTest| test.patterns.iter().all(|pattern| pattern.inputs.len() == captures);
    let outcome =
        match (sessions::grade(design, options)?, design.plan.scan_tests.iter().find(is_for_model))
        {
            (Some(outcome), _) => outcome,
            (None, Some(test)) if !options.sequential => {
                let changes = test
                    .patterns
                    .iter()
                    .any(|pattern| pattern.inputs.first() != pattern.inputs.last());
                let capture = Capture::for_model(design, options.model, changes)?;
                grade(&capture, &capture.vectors_of(design, test)?, options)
            }
            (None, _) => {
                return Err(Error::usage(
                "the design has no such test of its own, and no patterns were given",
            )
            .remedy(
                "give --random N or --vectors FILE, or run `bistro bist` or `bistro atpg` first",
            ));
            }
        };
    Ok(outcome)
}
