//! Self-tests on designs that have other instruments, checked by cycle simulation of the whole
//! chip.

use bistro_bist_arch::{Architecture, Options, Stats, insert_bist};
use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::plan::{Level, Line, Method, Phase, Procedure, ScanChannels, Session};
use bistro_ir::program::Program;
use bistro_ir::{Builder, Design, ErrorKind, NetId, Result, Role};
use bistro_scan_dep::{Order, Selection, insert_scan};
use bistro_sim::Chip;

/// Four flip-flops, of which one holds its value in a loop.
const SEQUENTIAL: &str = "
INPUT(a)
INPUT(b)
OUTPUT(y)
q0 = DFF(d0)
q1 = DFF(d1)
q2 = DFF(d2)
q3 = DFF(d3)
d0 = XOR(a, q2)
d1 = NAND(q0, b)
d2 = NOR(q1, a)
d3 = XOR(q3, q1)
y = AND(q3, q0)
";

const COMBINATIONAL: &str = "
INPUT(a)
INPUT(b)
INPUT(c)
OUTPUT(y)
d1 = NAND(a, b)
y = XOR(d1, c)
";

const PATTERNS: u32 = 48;

fn parse(bench: &str) -> Result<Design> {
    read(&Source::new(Some("design.bench".as_ref()), bench.into())?, &ReadOptions::default())
}

/// The sequential design with two scan chains.
fn scanned(order: Order, select: Selection) -> Result<Design> {
    let mut options = bistro_scan_dep::Options::default();
    options.order = order;
    options.select = select;
    options.chains = (select == Selection::Full).then(|| 2.try_into().expect("2 is not 0"));
    let mut design = parse(SEQUENTIAL)?;
    insert_scan(&mut design, &options)?;
    Ok(design)
}

fn full_scan() -> Result<Design> {
    scanned(Order::Default, Selection::Full)
}

fn options(architecture: Architecture) -> Options {
    let mut options = Options::default();
    options.architecture = architecture;
    options.patterns = Some(PATTERNS);
    options
}

fn add(design: &mut Design, architecture: Architecture) -> Result<Stats> {
    insert_bist(design, &options(architecture))
}

/// Adds an instrument such as a memory test would be: its flip-flops are in no chain, and its
/// session is a plain sequence. Its output rises two cycles after its input.
fn add_timer(design: &mut Design) {
    let mut builder = Builder::new(design, Role::Bist, "timer");
    let clock_pin = builder.design().plan.clock.unwrap_or_else(|| builder.input("clk").pin);
    builder.design_mut().plan.clock = Some(clock_pin);
    let clock = builder.design().netlist.net_of(clock_pin);

    let start = builder.input("timer_start");
    let stages = builder.word("timer", 2);
    let next = builder.and(&[start.net, stages[0]]);
    builder.register(clock, &[start.net, next], &stages);
    let done = builder.output("timer_done", stages[1]);

    let at = |line: Line, high| vec![Level::new(line.pin, high)];
    let phases = vec![
        Phase::new("reset", at(start, false), 1, at(done, false)),
        Phase::new("run", at(start, true), 2, at(done, true)),
    ];
    design.add_self_test(vec![Session::new("timer", phases, Method::Sequence)]);
}

/// The net `d1`, which both designs have inside their logic.
fn inner_net(design: &Design) -> NetId {
    let mut nets = design.netlist.nets();
    nets.find(|(_, net)| net.name == "d1").map(|(id, _)| id).expect("the design has this net")
}

/// Requires the plan to have these sessions, and a good chip to pass them: all in a row, and each
/// alone from power-up. Also requires a fault in the user's logic to fail the last session.
fn assert_sessions_work(design: &Design, names: &[&str]) {
    assert_eq!(design.verify(), Ok(()));
    let sessions = &design.plan.sessions;
    assert_eq!(sessions.iter().map(|session| &session.name).collect::<Vec<_>>(), names);

    let alone = sessions.iter().map(|session| Program::of_session(design, session));
    for program in alone.chain([Program::of(design)]) {
        let outcome = Chip::new(design).run(&program).map_err(|mismatch| mismatch.to_string());
        assert_eq!(outcome, Ok(()), "{names:?}");
    }

    let mut faulty = Chip::new(design);
    faulty.force(inner_net(design), true);
    let last = Program::of_session(design, &sessions[sessions.len() - 1]);
    assert!(faulty.run(&last).is_err(), "{names:?}");

    // A TAP finds the pin of each control by its net.
    for control in design.plan.instruments.iter().flat_map(|instrument| &instrument.controls) {
        assert!(design.access_to(control.net).is_some(), "{} has no pin", control.name);
    }
}

