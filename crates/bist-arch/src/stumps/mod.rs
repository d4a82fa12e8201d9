//! STUMPS, the scan-based self-test of section 2 of Cheng and Lin, *Timing-Driven Test Point
//! Insertion for Full-Scan and Partial-Scan BIST*.
//!
//! A PRPG feeds the scan chains and the isolated inputs through a phase shifter. A space compactor
//! reduces the chains and the outputs to the inputs of a MISR. The paper leaves the sequencing to
//! the tester. Bistro adds a sequencer, so that one input starts the test and two outputs give the
//! verdict.
//!
//! On a design with partial scan this is the PSBIST of the paper's section 3.1. The sequencer then
//! initialises the unscanned flip-flops during the first patterns, before it starts the MISR.
//!
//! The hardware is built in two rounds. The sequencer, the PRPG and the MISR come first. Simulating
//! them gives the signature, and only then can the comparator for that signature be built.

mod compactor;
mod grade;
mod phases;
mod prpg;
mod reseed;
mod sequencer;

use bistro_ir::plan::{Method, Scan, Session, Stumps, TestPlan, TestRegister};
use bistro_ir::{Builder, Design, Error, Result, Role};
use bistro_logic::map_to_library;

use self::prpg::Prpg;
use self::sequencer::Sequencer;
use crate::options::{DEFAULT_WIDTH, Options};
use crate::preconditions::{flip_flops_to_scan, logic_under_test, require_shift_on_main_clock};
use crate::stats::Stats;
use crate::taps::misr_polynomial;

/// The widths of the PRPG that reseeding chooses from.
const RESEEDING_WIDTHS: [usize; 6] = [DEFAULT_WIDTH, 48, 64, 80, 96, 128];
/// If the PRPG has this many more stages than a test cube has bits, a seed nearly always exists.
const SPARE_STAGES: usize = 8;

/// The outcome of building the self-test with one width of PRPG.
struct Built {
    stats: Stats,
    /// Under reseeding, the bits of the largest test cube for which no seed was found.
    unsolved_bits: Option<usize>,
}

/// Adds a STUMPS self-test. Under reseeding, the self-test is built again with a wider PRPG until
/// every test cube has a seed, unless the user has fixed the width.
pub(crate) fn insert(design: &mut Design, options: &Options) -> Result<Stats> {
    if options.reseed && options.double_capture {
        return Err(Error::usage("a self-test cannot both capture twice and be reseeded"));
    }
    let mut width = options.lfsr_width.unwrap_or(DEFAULT_WIDTH);
    loop {
        let mut attempt = design.clone();
        let built = build(&mut attempt, options, width)?;
        if let Some(bits) = built.unsolved_bits {
            if let Some(wider) = widen(width, bits).filter(|_| options.lfsr_width.is_none()) {
                width = wider;
                continue;
            }
            tracing::warn!("no seed of {width} bits gives a test that needs {bits}");
        }
        *design = attempt;
        return Ok(built.stats);
    }
}

/// The width to try after `width`: the narrowest that should give a test cube of `cube_bits` a
/// seed, or else the widest. Returns `None` if there is no wider PRPG.
fn widen(width: usize, cube_bits: usize) -> Option<usize> {
    let mut wider = RESEEDING_WIDTHS.into_iter().filter(|&wider| wider > width);
    wider.clone().find(|&wider| wider >= cube_bits + SPARE_STAGES).or(wider.next_back())
}

