//! STUMPS: scan-based self-test, as in section 2 of Cheng and Lin, *Timing-Driven Test Point
//! Insertion for Full-Scan and Partial-Scan BIST*.
//!
//! An LFSR feeds the chains and the isolated inputs through a phase shifter. A space compactor
//! sums the chains and the outputs into a MISR. The paper leaves the sequencing to the tester; we
//! add a sequencer, so that one input starts the test and two outputs tell how it went.

mod compactor;
mod generator;
mod phase_shifter;
mod sequencer;
mod taps;

use bistro_ir::plan::{Line, Method, Scan, Session, Stumps, TestRegister};
use bistro_ir::{Builder, Design, Error, GateKind, NetId, Result, Role};
use bistro_logic::{Polynomial, map_to_library};
use bistro_sim::{Capture, Instructions, SelfTest};

use self::generator::Generator;
use self::sequencer::Sequencer;
use crate::{Options, Stats};

/// The narrowest generator or analyser.
const NARROWEST: usize = 8;

pub(crate) fn insert(design: &mut Design, options: &Options) -> Result<Stats> {
    let scan = scan_of(design)?;
    let capture = Capture::new(design)?;
    if capture.outputs().len() + scan.chains.len() == 0 {
        return Err(Error::new(
            "the design has no output or flip-flop that a self-test could observe",
        ));
    }
    design.plan.scan = Some(scan.clone());
    let inputs = capture.used_inputs();
    let generator = Generator::choose(options, &scan, inputs.len())?;
    let analyser = polynomial("--misr-width", options.misr_width, 3)?;
    let channels =
        compactor::assign(design, scan.chains.len(), capture.outputs(), analyser.degree());

    let mut builder = Builder::new(design, Role::Bist, "bist");
    let sequencer = Sequencer::build(&mut builder, &scan, options.patterns);
    let (lfsr, driven) = generator.build(&mut builder, &sequencer, &scan, &inputs);
    let misr = compactor::build(&mut builder, &sequencer, &scan, &channels, analyser);
    map_to_library(design)?;

    let analyser =
        design.plan.add_register(TestRegister::new("misr", analyser.exponents(), misr.clone()));
    let mut stumps = Stumps::new(sequencer.start.net, options.patterns.into(), lfsr, analyser);
    generator.describe(&mut stumps, driven);
    stumps.channels = channels;
    let stats = grade(design, &mut stumps)?;

    let phases = sequencer.report(
        &mut Builder::new(design, Role::Bist, "verdict"),
        &misr,
        &stumps.signature,
    );
    design.plan.sessions.push(Session::new("stumps", phases, Method::Stumps(stumps)));
    map_to_library(design)?;
    Ok(Stats { channel_separation: generator.separation, ..stats })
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

fn polynomial(flag: &str, width: usize, taps: usize) -> Result<Polynomial> {
    Polynomial::primitive(width, taps).filter(|_| width >= NARROWEST).ok_or_else(|| {
        Error::usage(format!("{flag} cannot be {width}"))
            .remedy("choose 8 to 64, or a multiple of 8 up to 128")
    })
}

/// Simulates the hardware, and puts its signature in `stumps`.
fn grade(design: &Design, stumps: &mut Stumps) -> Result<Stats> {
    let test = SelfTest::new(design, stumps)?;
    let (signature, coverage) =
        (test.signature(Instructions::Auto), test.grade(Instructions::Auto));
    let stats = Stats {
        faults: coverage.faults(),
        detected: coverage.detected(),
        fault_coverage: coverage.fault_coverage(),
        error_loss: test.error_loss(&coverage, Instructions::Auto),
        patterns: stumps.patterns as usize,
        signature: signature.to_hex(),
        coverage_curve: coverage.curve(),
        ..Stats::default()
    };
    stumps.signature = signature;
    Ok(stats)
}

/// Drives a scan line with `net` during the self-test, and from its pin otherwise.
fn take_over(builder: &mut Builder, start: NetId, line: Line, net: NetId) {
    let pin = builder.take_over(line);
    builder.drive(line.net, GateKind::Mux, &[start, pin, net]);
}
