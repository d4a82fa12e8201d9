//! Replays a chip's tests on the netlist as emitted, to check that a good chip passes them.
//!
//! A short test program is replayed whole. A long one would take far longer than the flow that made
//! it, so these parts of it are replayed instead, each from power-up:
//!
//! - The start of the program, through the TAP if there is one.
//! - Behind the TAP, the start of each session, the flush test of the chains, and the first
//!   patterns of each scan test.
//! - At the TAP, a flush of every test data register that the program uses, the test of the pins,
//!   and the start of RUNBIST.
//!
//! A self-test that is cut short has no signature to compare. Its MISR or its circular BIST path
//! must instead reach the state that the fault simulator's model has after a few patterns.

use bistro_ir::plan::{Circular, Method, Session, Stumps};
use bistro_ir::program::{Program, Step};
use bistro_ir::tap::{DataScan, FLUSH_WAVE, Tap};
use bistro_ir::{CellId, Design, Error, NetId, Result};
use rustc_hash::FxHashSet;

use super::chip::Chip;
use super::run::Mismatch;
use crate::capture::Listing;
use crate::faults::Model;
use crate::lanes::Instructions;
use crate::self_test::SelfTest;
use crate::self_test::circular::CircularTest;
use crate::sequential::session_clocks;

/// A program is short if its cycles times the chip's cells are at most this. That is about a
/// second of simulation.
const SHORT_WORK: u64 = 20_000_000;
/// Each part of a long program gets the cycles of a short program, divided by this.
const PART_DIVISOR: u64 = 8;
/// The patterns of a test that are replayed however large the chip is.
const FEW_PATTERNS: u64 = 3;
/// The cycles of a circular self-test that are replayed. Each of them applies a pattern.
const CIRCULAR_CYCLES: u64 = 32;
/// The cycles that synchronisers and controllers may take to start a run.
const START_CYCLES: u64 = 64;

/// How much of a test program to replay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Replay {
    /// All of a short test; of a long one, every register and a few patterns
    #[default]
    Auto,
    /// All of the test, however long it is
    Whole,
    /// Nothing; the scan chains are not traced either
    None,
}

/// Replays the tests of a chip.
///
/// # Errors
/// If a good chip would fail. The message names the pin or the cell that is wrong.
pub fn rehearse(chip: &Design, replay: Replay) -> Result<()> {
    if replay == Replay::None {
        return Ok(());
    }
    let program = Program::of(chip);
    let short_cycles = SHORT_WORK / chip.netlist.cells().len().max(1) as u64;
    if replay == Replay::Whole || program.cycles() <= short_cycles {
        return play(chip, &mut Chip::new(chip), &program);
    }

    let part_cycles = short_cycles / PART_DIVISOR;
    let core = &*chip.core();
    let sessions: Vec<&Session> =
        core.plan.scheduled_sessions().into_iter().flatten().flatten().collect();
    let mut milestones = Vec::new();
    for session in &sessions {
        milestones.push(Milestone::of(core, session)?);
    }

    let shifts = core.plan.scan.as_ref().map_or(0, |scan| scan.longest_chain() as u64);
    let few_patterns = part_cycles.max((FEW_PATTERNS + 1) * (shifts + 2) + START_CYCLES);
    for (session, milestone) in sessions.iter().zip(&milestones) {
        play_start(core, Program::of_session(core, session), few_patterns, milestone.as_ref())?;
    }
    play_start(core, Program::of_chains(core), few_patterns, None)?;
    for test in &core.plan.scan_tests {
        play_start(core, Program::of_scan_test(core, test), few_patterns, None)?;
    }

    if let Some(tap) = &chip.tap {
        let mut scans = OtherScans(chip.clone());
        flush_registers(chip, &mut scans, short_cycles)?;

        let cycles = part_cycles.max(4 * START_CYCLES);
        let first_milestone = milestones.first().and_then(Option::as_ref);
        play_start(chip, program, cycles, first_milestone)?;

        // RUNBIST needs nothing before it, so it can be started even if it comes late.
        let is_runbist = |scan: &&DataScan| name_of(tap, scan) == "RUNBIST";
        if let Some(start) = tap.scans.iter().filter(is_runbist).find(|scan| scan.run > 0) {
            let milestone = first_milestone.filter(|_| sessions.len() == 1);
            play_start(chip, scans.program_of(vec![start.clone()]), cycles, milestone)?;
        }
    }
    Ok(())
}

