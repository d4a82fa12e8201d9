//! A user's program, written against Bistro 0.1.0. Every later release must compile and pass it.
//!
//! This file is frozen. If a change to Bistro breaks it, then correct the change and not this file.
//!
//! It calls each library crate, fills in a test plan as a third-party stage does, builds by literal
//! the structs that 0.1.0 left open to that, and matches its exhaustive enums with no wildcard.

use std::num::NonZeroUsize;
use std::path::Path;

use bistro_formats::{ReadOptions, Source};
use bistro_ir::data_path::{self, Bit, Operation, Sink, Wiring};
use bistro_ir::library::{LibraryCellId, RiseFall, StorageKind, Table, WireLoad};
use bistro_ir::plan::{
    Chain, Channel, Circular, ControllerAccess, Domain, DrivenInput, Level, Line, Method,
    ModulePaths, Phase, PointKind, RegisterId, RegisterTest, Scan, ScanCell, ScanPattern, ScanTest,
    Session, SessionPlan, ShiftRegister, Stream, Stumps, TestLine, TestPlan, TestPoint,
    TestRegister, Unscanned,
};
use bistro_ir::program::{Program, Step};
use bistro_ir::tap::{Exchange, Pins, State};
use bistro_ir::{
    Bits, Builder, BusRange, Cell, CellId, CellKind, Connectivity, Control, Design, Direction, Edge,
    Error, Extension, Function, Gate, GateKind, Instance, NetId, PortBit, Record, Result, Role,
    ScanPins, Term, Terminal,
};
use bistro_logic::fsm::{Fsm, Mode, Transition};
use bistro_logic::network::{Constants, Op};
use bistro_logic::sat::Answer;
use bistro_sim::Chip;
use bistro_sim::search::{Attempt, Cube, Verdict};
use bistro_sim::testability::{Escapes, Point};

const COUNTER: &str = "
INPUT(enable)
INPUT(clear)
OUTPUT(wrap)
q0 = DFF(d0)
q1 = DFF(d1)
q2 = DFF(d2)
run = NOT(clear)
s0 = XOR(q0, enable)
c0 = AND(q0, enable)
s1 = XOR(q1, c0)
c1 = AND(q1, c0)
s2 = XOR(q2, c1)
wrap = AND(q2, c1)
d0 = AND(s0, run)
d1 = AND(s1, run)
d2 = AND(s2, run)
";

const GRAPH: &str = "digraph sums { a [label = add]; b [label = sub]; a -> b; }";
const TWO_PHASES: &str = ".i 0\n.o 2\na b 10\nb a 01\n";
const THREE_PHASES: &str = ".i 0\n.o 2\na b 10\nb c 11\nc a 01\n";

fn source(name: &str, text: &str) -> Result<Source> {
    Source::new(Some(Path::new(name)), text.as_bytes().to_vec())
}

fn counter() -> Result<Design> {
    bistro_formats::read(&source("counter.bench", COUNTER)?, &ReadOptions::default())
}

fn assert_normal_mode_is_unchanged(original: &Design, revised: &Design) -> Result<()> {
    let options = bistro_logic::equivalence::Options::default();
    assert_eq!(bistro_logic::equivalence::compare(original, revised, &options)?, None);
    Ok(())
}

fn assert_test_program_passes(design: &Design) {
    let program = Program::of(design);
    assert!(program.steps.iter().map(cycles_of).sum::<u64>() > 0);
    assert!(Chip::new(design).run(&program).is_ok());
}

fn cycles_of(step: &Step) -> u64 {
    match step {
        Step::Label(_) | Step::Set(_) | Step::Expect(_) => 0,
        Step::Shift { drive, expect } => {
            drive.iter().chain(expect).map(|stream| stream.bits.len() as u64).max().unwrap_or(0)
        }
        Step::Run(cycles) => *cycles,
    }
}

