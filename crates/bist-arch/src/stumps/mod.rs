//! STUMPS: scan-based self-test, as in section 2 of Cheng and Lin, *Timing-Driven Test Point
//! Insertion for Full-Scan and Partial-Scan BIST*.
//!
//! An LFSR feeds the chains and the isolated inputs through a phase shifter. A space compactor
//! sums the chains and the outputs into a MISR. The paper leaves the sequencing to the tester; we
//! add a sequencer, so that one input starts the test and two outputs tell how it went.
//!
//! On a design with partial scan this is the PSBIST of their section 3.1. The sequencer then
//! initialises the unscanned flip-flops during the first patterns, before it starts the MISR.

mod compactor;
mod generator;
mod reseed;
mod sequencer;

use bistro_ir::plan::{Method, Scan, Session, Stumps, TestRegister};
use bistro_ir::{Builder, Design, Error, Result, Role};
use bistro_logic::map_to_library;
use bistro_sim::search::{DEFAULT_EFFORT, Proof};
use bistro_sim::{Capture, Instructions, Model, SelfTest};

use self::generator::Generator;
use self::reseed::Seeded;
use self::sequencer::Sequencer;
use crate::taps::polynomial;
use crate::{DEFAULT_WIDTH, Options, Reseeding, Stats};

/// The widths of the generator that reseeding chooses from.
const SEED_WIDTHS: [usize; 6] = [DEFAULT_WIDTH, 48, 64, 80, 96, 128];
/// With this many more stages than a cube has bits, a seed nearly always exists.
const SPARE_STAGES: usize = 8;

/// Unless the user chooses, the generator is widened until seeds exist for what it misses.
pub(crate) fn insert(design: &mut Design, options: &Options) -> Result<Stats> {
    if options.reseed && options.double_capture {
        return Err(Error::usage("a self-test cannot both capture twice and be reseeded"));
    }
    let mut width = options.lfsr_width.unwrap_or(DEFAULT_WIDTH);
    loop {
        let mut attempt = design.clone();
        let (stats, unsolved_bits) = build(&mut attempt, options, width)?;
        let mut wider =
            SEED_WIDTHS.into_iter().filter(|&wider| wider > width && options.lfsr_width.is_none());
        match unsolved_bits.and_then(|bits| {
            wider.clone().find(|&wider| wider >= bits + SPARE_STAGES).or(wider.next_back())
        }) {
            Some(wider) => width = wider,
            None => {
                unsolved_bits.iter().for_each(|bits| {
                    tracing::warn!("no seed of {width} bits gives a test that needs {bits}")
                });
                *design = attempt;
                return Ok(stats);
            }
        }
    }
}

/// Returns also the bits of the largest test for which no seed was found.
fn build(design: &mut Design, options: &Options, width: usize) -> Result<(Stats, Option<usize>)> {
    let scan = scan_of(design)?;
    let capture = Capture::new(design)?;
    if capture.outputs().len() + scan.chains.len() == 0 {
        return Err(Error::new(
            "the design has no output or flip-flop that a self-test could observe",
        ));
    }
    if options.double_capture && scan.chains.is_empty() {
        return Err(Error::usage("a design with no flip-flops cannot capture twice")
            .remedy("leave out --double-capture"));
    }
    match &scan.unscanned {
        Some(_) if options.double_capture || options.reseed => {
            return Err(Error::usage("--double-capture and --reseed need full scan"));
        }
        Some(unscanned) if options.patterns() <= unscanned.depth => {
            let cause = format!(
                "the first {} patterns only make the unscanned flip-flops known",
                unscanned.depth
            );
            return Err(Error::usage(cause).remedy("raise --patterns"));
        }
        _ => {}
    }
    design.plan.scan = Some(scan.clone());
    let inputs = capture.used_inputs();
    let generator = Generator::choose(options, width, &scan, inputs.len())?;
    let analyser = polynomial("--misr-width", options.misr_width, 3)?;
    let channels =
        compactor::assign(design, scan.chains.len(), capture.outputs(), analyser.degree());

    let mut builder = Builder::new(design, Role::Bist, "bist");
    let sequencer = Sequencer::build(&mut builder, &scan, options);
    let (lfsr, driven) = generator.build(&mut builder, &sequencer, &scan, &inputs);
    let misr = compactor::build(&mut builder, &sequencer, &scan, &channels, analyser);
    map_to_library(design)?;

    let analyser =
        design.plan.add_register(TestRegister::new("misr", analyser.exponents(), misr.clone()));
    let mut stumps = Stumps::new(sequencer.start.net, options.patterns().into(), lfsr, analyser);
    generator.describe(&mut stumps, driven);
    (stumps.channels, stumps.captures) = (channels, 1 + u8::from(options.double_capture));
    let (stats, seeded) = grade(design, &mut stumps, options)?;
    let second = seeded.as_ref().and_then(|seeded| seeded.session.as_ref());

    let builder = &mut Builder::new(design, Role::Bist, "verdict");
    let verdict =
        sequencer.report(builder, &misr, &stumps.signature, second.map(|second| &second.signature));
    let mut sessions =
        vec![Session::new("stumps", sequencer.phases(&verdict), Method::Stumps(stumps))];
    if let Some(second) = second {
        let loads = second.seeds.iter().map(|seed| generator.serial_load(seed));
        let phases = sequencer.seed_phases(&verdict, loads);
        sessions.push(Session::new("seeds", phases, Method::Stumps(second.clone())));
    }
    design.add_self_test(sessions);
    map_to_library(design)?;
    Ok((
        Stats { channel_separation: Some(generator.separation), ..stats },
        seeded.and_then(|seeded| seeded.unsolved_bits),
    ))
}

