//! Chips that are built by hand in the IR, with several instruments, clocks and scan channels.

use bistro_ir::plan::{
    Chain, ChainMask, Domain, Instrument, InstrumentId, Level, Line, Method, Phase, PinRole,
    Procedure, Scan, ScanCell, ScanChannels, ScanInput, ScanOutput, ScanPattern, ScanTest,
    ScheduleStep, Session, Signal, TestClock, TestPin,
};
use bistro_ir::program::Program;
use bistro_ir::tap::Response;
use bistro_ir::{
    Access, Bits, Builder, CellId, Design, Direction, GateKind, Net, NetId, Netlist, Port, PortBit,
    Role,
};
use bistro_sim::Chip;

use crate::needs::needs;
use crate::shell::Shell;

/// Adds one of the user's ports, and returns it with its net.
fn user_port(design: &mut Design, name: &str, direction: Direction) -> Line {
    let net = design.netlist.add_net(Net::new(name));
    Line { net, pin: design.netlist.add_port(Port::new(name, direction, net)).into() }
}

/// The user's design: a bit that is stored on `clk_a` and then on `clk_b`. Returns the two clocks.
fn two_clock_design() -> (Design, [Line; 2]) {
    let mut design = Design::new(Netlist::new("pair"));
    let clocks = ["clk_a", "clk_b"].map(|name| user_port(&mut design, name, Direction::Input));
    let input = user_port(&mut design, "d", Direction::Input);
    let output = user_port(&mut design, "q", Direction::Output);
    let between = design.netlist.add_net(Net::new("between"));
    let mut builder = Builder::new(&mut design, Role::User, "user");
    builder.flip_flop(clocks[0].net, input.net, between);
    builder.flip_flop(clocks[1].net, between, output.net);
    (design, clocks)
}

/// Adds an instrument on `clock`. While its start input is 1, a 1 moves one stage along its shift
/// register in each cycle, and its done output shows the last stage.
///
/// The session compares `done` one cycle before it rises and just after, so the session fails if
/// the instrument gets a single clock pulse too many or too few.
fn add_timer(design: &mut Design, name: &str, clock: Line, stages: u64) -> InstrumentId {
    let mut builder = Builder::new(design, Role::Bist, name);
    let start = builder.input(&format!("{name}_start"));
    let mut last = start.net;
    for stage in builder.word(name, stages as usize) {
        let next = builder.and(&[start.net, last]);
        builder.flip_flop(clock.net, next, stage);
        last = stage;
    }
    let done = builder.output(&format!("{name}_done"), last);

    let at = |line: Line, high| vec![Level::new(line.pin, high)];
    let phases = vec![
        Phase::new("reset", at(start, false), 1, at(done, false)),
        Phase::new("run", at(start, true), stages - 1, at(done, false)),
        Phase::new("finish", Vec::new(), 1, at(done, true)),
    ];
    let mut instrument = Instrument::new(name);
    instrument.controls.push(Signal::new("start", start.net));
    instrument.status.push(Signal::new("done", done.net));
    instrument.procedure = Some(design.plan.add_procedure(Procedure::new(name, vec![clock.pin])));
    design.plan.add_instrument(instrument, [Session::new(name, phases, Method::Sequence)])
}

/// The user's design with a timer on each clock, and the ids of the two timers.
fn two_instrument_chip() -> (Design, [InstrumentId; 2]) {
    let (mut design, [clock_a, clock_b]) = two_clock_design();
    design.plan.clock = Some(clock_a.pin);
    design.plan.clocks.push(TestClock::new(clock_b.pin, Some(50.0)));
    let first = add_timer(&mut design, "first", clock_a, 6);
    let second = add_timer(&mut design, "second", clock_b, 11);
    (design, [first, second])
}