/// A scan stage as a third party writes one: a single chain, and the plan filled in by hand.
fn insert_one_chain(design: &mut Design) -> Result<usize> {
    let flip_flops: Vec<CellId> = design.flip_flops().collect();
    let mut builder = Builder::new(design, Role::Scan, "mine");
    let enable: Line = builder.input("shift");
    let input: Line = builder.input("in");

    let mut link: NetId = input.net;
    let mut clock = None;
    let mut cells = Vec::new();
    for id in flip_flops {
        match &mut builder.design_mut().netlist[id].kind {
            CellKind::FlipFlop(flip_flop) => {
                flip_flop.scan = Some(ScanPins { enable: enable.net, input: link });
                link = flip_flop.output;
                clock = Some(flip_flop.clock);
                cells.push(ScanCell::new(id, link, 0));
            }
            CellKind::Gate(_) | CellKind::Latch(_) | CellKind::Instance(_) => {
                return Err(Error::new("this is no generic flip-flop").remedy("use `bistro scan`"));
            }
        }
    }
    let output: Line = builder.output("out", link);

    let scanned = cells.len();
    let mut scan = Scan::default();
    scan.enable = Some(enable);
    scan.domains.push(Domain::new("all", 0));
    scan.chains.push(Chain::new(input, output, cells));
    design.plan.scan = Some(scan);

    let clock_pin = design.netlist.port_bits(Direction::Input).find(|pin| Some(pin.1) == clock);
    design.plan.clock = clock_pin.map(|(pin, _net)| pin);
    design.history.push(Record::new("scan", &(), &()));
    design.extensions.push(Extension { name: "mine".into(), version: 1, data: vec![1, 2, 3] });
    design.verify()?;
    Ok(scanned)
}

#[test]
fn the_stages_make_a_chip_that_passes_its_self_test() -> Result<()> {
    let original = counter()?;
    let mut design = original.clone();

    let mut scan = bistro_scan_dep::Options::default();
    scan.chains = NonZeroUsize::new(1);
    assert_eq!(bistro_scan_dep::insert_scan(&mut design, &scan)?.scanned, 3);

    let mut points = bistro_tpi::Options::default();
    points.points = Some(1);
    points.patterns = 64;
    assert!(bistro_tpi::insert_test_points(&mut design, &points)?.fault_coverage > 50.0);

    let mut bist = bistro_bist_arch::Options::default();
    bist.architecture = bistro_bist_arch::Architecture::Stumps;
    bist.patterns = Some(64);
    let stats = bistro_bist_arch::insert_bist(&mut design, &bist)?;
    let simulated = bistro_sim::command::simulate(&design, &Default::default(), None)?;
    assert_eq!(simulated.stats.detected, stats.detected);

    // A user's code reads the self-test from the plan.
    let Method::Stumps(stumps) = &design.plan.sessions[0].method else {
        panic!("the first session is not the STUMPS self-test");
    };
    assert_eq!(stumps.patterns, 64);
    assert_eq!(design.plan.register(stumps.analyser).stages.len(), stumps.signature.len());

    let mut tap = bistro_tap_1149::Options::default();
    tap.effort = 0;
    assert!(bistro_tap_1149::insert_tap(&mut design, &tap)?.boundary_cells >= 3);

    assert_test_program_passes(&design);
    assert_normal_mode_is_unchanged(&original, &design)?;
    assert!(bistro_timing::area(&design) > bistro_timing::area(&original));
    assert!(bistro_formats::write_verilog(&design)?.contains("module counter"));
    assert!(bistro_formats::write_bsdl(&design)?.contains("IDCODE"));
    assert!(bistro_report::html(&design).contains("counter"));
    assert_eq!(bistro_report::summary(&design)["top"], "counter");
    assert_eq!(Design::from_bytes(&design.to_bytes()?)?, design);
    Ok(())
}