/// A design with no flip-flops needs no scan stage.
fn scan_of(design: &Design) -> Result<Scan> {
    match (&design.plan.scan, design.flip_flops().count()) {
        (Some(scan), _) => Ok(scan.clone()),
        (None, 0) => Ok(Scan::default()),
        (None, count) => Err(Error::new(format!(
            "STUMPS needs scan chains, and the {count} flip-flops are in none"
        ))
        .remedy("put `bistro scan` before `bistro bist stumps`")),
    }
}

/// Simulates the hardware, and puts its signature in `stumps`. Finds the seeds, if they are wanted.
fn grade(
    design: &Design,
    stumps: &mut Stumps,
    options: &Options,
) -> Result<(Stats, Option<Seeded>)> {
    let test = SelfTest::new(design, stumps, Model::Stuck)?;
    let (signature, mut coverage) =
        (test.signature(Instructions::Auto), test.grade(Instructions::Auto));
    let mut stats = Stats {
        error_loss: test.error_loss(&coverage, Instructions::Auto),
        signature: signature.to_hex(),
        ..Stats::default()
    };
    if options.double_capture {
        stats.transition_coverage = Some(
            SelfTest::new(design, stumps, Model::Transition)?
                .grade(Instructions::Auto)
                .fault_coverage(),
        );
    }
    let mut seeded = None;
    let mut verdicts = Vec::new();
    if options.prove || options.reseed {
        let circuit = test.capture().circuit();
        verdicts = circuit.classify(&coverage, DEFAULT_EFFORT);
        if options.reseed {
            let found = seeded.insert(reseed::find(
                design,
                stumps,
                (&test, &circuit),
                (&coverage, &verdicts),
                options.seed,
            ));
            let (seeds, seed_bits) = (
                found.session.as_ref().map_or(0, |session| session.seeds.len()),
                stumps.seeds[0].len(),
            );
            stats.reseeding = Some(Reseeding {
                seeds,
                seed_bits,
                fault_coverage_without_seeds: coverage.fault_coverage(),
            });
            if let Some(session) = &mut found.session {
                let test = SelfTest::new(design, session, Model::Stuck)?;
                coverage = coverage.then(&test.grade(Instructions::Auto));
                session.signature = test.signature(Instructions::Auto);
            }
        }
        stats.proof = Some(Proof::new(&coverage, &verdicts));
    }
    let hardest_faults = coverage.hardest(design, (test.faults(), Model::Stuck), &verdicts);
    stumps.signature = signature;
    let stats = Stats {
        faults: coverage.faults(),
        detected: coverage.detected(),
        fault_coverage: coverage.fault_coverage(),
        patterns: coverage.patterns(),
        coverage_curve: coverage.curve(),
        hardest_faults,
        ..stats
    };
    Ok((stats, seeded))
}