/// The ways in which the two instruments can be run.
fn variants() -> Vec<(&'static str, Design)> {
    let (in_turn, [first, second]) = two_instrument_chip();
    let mut together = in_turn.clone();
    together.plan.schedule = vec![ScheduleStep::new(vec![first, second])];
    let mut reversed = in_turn.clone();
    reversed.plan.schedule = vec![ScheduleStep::new(vec![second]), ScheduleStep::new(vec![first])];

    // The timers hold their status, so the second can be run by RUNBIST on its own clock.
    let mut with_runbist = in_turn.clone();
    let instrument = &mut with_runbist.plan.instruments[1];
    instrument.start = Some(instrument.controls[0].net);
    vec![
        ("in turn", in_turn),
        ("together", together),
        ("reversed", reversed),
        ("with RUNBIST", with_runbist),
    ]
}

fn shell_with(design: &Design) -> Shell {
    let shell = Shell::new();
    shell.write("core.ir", design.to_bytes().unwrap());
    shell.write("user.ir", two_clock_design().0.to_bytes().unwrap());
    shell
}

#[test]
fn two_instruments_on_two_clocks_pass_in_icarus_at_the_pins_and_behind_a_tap() {
    needs!("iverilog");
    let faults = [("dft_first_2".to_owned(), true), ("dft_second_7".to_owned(), false)];
    for (name, design) in variants() {
        let shell = shell_with(&design);
        for stage in ["cat", "bistro tap --effort 0", "bistro tap --effort 0 --run-clock tck"] {
            shell.run(&format!("{stage} core.ir | bistro write --dir out"));
            assert_eq!(shell.icarus(""), "PASS", "{name}: {stage}");
            assert_eq!(shell.icarus_with_faults("", &faults), ["FAIL"; 2], "{name}: {stage}");
            shell.run("bistro check out/design.ir --against user.ir");

            let chip =
                Design::from_bytes(&std::fs::read(shell.path("out/design.ir")).unwrap()).unwrap();
            assert_eq!(Chip::new(&chip).run(&Program::of(&chip)), Ok(()), "{name}: {stage}");
        }
    }
}

#[test]
fn a_session_fails_on_the_other_instruments_clock() {
    needs!("iverilog");
    let (mut design, _) = two_instrument_chip();
    design.plan.instruments[1].procedure = design.plan.instruments[0].procedure;
    let shell = shell_with(&design);
    for stage in ["cat", "bistro tap --effort 0"] {
        shell.run(&format!("{stage} core.ir | bistro write --dir out"));
        assert_eq!(shell.icarus(""), "FAIL", "{stage}");
    }
}

#[test]
fn instruments_that_run_together_take_the_cycles_of_the_longer() {
    let cycles: Vec<u64> =
        variants().iter().map(|(_, design)| Program::of(design).cycles()).collect();
    assert_eq!(cycles, [7 + 12, 12, 12 + 7, 7 + 12]);
}