/// Builds and grades the self-test with a PRPG of `width` stages.
fn build(design: &mut Design, options: &Options, width: usize) -> Result<Built> {
    let scan = usable_scan(design)?;
    let logic = logic_under_test(design)?;
    check_options(options, &scan)?;
    design.plan.scan = Some(scan.clone());
    let names = Names::unused_in(&design.plan);

    let inputs = logic.used_inputs();
    let prpg = Prpg::choose(options, width, &scan, inputs.len())?;
    let misr = misr_polynomial(options.misr_width)?;
    let channels = compactor::channels(design, scan.chains.len(), logic.outputs(), misr.degree());

    let mut builder = Builder::new(design, Role::Bist, "bist");
    let sequencer = Sequencer::build(&mut builder, &scan, options);
    let prpg_stages = prpg.build_lfsr(&mut builder, &sequencer);
    let driven_inputs = prpg.connect(&mut builder, &sequencer, &prpg_stages, &scan, &inputs);
    let misr_stages = compactor::build(&mut builder, &sequencer, &scan, &channels, misr);
    map_to_library(design)?;

    let prpg_register = TestRegister::new(names.prpg, prpg.polynomial.exponents(), prpg_stages);
    let prpg_id = design.plan.add_register(prpg_register);
    let misr_register = TestRegister::new(names.misr, misr.exponents(), misr_stages.clone());
    let misr_id = design.plan.add_register(misr_register);

    let patterns = options.stumps_patterns().into();
    let mut test = Stumps::new(sequencer.start.net, patterns, prpg_id, misr_id);
    test.seeds = vec![prpg.seed.clone()];
    test.chain_taps = prpg.chain_taps.clone();
    test.inputs = driven_inputs;
    test.channels = channels;
    test.captures = options.captures();

    let graded = grade::grade(design, &test, options)?;
    test.signature = graded.signature;

    let mut builder = Builder::new(design, Role::Bist, "verdict");
    let reseeded_signature = graded.reseeded.as_ref().map(|reseeded| &reseeded.signature);
    let verdict =
        sequencer.add_verdict(&mut builder, &misr_stages, &test.signature, reseeded_signature);

    let phases = phases::of_random_session(&sequencer, verdict);
    let mut sessions = vec![Session::new(names.random_session, phases, Method::Stumps(test))];
    if let Some(reseeded) = graded.reseeded {
        let loads = reseeded.seeds.iter().map(|seed| prpg.serial_load(seed));
        let phases = phases::of_reseeded_session(&sequencer, verdict, loads);
        sessions.push(Session::new(names.reseeded_session, phases, Method::Stumps(reseeded)));
    }
    design.add_self_test(sessions);
    map_to_library(design)?;

    let stats = Stats { channel_separation: Some(prpg.separation), ..graded.stats };
    Ok(Built { stats, unsolved_bits: graded.unsolved_bits })
}

/// The scan chains that the self-test is to drive. A design with no flip-flops needs none.
fn usable_scan(design: &Design) -> Result<Scan> {
    let Some(scan) = &design.plan.scan else {
        let count = flip_flops_to_scan(design);
        if count > 0 {
            let cause = format!("STUMPS needs scan chains, and the {count} flip-flops are in none");
            return Err(
                Error::stage_order(cause).remedy("put `bistro scan` before `bistro bist stumps`")
            );
        }
        return Ok(Scan::default());
    };
    scan.require_own_pins()?;
    require_shift_on_main_clock(&design.plan)?;

    // A stand-alone controller of a circular self-test has made the chain its own serial path.
    for session in &design.plan.sessions {
        if let Method::Registers(test) = &session.method
            && scan.chains.iter().any(|chain| chain.input.pin == test.input.pin)
        {
            let name = &session.name;
            let cause = format!("the test controller of session `{name}` drives the scan chains");
            return Err(Error::stage_order(cause)
                .remedy("leave out `bistro ctrl`, so that both self-tests can use the chains"));
        }
    }
    Ok(scan.clone())
}

/// Refuses the options that do not suit these scan chains.
fn check_options(options: &Options, scan: &Scan) -> Result<()> {
    if options.double_capture && scan.chains.is_empty() {
        return Err(Error::usage("a design with no flip-flops cannot capture twice")
            .remedy("leave out --double-capture"));
    }
    let Some(unscanned) = &scan.unscanned else { return Ok(()) };
    if options.double_capture || options.reseed {
        return Err(Error::usage("--double-capture and --reseed need full scan"));
    }
    let depth = unscanned.depth;
    if options.stumps_patterns() <= depth {
        let cause = format!("the first {depth} patterns only make the unscanned flip-flops known");
        return Err(Error::usage(cause).remedy("raise --patterns"));
    }
    Ok(())
}

/// What the plan calls the sessions and the LFSRs of one STUMPS self-test.
struct Names {
    random_session: String,
    reseeded_session: String,
    prpg: String,
    misr: String,
}

impl Names {
    /// The plain names if the plan has none of them, or else names such as `stumps 2`.
    fn unused_in(plan: &TestPlan) -> Self {
        let sessions = plan.sessions.iter().map(|session| &session.name);
        let instruments = plan.instruments.iter().map(|instrument| &instrument.name);
        let registers = plan.registers.iter().map(|register| &register.name);
        let used: Vec<&String> = sessions.chain(instruments).chain(registers).collect();

        let mut names = Self::with_suffix("");
        let mut number = 1;
        while names.all().iter().any(|name| used.contains(name)) {
            number += 1;
            names = Self::with_suffix(&format!(" {number}"));
        }
        names
    }

    fn with_suffix(suffix: &str) -> Self {
        Self {
            random_session: format!("stumps{suffix}"),
            reseeded_session: format!("seeds{suffix}"),
            prpg: format!("lfsr{suffix}"),
            misr: format!("misr{suffix}"),
        }
    }

    fn all(&self) -> [&String; 4] {
        [&self.random_session, &self.reseeded_session, &self.prpg, &self.misr]
    }
}