fn play(design: &Design, chip: &mut Chip, program: &Program) -> Result<()> {
    chip.run(program).map_err(|mismatch| failure(design, &mismatch))
}

fn failure(design: &Design, mismatch: &Mismatch) -> Error {
    let cell = match mismatch.source().sources.iter().find_map(|source| source.cell) {
        Some(cell) => format!(", in the bit of the scan cell `{}`", design.cell_name(cell)),
        None => String::new(),
    };
    Error::check_failed(format!("a good chip fails its test in {mismatch}{cell}")).remedy(REMEDY)
}

const REMEDY: &str = "make the test plan describe the hardware as it is wired";

/// Plays the steps of a program that fit in `cycles`, and as much of a stream as fits after them.
/// If the next step is the run of a self-test, that run must reach `milestone`.
fn play_start(
    design: &Design,
    mut program: Program,
    mut cycles: u64,
    milestone: Option<&Milestone>,
) -> Result<()> {
    let mut cut = None;
    for (index, step) in program.steps.iter().enumerate() {
        let Some(left) = cycles.checked_sub(step.cycles()) else {
            cut = Some(index);
            break;
        };
        cycles = left;
    }
    let mut chip = Chip::new(design);
    let Some(cut) = cut else { return play(design, &mut chip, &program) };

    // A milestone belongs to the first run that is as long as its session's.
    let is_run_of = |milestone: &Milestone, step: &Step| matches!(step, Step::Run(cycles) if *cycles >= milestone.run_cycles);
    let milestone = milestone.filter(|milestone| {
        program.steps.iter().position(|step| is_run_of(milestone, step)) == Some(cut)
    });

    program.steps.truncate(cut + 1);
    match &mut program.steps[cut] {
        Step::Shift { drive, .. } => {
            for stream in drive {
                stream.bits = stream.bits.iter().copied().take(cycles as usize).collect();
            }
        }
        step => *step = Step::Run(0),
    }
    play(design, &mut chip, &program)?;
    milestone.map_or(Ok(()), |milestone| milestone.reach(design, &mut chip, &program, cut))
}

/// A copy of a chip with a TAP, which makes test programs of other scans than the chip's own.
struct OtherScans(Design);

impl OtherScans {
    /// A reset, these scans, and the test of the pins.
    fn program_of(&mut self, scans: Vec<DataScan>) -> Program {
        if let Some(tap) = &mut self.0.tap {
            tap.scans = scans;
        }
        Program::of(&self.0)
    }
}

/// The name of the instruction under which a scan is made.
fn name_of<'a>(tap: &'a Tap, scan: &DataScan) -> &'a str {
    &tap.instructions[scan.instruction as usize].name
}

/// Tests the pins, and shifts a wave through each test data register that the chip's scans use. A
/// register that would take the total past `cycles` is skipped.
fn flush_registers(design: &Design, other_scans: &mut OtherScans, mut cycles: u64) -> Result<()> {
    play_start(design, other_scans.program_of(Vec::new()), cycles, None)?;

    let tap = design.require_tap()?;
    let mut chip = Chip::new(design);
    let mut instructions = FxHashSet::default();
    for scan in tap.scans.iter().filter(|scan| instructions.insert(scan.instruction)) {
        let mut flush = DataScan::default();
        flush.label = format!("a flush of {}", name_of(tap, scan));
        flush.instruction = scan.instruction;
        // The wave goes in ahead of the scan's own load, which then pushes it out.
        let loads = FLUSH_WAVE.into_iter().chain(scan.exchange.load.iter().copied());
        let uncompared = std::iter::repeat_n(None, scan.exchange.load.len());
        flush.exchange = loads.zip(uncompared.chain(FLUSH_WAVE.map(Some))).collect();

        // The test of the pins is the last labelled part of every program at a TAP.
        let mut program = other_scans.program_of(vec![flush]);
        let pin_test = program.steps.iter().rposition(|step| matches!(step, Step::Label(_)));
        program.steps.truncate(pin_test.unwrap_or_default());
        if let Some(left) = cycles.checked_sub(program.cycles()) {
            cycles = left;
            play(design, &mut chip, &program)?;
        }
    }
    Ok(())
}