#[test]
fn a_second_stumps_passes_and_counts_only_its_own_session() -> Result<()> {
    let partial_scan = scanned(Order::Default, Selection::NearAcyclic)?;
    for mut design in [full_scan()?, partial_scan, parse(COMBINATIONAL)?] {
        let first = add(&mut design, Architecture::Stumps)?;
        let second = add(&mut design, Architecture::Stumps)?;
        assert_sessions_work(&design, &["stumps", "stumps 2"]);

        assert_eq!(second.sessions, 1);
        assert_eq!(second.cycles, first.cycles);
        assert_eq!(second.detected, first.detected);
        let registers: Vec<_> = design.plan.registers.iter().map(|lfsr| &lfsr.name).collect();
        assert_eq!(registers, ["lfsr", "misr", "lfsr 2", "misr 2"]);
    }
    Ok(())
}

#[test]
fn a_later_stumps_can_capture_twice_or_be_reseeded() -> Result<()> {
    let mut design = full_scan()?;
    add(&mut design, Architecture::Stumps)?;

    let mut reseeded = options(Architecture::Stumps);
    reseeded.patterns = Some(1);
    reseeded.reseed = true;
    assert_eq!(insert_bist(&mut design, &reseeded)?.sessions, 2);

    let mut double = options(Architecture::Stumps);
    double.double_capture = true;
    insert_bist(&mut design, &double)?;
    assert_sessions_work(&design, &["stumps", "stumps 2", "seeds 2", "stumps 3"]);
    Ok(())
}

#[test]
fn stumps_can_follow_a_circular_self_test() -> Result<()> {
    let ordered = scanned(Order::Avd, Selection::Full)?;
    for mut design in [full_scan()?, ordered, parse(COMBINATIONAL)?] {
        add(&mut design, Architecture::Circular)?;
        add(&mut design, Architecture::Stumps)?;
        assert_sessions_work(&design, &["circular", "stumps"]);
        add(&mut design, Architecture::Stumps)?;
        assert_sessions_work(&design, &["circular", "stumps", "stumps 2"]);
    }
    Ok(())
}

#[test]
fn either_scan_based_self_test_can_follow_an_instrument_outside_the_chains() -> Result<()> {
    for (architecture, name) in
        [(Architecture::Stumps, "stumps"), (Architecture::Circular, "circular")]
    {
        for mut design in [full_scan()?, parse(COMBINATIONAL)?] {
            add_timer(&mut design);
            let stats = add(&mut design, architecture)?;
            assert_sessions_work(&design, &["timer", name]);
            assert_eq!(stats.sessions, 1);
            assert_eq!(stats.cycles, design.plan.sessions[1].cycles());
        }
    }
    Ok(())
}

#[test]
fn a_circular_self_test_names_the_session_that_it_would_break() -> Result<()> {
    for (earlier, name) in
        [(Architecture::Stumps, "`stumps`"), (Architecture::Circular, "`circular`")]
    {
        let mut design = full_scan()?;
        add(&mut design, earlier)?;
        let error = add(&mut design, Architecture::Circular).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StageOrder);
        assert!(error.to_string().contains(name), "{error}");
    }
    Ok(())
}

#[test]
fn chains_that_share_pins_are_refused() -> Result<()> {
    for architecture in [Architecture::Stumps, Architecture::Circular] {
        let mut design = full_scan()?;
        design.plan.scan.as_mut().unwrap().shared_channels = Some(ScanChannels::default());
        assert_eq!(add(&mut design, architecture).unwrap_err().kind(), ErrorKind::Unsupported);
    }
    Ok(())
}

#[test]
fn chains_that_shift_on_a_second_clock_are_refused() -> Result<()> {
    for architecture in [Architecture::Stumps, Architecture::Circular] {
        let mut design = full_scan()?;
        let second_clock = Builder::new(&mut design, Role::Bist, "other").input("clk2").pin;
        let shift = design.plan.add_procedure(Procedure::new("shift", vec![second_clock]));
        design.plan.scan.as_mut().unwrap().shift_procedure = Some(shift);

        let error = add(&mut design, architecture).unwrap_err();
        assert!(error.to_string().contains("a clock that this self-test does not"), "{error}");
    }
    Ok(())
}