#[test]
fn bistros_stages_follow_a_plan_that_a_third_party_stage_filled_in() -> Result<()> {
    let original = counter()?;
    let mut scanned = original.clone();
    assert_eq!(insert_one_chain(&mut scanned)?, 3);
    let scanned = Design::from_bytes(scanned.to_json()?.as_bytes())?;
    assert_eq!(scanned.extensions[0].data, [1, 2, 3]);

    let mut with_patterns = scanned.clone();
    let tests = bistro_atpg::generate_tests(&mut with_patterns, &Default::default())?;
    assert_eq!(tests.outcome.stats.detected, tests.outcome.stats.faults);
    assert!(!with_patterns.plan.scan_tests[0].patterns.is_empty());
    assert_test_program_passes(&with_patterns);

    let mut with_self_test = scanned;
    let mut bist = bistro_bist_arch::Options::default();
    bist.patterns = Some(16);
    bistro_bist_arch::insert_bist(&mut with_self_test, &bist)?;
    assert_test_program_passes(&with_self_test);
    assert_normal_mode_is_unchanged(&original, &with_self_test)
}

#[test]
fn a_session_that_a_third_party_stage_wrote_is_played() -> Result<()> {
    let mut design = counter()?;
    insert_one_chain(&mut design)?;
    let scan = design.plan.scan.clone().ok_or_else(|| Error::new("there is no scan"))?;
    let enable = scan.enable.ok_or_else(|| Error::new("there is no scan enable"))?;
    let chain = &scan.chains[0];

    // Three ones are shifted in, and the first of them must then show at the end of the chain.
    let shifting = vec![Level { pin: enable.pin, high: true }, Level::new(chain.input.pin, true)];
    let phase = Phase::new("flush", shifting, 3, vec![Level::new(chain.output.pin, true)]);
    design.plan.sessions.push(Session::new("flush", vec![phase], Method::Sequence));
    design.verify()?;
    assert_test_program_passes(&design);

    design.plan.sessions[0].phases[0].expect[0].high = false;
    assert!(Chip::new(&design).run(&Program::of(&design)).is_err());
    Ok(())
}

#[test]
fn behaviour_is_synthesised_and_controllers_are_merged() -> Result<()> {
    let mut options = bistro_hls_core::Options::default();
    options.width = Some(4);
    options.effort = 0;
    let (design, _stats) = bistro_hls_core::synthesise(&source("sums.dot", GRAPH)?, &options)?;
    assert!(design.data_path.is_some());

    let machines: Vec<Fsm> = vec![
        bistro_formats::read_kiss2(&source("two.kiss2", TWO_PHASES)?)?,
        bistro_formats::read_kiss2(&source("three.kiss2", THREE_PHASES)?)?,
    ];
    let merged = bistro_controller_synth::composer(&machines, &Default::default())?;
    assert_eq!(merged.stats.size.states, 3);
    merged.controller.design.verify()
}

#[test]
fn a_file_is_written_and_a_mistake_is_reported() -> Result<()> {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compat-0.1.0.bench");
    bistro_stage::write_file(&path, COUNTER.as_bytes())?;
    let design = bistro_formats::read(&Source::open(&path)?, &ReadOptions::default())?;

    let connectivity = Connectivity::new(&design);
    for (_pin, net) in design.netlist.port_bits(Direction::Output) {
        match connectivity.drivers(net)[0] {
            Terminal::Pin(cell, _number) => assert_eq!(design.cell_name(cell), "wrap"),
            Terminal::Port(_) => panic!("a gate drives the output"),
        }
    }

    let error = Error::usage("wrong").remedy("correct it").in_file("a.v").at_line(3);
    assert!(error.is_usage() && error.to_string().contains("a.v:3"));
    Ok(())
}

// The functions below are only compiled. They fix the names and the types of what they touch.

