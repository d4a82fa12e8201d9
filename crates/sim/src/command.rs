//! What `bistro sim` does: grades random patterns, a vector file, or the design's own self-test.

use std::fmt::{self, Write};

use bistro_ir::plan::{Method, Stumps};
use bistro_ir::program::Program;
use bistro_ir::{Design, Direction, Error, Origin, Result};
use serde::Serialize;

use crate::{Capture, Chip, Coverage, Fault, Instructions, RandomPatterns, SelfTest, Vectors};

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
    /// The vector instructions to use; all give the same result
    #[arg(long, value_enum, default_value_t)]
    pub lanes: Instructions,
    /// The seed of the random patterns.
    #[arg(skip)]
    pub seed: u64,
}

/// What a simulation found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The collapsed faults of the user's logic.
    pub faults: usize,
    /// Those that are detected.
    pub detected: usize,
    /// Detected over all, as a percentage.
    pub fault_coverage: f64,
    /// The number of patterns.
    pub patterns: usize,
    /// The fault coverage after 1, 2, 4... patterns.
    pub coverage_curve: Vec<(usize, f64)>,
    /// The self-test's signature, in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signature: Option<String>,
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { faults, detected, fault_coverage, patterns, .. } = self;
        write!(
            f,
            "{patterns} patterns detect {detected} of {faults} faults: fault coverage {fault_coverage}%"
        )?;
        self.signature.iter().try_for_each(|signature| write!(f, ", signature {signature}"))
    }
}

/// The statistics, and the fate of each fault.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The statistics.
    pub stats: Stats,
    faults: Vec<Fault>,
    coverage: Coverage,
}

/// Simulates the patterns in `vectors`, the name and the text of a vector file, or else what the options say.
pub fn simulate(
    design: &Design,
    options: &Options,
    vectors: Option<(&str, &str)>,
) -> Result<Outcome> {
    let instructions = options.lanes.require()?;
    if vectors.is_none() && options.random.is_none() {
        return self_test(design, options);
    }
    let capture = Capture::new(design)?;
    let circuit = capture.circuit();
    let coverage = match vectors {
        Some((name, text)) => {
            let vectors = Vectors::parse(text, circuit.sources(), &clock_columns(design, &capture));
            circuit.grade(&vectors.map_err(|error| error.in_file(name))?, instructions)
        }
        None => {
            let count = options.random.unwrap_or_default() as usize;
            circuit.grade(&RandomPatterns::new(count, options.seed), instructions)
        }
    };
    Ok(Outcome::new(capture.faults(), coverage))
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

fn self_test(design: &Design, options: &Options) -> Result<Outcome> {
    let stumps = |method: &'_ Method| -> Option<Stumps> {
        if let Method::Stumps(stumps) = method { Some(stumps.clone()) } else { None }
    };
    let Some(stumps) = design.plan.sessions.iter().find_map(|session| stumps(&session.method))
    else {
        return Err(Error::usage("the design has no self-test, and no patterns were given")
            .remedy("give --random N or --vectors FILE, or run `bistro bist` first"));
    };
    let test = SelfTest::new(design, &stumps)?;
    let signature = test.signature(options.lanes).to_hex();
    if signature != stumps.signature.to_hex() {
        let expected = stumps.signature.to_hex();
        return Err(Error::new(format!(
            "the self-test fails: its signature is {signature}, not {expected}"
        ))
        .remedy("the logic has changed since `bistro bist`; run that stage after the change"));
    }
    if options.replay {
        let replayed = Chip::new(design).run(&Program::of(design));
        replayed.map_err(|mismatch| Error::new(format!("the test program fails in {mismatch}")))?;
    }
    let mut outcome = Outcome::new(test.faults(), test.grade(options.lanes));
    outcome.stats.signature = Some(signature);
    Ok(outcome)
}

impl Outcome {
    fn new(faults: &[Fault], coverage: Coverage) -> Self {
        let stats = Stats {
            faults: coverage.faults(),
            detected: coverage.detected(),
            fault_coverage: coverage.fault_coverage(),
            patterns: coverage.patterns,
            coverage_curve: coverage.curve(),
            signature: None,
        };
        Self { stats, faults: faults.to_vec(), coverage }
    }

    /// One line a fault, with tabs between: its site, its kind, its status, and the first pattern
    /// that detects it, counted from 1.
    pub fn fault_list(&self, design: &Design) -> String {
        let mut list = String::new();
        for (fault, first) in self.faults.iter().zip(self.coverage.first_detections()) {
            let status =
                first.map_or("undetected\t-".into(), |first| format!("detected\t{}", first + 1));
            _ = writeln!(list, "{}\tsa{}\t{status}", fault.site(design), u8::from(fault.high));
        }
        list
    }
}
