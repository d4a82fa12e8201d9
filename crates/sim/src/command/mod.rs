//! The work of `bistro sim`: grades random patterns, a vector file, or the design's own tests.
//!
//! [`simulate`] does that and returns an [`Outcome`]. [`serve`] instead offers simulated chips to a
//! JTAG client such as OpenOCD.

mod fault_list;
mod options;
mod outcome;
mod serve;
mod sessions;
mod stats;

use bistro_ir::plan::ScanTest;
use bistro_ir::program::Program;
use bistro_ir::{Design, Direction, Error, ErrorKind, Origin, Result};

pub use options::Options;
pub use outcome::Outcome;
pub use serve::{ServeOptions, serve};
pub(crate) use sessions::grade as grade_sessions;
pub use stats::Stats;

use crate::capture::{Capture, Listing};
use crate::cycle::Chip;
use crate::faults::{Coverage, Model};
use crate::patterns::{Patterns, RandomPatterns, Vectors};
use crate::search::DEFAULT_EFFORT;
use crate::sequential::{simulate_sequence, simulate_sequence_and_states};

/// Simulates a design's faults.
///
/// `vectors` is the name and the text of a vector file. Without one, the patterns are random if the
/// options ask for that, and otherwise they are the design's own tests.
///
/// ```
/// use bistro_formats::{ReadOptions, Source, read};
/// use bistro_sim::command::{Options, simulate};
///
/// let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n";
/// let source = Source::new(Some("and.bench".as_ref()), text.into())?;
/// let design = read(&source, &ReadOptions::default())?;
///
/// let outcome = simulate(&design, &Options::default(), Some(("tests.txt", "11\n01\n")))?;
/// assert_eq!(outcome.stats.fault_coverage, 75.0);
/// assert_eq!(outcome.fault_list(&design, false), "b\tsa1\tundetected\t-\n");
/// # Ok::<(), bistro_ir::Error>(())
/// ```
pub fn simulate(
    design: &Design,
    options: &Options,
    vectors: Option<(&str, &str)>,
) -> Result<Outcome> {
    options.lanes.require()?;
    if options.sequential && options.model != Model::Stuck {
        return Err(
            Error::usage("sequential simulation is of stuck-at faults").remedy("leave out --model")
        );
    }
    // Faults are simulated on the core. Only a replay goes through the TAP, if there is one.
    let core = design.core();
    if vectors.is_some() || options.random.is_some() {
        simulate_patterns(&core, options, vectors)
    } else if options.replay {
        grade_and_replay(design, &core, options)
    } else {
        grade_own_tests(&core, options)
    }
}

/// Simulates a vector file, or else random patterns.
fn simulate_patterns(
    design: &Design,
    options: &Options,
    vectors: Option<(&str, &str)>,
) -> Result<Outcome> {
    if options.sequential && design.plan.has_hardware() {
        let cause = "patterns are simulated in sequence only on a design with no test hardware";
        return Err(Error::usage(cause).remedy("give the design as it was read"));
    }
    let capture = Capture::for_model(design, options.model, options.launch_inputs)?;
    let patterns: Box<dyn Patterns> = if let Some((name, text)) = vectors {
        let width =
            if options.sequential { capture.inputs().len() } else { capture.pattern_width() };
        let parsed = Vectors::parse(text, width, &clock_columns(design, &capture));
        Box::new(parsed.map_err(|error| error.in_file(name))?)
    } else {
        Box::new(RandomPatterns::new(options.random.unwrap_or_default() as usize, options.seed))
    };

    if options.no_faults {
        capture.circuit_with(&[]).respond(&*patterns, options.lanes, |_| {});
        Ok(Outcome::new(options.model, &[], Coverage::undetected(0, patterns.count()), None))
    } else if options.sequential {
        grade_in_sequence(design, &capture, &*patterns, options)
    } else {
        grade_through_scan(design, &capture, &*patterns, options)
    }
}

/// The indices of the clocks among the inputs that the user declared.
fn clock_columns(design: &Design, capture: &Capture) -> Vec<usize> {
    let netlist = &design.netlist;
    netlist
        .port_bits(Direction::Input)
        .filter(|(pin, _)| netlist[pin.port].origin == Origin::User)
        .enumerate()
        .filter(|&(_, (pin, _))| !capture.is_data_input(pin))
        .map(|(column, _)| column)
        .collect()
}