/// Sets every field of the test plan.
#[allow(dead_code)]
fn fill_in_a_plan(plan: &mut TestPlan, line: Line, cell: CellId, bits: Bits) {
    let Line { net, pin } = line;

    let mut domain = Domain::new("core", 0_u32);
    domain.switched = true;
    domain.ungated = true;
    let mut chain = Chain::new(line, line, vec![ScanCell::new(cell, net, 0_u32)]);
    chain.has_misr_mode = true;
    let mut scan = Scan::default();
    scan.enable = Some(line);
    scan.test_mode = Some(line);
    scan.capture = vec![line];
    scan.domains = vec![domain];
    scan.chains = vec![chain];
    scan.unscanned = Some(Unscanned::new(vec![cell], Some(line), 1_u32));
    scan.misr = Some(line);

    let register: RegisterId = plan.add_register(TestRegister::new("lfsr", vec![1_u16], vec![net]));
    let mut stumps = Stumps::new(net, 8_u64, register, register);
    stumps.captures = 2_u8;
    stumps.generator = register;
    stumps.seeds = vec![bits.clone()];
    stumps.chain_taps = vec![vec![0_u16]];
    stumps.inputs = vec![DrivenInput { line, taps: vec![0_u16] }];
    stumps.channels = vec![Channel { chains: vec![0_u32], outputs: vec![pin], taps: vec![0_u16] }];
    stumps.signature = bits.clone();

    let mut misr = ShiftRegister::default();
    misr.analyses = true;
    misr.polynomial = vec![1_u16];
    misr.stages = vec![net];
    let mut paths = ModulePaths::default();
    paths.name = "adder".into();
    paths.control = vec![vec!["a".into()]];
    paths.observation = vec!["y".into()];
    let mut session_plan = SessionPlan::default();
    session_plan.rows = vec![vec![Some(true), None]];
    session_plan.rounds = 1_u32;
    session_plan.seed = bits.clone();
    session_plan.registers = vec![misr];
    session_plan.modules = vec![paths];
    let mut registers = RegisterTest::new(line, line, line, line);
    registers.length = 1_u32;
    registers.flush = 0_u32;
    registers.inputs = vec![line];
    registers.lines = vec![TestLine::new(line, None, Some(true))];
    registers.controllers = Some(ControllerAccess::new(vec![net], net, net));
    registers.plans = vec![session_plan];

    let mut phase = Phase::new("run", Vec::new(), 8_u64, Vec::new());
    phase.drive = vec![Stream { pin, bits: bits.clone() }];
    phase.observe = phase.drive.clone();
    let circular = Circular::new(vec![line], bits.clone(), 8_u64, bits.clone());

    let mut pattern = ScanPattern::default();
    pattern.load = bits.clone();
    pattern.group = 0_u32;
    pattern.inputs = vec![bits.clone()];
    pattern.outputs = bits.clone();
    pattern.unload = bits;
    let mut scan_test = ScanTest::new("stuck", vec![pin], vec![pin]);
    scan_test.patterns.push(pattern);

    plan.clock = Some(pin);
    plan.normal_mode = vec![Level { pin, high: false }];
    plan.scan = Some(scan);
    plan.points = vec![TestPoint::new(PointKind::Observe, net, cell)];
    plan.registers.push(TestRegister::new("misr", vec![1], vec![net]));
    plan.sessions = vec![
        Session::new("ports", registers.phases(), Method::Registers(Box::new(registers))),
        Session::new("stumps", vec![phase.clone()], Method::Stumps(stumps)),
        Session::new("circular", vec![phase], Method::Circular(circular)),
    ];
    plan.scan_tests = vec![scan_test];
}

/// Builds by literal each open struct that the functions above have not built.
#[allow(dead_code)]
fn build_by_literal(line: Line, library_cell: LibraryCellId, bits: Bits, machine: &mut Fsm) {
    let net: NetId = line.net;
    let pin = PortBit { port: line.pin.port, offset: 0_u32 };
    let _ = Line { net, pin };
    let _ = BusRange { left: 7_i32, right: 0_i32 };
    let _ = Control { net, active_high: true };
    let gate = Gate { kind: GateKind::And, inputs: vec![net], output: net };
    let _ = Cell::new("gate", CellKind::Gate(gate));
    let _ = Cell::new("cell", CellKind::Instance(Instance { cell: library_cell, nets: vec![net] }));

    let _ = Function(vec![Term::Pin(0_u16), Term::Not]);
    let _ = WireLoad { capacitance: 0_f32, resistance: 0_f32 };
    let _ = RiseFall { rise: 0_f32, fall: 0_f32 };
    let _ = Table { rows: vec![0_f32], columns: vec![0_f32], values: vec![0_f32] };

    let _ = Pins { tck: pin, tms: pin, tdi: pin, tdo: pin, trst: pin };
    let _ = Exchange { load: bits.clone(), expected: bits.clone(), mask: bits };
    let source = data_path::Source::Input(pin.port);
    let _ = Wiring(vec![Bit::Constant(true), Bit::Of { source, index: 0_u16, inverted: false }]);

    let start = machine.modes[0].start;
    machine.modes.push(Mode { name: "test".into(), start });
    machine.transitions.push(Transition {
        mode: Some(1_usize),
        when: vec![None],
        from: start,
        to: Some(start),
        outputs: vec![Some(true)],
    });

    let point = Point { net, kind: PointKind::And };
    let _ = Escapes { arrivals: vec![(point, 1_usize)], blockages: Vec::new() };
    let _ = Verdict::Testable(Some(Cube(vec![(0_usize, true)])));
}