#[test]
fn the_files_of_a_chip_with_two_clocks_name_both() {
    let (_, design) = variants().pop().unwrap();
    let shell = shell_with(&design);
    shell.run("bistro tap --effort 0 core.ir | bistro write --dir out");
    assert!(shell.read("out/design.bsdl").contains("WAIT_DURATION (clk_b 20)"));
    assert!(shell.read("out/selftest.svf").contains("cycles of clk_b in each of TCK"));

    let sdc = shell.run("bistro write out/design.ir --format sdc");
    assert!(sdc.contains("create_clock -name {dft_test_1} -period 50"), "{sdc}");
    assert!(sdc.contains("-group {dft_tck} -group {dft_test} -group {dft_test_1}"), "{sdc}");

    // Each vector of a session pulses only that session's clock.
    let stil = shell.run("bistro write core.ir --format stil");
    assert!(stil.contains(r#""clk_a" = P; "clk_b" = 0;"#), "{stil}");
    assert!(stil.contains(r#""clk_a" = 0; "clk_b" = P;"#), "{stil}");
}

#[test]
fn each_signal_of_an_instrument_is_reached_by_a_pin_and_then_by_a_field() {
    let (mut design, [_, second]) = two_instrument_chip();
    let start = design.plan.instrument(second).controls[0].net;
    let Some(Access::Pin(pin)) = design.access_to(start) else { panic!("no pin") };
    assert_eq!(design.netlist.bit_name(pin), "dft_second_start");

    let mut options = bistro_tap_1149::Options::default();
    options.effort = 0;
    bistro_tap_1149::insert_tap(&mut design, &options).unwrap();
    let Some(Access::Register { instruction, cell }) = design.access_to(start) else {
        panic!("no field")
    };
    let tap = design.require_tap().unwrap();
    let instruction = &tap.instructions[instruction as usize];
    assert_eq!(instruction.name, "SESSION");
    // The counter comes first, with four cells for runs of ten cycles and one that ends the run.
    assert_eq!(cell, 5 + 1);
}

/// A design with three scan chains of two, two and three cells. In a capture, each cell inverts.
struct ScanChip {
    design: Design,
    /// The flip-flops of each chain.
    cells: Vec<Vec<CellId>>,
    /// The output of each flip-flop.
    outputs: Vec<Vec<NetId>>,
}

/// The three chains are fed from one pin, and observed through an XOR on another. The first chain
/// has a mask. The scan input is the user's own input `d`, while `dft_test` is 1.
fn chip_with_shared_channels() -> ScanChip {
    let mut design = Design::new(Netlist::new("shared"));
    let clock = user_port(&mut design, "clk", Direction::Input);
    let input = user_port(&mut design, "d", Direction::Input);
    let mut builder = Builder::new(&mut design, Role::Scan, "scan");
    let [test, shift, mask] = ["test", "shift", "mask"].map(|name| builder.input(name));
    let shifting = builder.and(&[test.net, shift.net]);

    let outputs: Vec<Vec<NetId>> =
        [("a", 2), ("b", 2), ("c", 3)].map(|(name, length)| builder.word(name, length)).into();
    let mut cells = Vec::new();
    for chain in &outputs {
        let mut chain_cells = Vec::new();
        let mut before = input.net;
        for &output in chain {
            let inverse = builder.not(output);
            let next = builder.mux(shifting, inverse, before);
            chain_cells.push(builder.flip_flop(clock.net, next, output));
            before = output;
        }
        cells.push(chain_cells);
    }
    let unmasked = builder.not(mask.net);
    let first = builder.and(&[unmasked, outputs[0][1]]);
    let xor = builder.gate(GateKind::Xor, &[first, outputs[1][1], outputs[2][2]]);
    let output = builder.output("out", xor);

    let mut scan = Scan::default();
    scan.enable = Some(shift);
    scan.domains.push(Domain::new("clk", 0));
    for (chain_cells, nets) in cells.iter().zip(&outputs) {
        let places = chain_cells.iter().zip(nets).map(|(&cell, &net)| ScanCell::new(cell, net, 0));
        scan.chains.push(Chain::new(input, output, places.collect()));
    }
    let mut channels = ScanChannels::default();
    channels.inputs.push(ScanInput::new(input.pin, vec![0, 1, 2]));
    channels.outputs.push(ScanOutput::new(output.pin, vec![0, 1, 2]));
    channels.masks.push(ChainMask::new(mask.pin, 0));
    scan.shared_channels = Some(channels);

    let mut shared_input = TestPin::new(input.pin, PinRole::ScanIn);
    shared_input.shared_while = Some(Level::new(test.pin, true));
    design.plan.pins.push(shared_input);
    design.plan.clock = Some(clock.pin);
    design.plan.scan = Some(scan);
    design.plan.scan_tests.push(inverting_test());
    ScanChip { design, cells, outputs }
}

/// Two patterns for [`chip_with_shared_channels`]. The second masks the first chain.
fn inverting_test() -> ScanTest {
    let mut test = ScanTest::new("invert", Vec::new(), Vec::new());
    for (load, masked) in [("1010100", vec![]), ("0101011", vec![0])] {
        let mut pattern = ScanPattern::default();
        pattern.load = Bits::try_from(load.to_owned()).unwrap();
        pattern.unload = pattern.load.iter().map(|&high| !high).collect();
        pattern.inputs = vec![Bits::default()];
        pattern.masked = masked;
        test.patterns.push(pattern);
    }
    test
}

#[test]
fn chains_that_share_pins_pass_in_icarus_and_are_refused_by_the_tap() {
    needs!("iverilog");
    let shell = shell_with(&chip_with_shared_channels().design);
    shell.run("bistro write core.ir --dir out");
    assert_eq!(shell.icarus(""), "PASS");
    let faults = ["dft_a_0", "dft_b_1", "dft_c_1", "dft_mask"].map(|net| (net.to_owned(), false));
    assert_eq!(shell.icarus_with_faults("", &faults), ["FAIL"; 4]);
    assert!(shell.fails(1, "bistro tap core.ir -o chip.ir").contains("share pins"));
}

#[test]
fn the_roles_of_the_pins_follow_from_the_plan() {
    let design = chip_with_shared_channels().design;
    let name = |pin: PortBit| design.netlist.bit_name(pin);
    let roles: Vec<String> =
        design.test_pins().iter().map(|pin| format!("{} {:?}", name(pin.pin), pin.role)).collect();
    let expected = "clk Clock, d ScanIn, dft_test TestMode, dft_shift ScanEnable, \
                    dft_mask Control, dft_out ScanOut";
    assert_eq!(roles.join(", "), expected);
}

#[test]
fn a_mismatch_on_a_shared_channel_names_the_cells_that_are_not_masked() {
    let ScanChip { design, cells, outputs } = chip_with_shared_channels();
    let mut chip = Chip::new(&design);
    chip.force(outputs[2][2], true);
    let program = Program::of_scan_test(&design, &design.plan.scan_tests[0]);
    let mismatches = chip.mismatches(&program, usize::MAX);

    let in_second_pattern = Some(Response::Pattern { test: 0, number: 1 });
    let first = mismatches.iter().find(|found| found.source().response == in_second_pattern);
    let suspects: Vec<_> = first.unwrap().source().sources.iter().map(|from| from.cell).collect();
    assert_eq!(suspects, [Some(cells[1][1]), Some(cells[2][2])]);
}

/// A fault on a flip-flop's data input spoils only what that flip-flop captures.
#[test]
fn every_mismatch_names_its_pattern_and_its_scan_cell_with_or_without_a_tap() {
    let shell = Shell::new();
    let flip_flops = "p = DFF(x)\nq = DFF(y)\nr = DFF(z)\n";
    let gates = "x = NAND(a, q)\ny = XOR(p, r)\nz = NOR(a, p)\n";
    shell.write("three.bench", format!("INPUT(a)\nOUTPUT(r)\n{flip_flops}{gates}"));
    shell.run("bistro scan three.bench --chains 2 | bistro atpg -o core.ir");
    shell.run("bistro tap core.ir --effort 0 -o chip.ir");

    for file in ["core.ir", "chip.ir"] {
        let design = Design::from_bytes(&std::fs::read(shell.path(file)).unwrap()).unwrap();
        let net = |name: &str| design.netlist.nets().find(|(_, net)| net.name == name).unwrap().0;
        let scan = design.core_plan().scan.as_ref().unwrap();
        let victim = scan.cells().find(|place| place.output == net("q")).unwrap().cell;

        let mut chip = Chip::new(&design);
        chip.force(net("y"), true);
        let mismatches = chip.mismatches(&Program::of(&design), usize::MAX);
        for mismatch in &mismatches {
            let cells: Vec<_> = mismatch.source().sources.iter().map(|from| from.cell).collect();
            assert_eq!(cells, [Some(victim)], "{file}: {mismatch}");
        }
        let failing: Vec<_> = mismatches.iter().map(|found| found.source().response).collect();

        // The patterns that fail are those that expect a 0 in that cell.
        let place = scan.cells().position(|place| place.cell == victim).unwrap();
        let patterns = (0..).zip(&design.core_plan().scan_tests[0].patterns);
        let expected = patterns.filter(|(_, pattern)| !pattern.unload[place]);
        let expected: Vec<_> =
            expected.map(|(number, _)| Some(Response::Pattern { test: 0, number })).collect();
        assert!(!expected.is_empty());
        assert_eq!(failing, expected, "{file}");
    }
}