/// Applies each pattern on its own, as through full scan.
fn grade_through_scan(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    options: &Options,
) -> Result<Outcome> {
    let circuit = capture.circuit();
    let coverage = circuit.grade(patterns, options.lanes);
    let mut proved = None;
    if options.prove {
        let verdicts = circuit.classify(&coverage, DEFAULT_EFFORT);
        proved = Some(capture.classes(design, &coverage, &verdicts, DEFAULT_EFFORT)?);
    }
    Ok(Outcome::classified(options.model, capture.faults(), coverage, proved))
}

/// Applies one pattern in each clock cycle, to the inputs alone.
fn grade_in_sequence(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    options: &Options,
) -> Result<Outcome> {
    let start = options.from_zero.then_some(false);
    let detections = if options.watch_state {
        simulate_sequence_and_states(design, capture, patterns, start, options.lanes)?
    } else {
        simulate_sequence(design, capture, patterns, start, options.lanes)?
    };
    let possibly_detected = detections.possibly_detected();
    let mut outcome = Outcome::new(options.model, capture.faults(), detections.seen, None)
        .with_possibly_detected(&possibly_detected);
    outcome.stats.error_loss = detections.error_loss;
    Ok(outcome)
}

/// Grades the design's sessions or, if it has none, its stored patterns for the fault model.
fn grade_own_tests(design: &Design, options: &Options) -> Result<Outcome> {
    if let Some(outcome) = grade_sessions(design, options, Listing::Own)? {
        return Ok(outcome);
    }

    let stored = stored_tests(design, options.model).next();
    let Some(test) = stored.filter(|_| !options.sequential) else {
        let cause = "the design has no such test of its own, and no patterns were given";
        return Err(Error::usage(cause).remedy(
            "give --random N or --vectors FILE, or run `bistro bist` or `bistro atpg` first",
        ));
    };
    grade_stored_test(design, test, options, Listing::Own)
}

/// The design's stored tests that have the captures which a fault model needs.
pub(crate) fn stored_tests(design: &Design, model: Model) -> impl Iterator<Item = &ScanTest> {
    let captures = if model == Model::Transition { 2 } else { 1 };
    let tests = design.plan.scan_tests.iter();
    tests.filter(move |test| test.patterns.iter().all(|pattern| pattern.inputs.len() == captures))
}

/// Whether any pattern of a test changes the inputs between its captures.
pub(crate) fn changes_inputs(test: &ScanTest) -> bool {
    test.patterns.iter().any(|pattern| pattern.inputs.first() != pattern.inputs.last())
}

/// Grades stored patterns. It fails unless the design gives their stored responses.
pub(crate) fn grade_stored_test(
    design: &Design,
    test: &ScanTest,
    options: &Options,
    listing: Listing,
) -> Result<Outcome> {
    let capture = Capture::for_patterns(design, options.model, changes_inputs(test), listing)?;
    grade_through_scan(design, &capture, &capture.vectors_of(design, test)?, options)
}

/// Grades the core's own tests, and then plays the chip's whole test program on a good chip.
///
/// The replay handles tests that the fault simulators do not. Such a test gets no coverage.
fn grade_and_replay(chip: &Design, core: &Design, options: &Options) -> Result<Outcome> {
    let program = || Program::of(chip);
    let outcome = match grade_own_tests(core, options) {
        Ok(outcome) => outcome,
        // A test that has no cycles yet, because its hardware is not built, would pass in vain.
        Err(error) if error.kind() == ErrorKind::Unsupported && program().cycles() > 0 => {
            let message = error.to_string();
            let cause = message.lines().next().unwrap_or_default();
            tracing::warn!("no coverage is reported: {cause}");
            Outcome::ungraded(options.model)
        }
        Err(error) => return Err(error),
    };
    Chip::new(chip)
        .run(&program())
        .map_err(|mismatch| Error::check_failed(format!("the test program fails in {mismatch}")))?;
    Ok(outcome)
}