/// Matches each exhaustive enum of the netlist and of the library.
#[allow(dead_code)]
fn match_netlists(gate: GateKind, edge: Edge, port: Direction, term: Term, storage: StorageKind) {
    match gate {
        GateKind::Zero | GateKind::One | GateKind::Unknown => {}
        GateKind::Wire | GateKind::Buf | GateKind::Not => {}
        GateKind::And | GateKind::Nand | GateKind::Or | GateKind::Nor => {}
        GateKind::Xor | GateKind::Xnor | GateKind::Mux | GateKind::Tristate => {}
    }
    match edge {
        Edge::Rising | Edge::Falling => {}
    }
    match port {
        Direction::Input | Direction::Output | Direction::Inout => {}
    }
    match term {
        Term::Constant(_) | Term::Pin(_) | Term::State => {}
        Term::Not | Term::And | Term::Or | Term::Xor => {}
    }
    match storage {
        StorageKind::FlipFlop | StorageKind::Latch | StorageKind::ClockGate => {}
    }
}

/// Matches each exhaustive enum of a data path.
#[allow(dead_code)]
fn match_data_paths(bit: Bit<data_path::Source>, sink: Sink, operation: Operation) {
    use data_path::Source::{Input, Line, Register, Unit};
    match bit {
        Bit::Constant(_) => {}
        Bit::Of { source: Input(_) | Register(_) | Unit(_) | Line(_), index: _, inverted: _ } => {}
    }
    match sink {
        Sink::Register(_) | Sink::Operand(_, _) => {}
    }
    match operation {
        Operation::Add | Operation::Sub | Operation::Mul | Operation::Div | Operation::Rem => {}
        Operation::And | Operation::Or | Operation::Xor => {}
        Operation::Shl | Operation::Shr | Operation::Sra => {}
        Operation::Less | Operation::SignedLess | Operation::Equal => {}
    }
}

/// Matches each exhaustive enum of the test hardware.
#[allow(dead_code)]
fn match_test_hardware(point: PointKind, state: State) {
    match point {
        PointKind::And | PointKind::Or | PointKind::Observe => {}
    }
    match state {
        State::Reset | State::Idle => {}
        State::SelectDr | State::CaptureDr | State::ShiftDr | State::Exit1Dr => {}
        State::PauseDr | State::Exit2Dr | State::UpdateDr => {}
        State::SelectIr | State::CaptureIr | State::ShiftIr | State::Exit1Ir => {}
        State::PauseIr | State::Exit2Ir | State::UpdateIr => {}
    }
}

/// Matches each exhaustive enum of logic and of simulation.
#[allow(dead_code)]
fn match_logic(op: Op, constants: Constants, answer: Answer, verdict: Verdict, attempt: Attempt) {
    match op {
        Op::Zero | Op::Input | Op::Unknown | Op::State(_) | Op::Wire | Op::Pin(_) => {}
        Op::And | Op::Or | Op::Xor | Op::Mux | Op::Bus => {}
    }
    match constants {
        Constants::All | Constants::TestOnly => {}
    }
    match answer {
        Answer::Satisfiable | Answer::Unsatisfiable | Answer::Undecided => {}
    }
    match verdict {
        Verdict::Testable(_) | Verdict::Redundant | Verdict::Aborted => {}
    }
    match attempt {
        Attempt::Detected | Attempt::Impossible | Attempt::Undecided => {}
    }
}