/// Where one bit of a self-test's state is read.
#[derive(Clone, Copy)]
enum Probe {
    Net(NetId),
    Cell(CellId),
}

/// A state that a self-test passes through after a few patterns.
struct Milestone {
    session: String,
    state: Vec<(Probe, bool)>,
    /// The cycles of the run after which the state is reached, at the latest.
    cycles: u64,
    /// The length of the whole run.
    run_cycles: u64,
}

impl Milestone {
    /// The milestone of a session, if it is one long run that the fault simulator has a model of.
    fn of(core: &Design, session: &Session) -> Result<Option<Self>> {
        let runs = session.phases.iter().filter(|phase| phase.drive.is_empty());
        let run_cycles = runs.map(|phase| phase.cycles).max().unwrap_or(0);
        let (state, cycles) = match &session.method {
            Method::Stumps(stumps) => stumps_state(core, stumps)?,
            Method::Circular(circular) => circular_state(core, session, circular)?,
            _ => return Ok(None),
        };
        let cycles = cycles + START_CYCLES;
        let milestone = Self { session: session.name.clone(), state, cycles, run_cycles };
        Ok((cycles < run_cycles).then_some(milestone))
    }

    /// Clocks a chip as the step `run` of a program does, until it is in this state.
    fn reach(&self, design: &Design, chip: &mut Chip, program: &Program, run: usize) -> Result<()> {
        let mut longest_match = 0;
        for _ in 0..self.cycles {
            chip.pulse_together(program.clocks_at(run));
            for clock in program.system_clocks() {
                chip.pulse(clock);
            }
            let mut is_wrong = |&(probe, high): &(Probe, bool)| match probe {
                Probe::Net(net) => chip.get(net) != Some(high),
                Probe::Cell(cell) => chip.stored(cell)[0] != Some(high),
            };
            let Some(first_wrong) = self.state.iter().position(&mut is_wrong) else {
                return Ok(());
            };
            longest_match = longest_match.max(first_wrong);
        }

        let place = match self.state[longest_match] {
            (Probe::Net(net), _) => design.netlist[net].to_string(),
            (Probe::Cell(cell), _) => design.cell_name(cell),
        };
        let session = &self.session;
        Err(Error::check_failed(format!(
            "a good chip fails its test in {session}: after the first patterns, the register that \
             holds `{place}` does not have the signature that the plan leads to"
        ))
        .remedy(REMEDY))
    }
}

/// The contents of the MISR after a few patterns, and the cycles that those take.
fn stumps_state(core: &Design, stumps: &Stumps) -> Result<(Vec<(Probe, bool)>, u64)> {
    let scan = core.plan.scan.clone().unwrap_or_default();
    let warm_up = scan.unscanned.as_ref().map_or(0, |unscanned| u64::from(unscanned.depth));
    let mut start = stumps.clone();
    start.seeds.truncate(1);
    // Every capture group must have had its turn.
    start.patterns = stumps.patterns.min(warm_up + FEW_PATTERNS.max(scan.capture.len() as u64));

    let model = SelfTest::with_faults(core, &start, Model::Stuck, Listing::Given(&[]))?;
    let signature = model.signature(Instructions::Auto);
    let stages = core.plan.register(stumps.analyser).stages.iter().map(|&net| Probe::Net(net));
    let cycles = (start.patterns + 1) * (scan.longest_chain() as u64 + u64::from(stumps.captures));
    Ok((stages.zip(signature.iter().copied()).collect(), cycles))
}

/// The contents of the scan cells after a few cycles of the run, and the number of those cycles.
fn circular_state(
    core: &Design,
    session: &Session,
    circular: &Circular,
) -> Result<(Vec<(Probe, bool)>, u64)> {
    let clocks = session_clocks(core, session)?;
    let model = CircularTest::on_clocks(core, &circular.inputs, clocks, Listing::Given(&[]))?;
    let cycles = circular.patterns.min(CIRCULAR_CYCLES);
    let traces = model.run(std::slice::from_ref(&circular.seed), cycles as usize)?;
    let state = traces[0].state(cycles as usize);

    let cells = core.plan.scan.iter().flat_map(|scan| scan.cells());
    let probes = cells.map(|scan_cell| Probe::Cell(scan_cell.cell));
    Ok((probes.zip(state.iter().copied()).collect(), cycles))
}
