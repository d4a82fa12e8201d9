//! The registers in front of a design that has its test hardware already, and the scans that run its tests.

mod visits;

use std::collections::BTreeMap;

use bistro_formats::tpf::{PlanFile, describe, path_name};
use bistro_ir::plan::{Level, Method, SerialPaths, Session};
use bistro_ir::program::{Program, Step};
use bistro_ir::tap::DataScan;
use bistro_ir::{Design, Direction, Error, Origin, PortBit, Result};
use bistro_logic::fsm::Levels;

use self::visits::{Translator, Visit};
use crate::layout::{Contents, Kind, Layout, Purpose, RegisterId};

const NOTHING: &Contents = &Contents::new();

/// The scans that every test starts with. The last leaves safe levels in the boundary register.
pub(crate) fn opening(layout: &Layout, idcode: u32) -> Vec<DataScan> {
    let labelled = |purpose, label: &str| {
        let mut scan = layout.scan(layout.place(purpose), [NOTHING; 2], 0);
        scan.label = label.into();
        scan
    };
    let mut scans = [
        (Purpose::Idcode, "identification"),
        (Purpose::Bypass, "bypass"),
        (Purpose::Sample, "safe levels"),
    ]
    .map(|own| labelled(own.0, own.1));
    scans[0].exchange = (0..32).map(|bit| (false, Some(idcode >> bit & 1 == 1))).collect();
    scans[1].exchange = [(true, Some(false))].into_iter().collect();
    scans.into()
}

/// Adds the registers and the instructions that the tests need, and returns their scans.
pub(crate) fn lay_out(
    design: &Design,
    layout: &mut Layout,
    file: &PlanFile,
) -> Result<Vec<DataScan>> {
    let own = describe(design);
    if (&file.groups, &file.lines, &file.functional, &file.sessions)
        != (&own.groups, &own.lines, &own.functional, &own.sessions)
    {
        return Err(Error::new(
            "the design has its test hardware already, and the plan describes other hardware",
        )
        .remedy("start from what `bistro write --format tpf` gives, and change only its chains"));
    }
    let serial = design.plan.serial_groups().into_iter().next();
    let paths = serial.iter().flat_map(|serial| &serial.paths).enumerate();
    let paths = Vec::from_iter(paths.map(|(number, path)| {
        layout.add(path_name(number), path.length + path.flush, Kind::Path(*path))
    }));
    serial.iter().for_each(|serial| {
        _ = layout.add(
            "dft_chains",
            0,
            Kind::Shifter { shift: serial.shift, test_mode: serial.test_mode },
        )
    });
    layout.offer(Purpose::Intest, layout.boundary.clone());

    let (lines, statuses) = other_pins(design, serial.as_ref());
    let (mut translator, mut self_test) = (Translator::new(design, serial.as_ref()), Vec::new());
    for session in &design.plan.sessions {
        let mut steps = Program::of_session(design, session).steps;
        if let Some(scans) =
            self_test.is_empty().then(|| offer_runbist(design, layout, session)).flatten()
        {
            // Its first phase, which shows that the verdict can be 0, still goes through the mode register.
            steps.truncate(
                1 + steps
                    .iter()
                    .position(|step| matches!(step, Step::Expect(_)))
                    .unwrap_or_default(),
            );
            self_test = scans;
        }
        translator.apply(&steps)?;
    }
    for test in &design.plan.scan_tests {
        let mut steps = Program::of_scan_test(design, test).steps;
        translator.apply(&steps)?;
        // A look at the outputs stops the clock, so two captures are made again, at speed, without one.
        if layout.at_speed && test.patterns.iter().any(|pattern| pattern.inputs.len() > 1) {
            steps.retain(|step| !matches!(step, Step::Expect(_)));
            translator.apply(&steps)?;
        }
    }
    let (visits, needed_in_loads) = translator.finish();

    let has_mode = !(visits.is_empty() && paths.is_empty() && lines.is_empty());
    let mode = has_mode.then(|| {
        layout.add(
            "dft_mode",
            statuses.len().max(lines.len() + 1),
            Kind::Mode { lines, statuses, needed_in_loads },
        )
    });
    let longest = visits.iter().map(|visit| visit.run).max().filter(|&run| run > 0);
    let counter = longest.map(|longest| layout.add_counter(longest));
    let (inputs, outputs): (Vec<_>, Vec<_>) = layout
        .boundary
        .iter()
        .partition(|&&id| matches!(layout.registers[id].kind, Kind::Inputs(_)));
    let chains = [
        (Purpose::Session, counter.into_iter().chain(mode).collect()),
        (Purpose::Step, [mode.as_slice(), &inputs, &outputs].concat()),
        (Purpose::Scan, [mode.as_slice(), &inputs, &paths, &outputs].concat()),
    ];
    for (purpose, chain) in chains {
        if visits.iter().any(|visit| visit.purpose() == purpose)
            || purpose == Purpose::Scan && !paths.is_empty()
        {
            layout.offer(purpose, chain);
        }
    }
    let mut scans = offer_chains(layout, file)?;
    scans.extend(visits.iter().map(|visit| scan(layout, &paths, visit)));
    Ok([scans, self_test].concat())
}

/// The test inputs, at their levels in normal use, and the test outputs, that no serial path needs.
fn other_pins(design: &Design, serial: Option<&SerialPaths>) -> (Vec<Level>, Vec<PortBit>) {
    let ends = serial.iter().flat_map(|serial| {
        serial.paths.iter().flat_map(|path| [path.input, path.output]).chain([serial.shift])
    });
    let taken = std::collections::BTreeSet::from_iter(ends.chain(design.plan.clock));
    let pins =
        |direction| {
            design.netlist.port_bits(direction).map(|bit| bit.0).filter(|pin| {
                design.netlist[pin.port].origin == Origin::Test && !taken.contains(pin)
            })
        };
    let resting = |pin| Level::new(pin, design.plan.normal_mode.contains(&Level::new(pin, true)));
    (pins(Direction::Input).map(resting).collect(), pins(Direction::Output).collect())
}

/// The standard lets RUNBIST need no seed, so only a self-test with a sequencer of its own can be that.
fn offer_runbist(design: &Design, layout: &mut Layout, session: &Session) -> Option<Vec<DataScan>> {
    let Method::Stumps(stumps) = &session.method else { return None };
    let (start, _) =
        design.netlist.port_bits(Direction::Input).find(|input| input.1 == stumps.active)?;
    let verdict = &session.phases.last()?.expect;
    if verdict.is_empty()
        || verdict.iter().any(|level| !level.high)
        || session.phases.iter().any(|phase| !phase.drive.is_empty())
    {
        return None;
    }
    let outputs = Vec::from_iter(verdict.iter().map(|level| level.pin));
    let id = layout.add("dft_verdict", outputs.len(), Kind::Verdict { start, outputs });
    let (instruction, passed) = (
        layout.offer(Purpose::Runbist, vec![id]),
        Contents::from([(id, vec![Some(true); verdict.len()])]),
    );
    layout.self_test = Some(session.cycles());
    let mut scans = [
        layout.scan(instruction, [NOTHING; 2], session.cycles()),
        layout.scan(instruction, [NOTHING, &passed], 0),
    ];
    (scans[0].label, scans[1].label) =
        (format!("{}: RUNBIST", session.name), format!("{}: verdict", session.name));
    Some(scans.into())
}

/// An instruction for each of the plan's chains, and a test of it. The period of 00110 is odd, which shows a
/// chain that is a cell too long or too short.
fn offer_chains(layout: &mut Layout, file: &PlanFile) -> Result<Vec<DataScan>> {
    let mut scans = Vec::new();
    for chain in file.chains.iter().filter(|chain| !chain.is_boundary) {
        let mut ids = layout.resolve(chain, |_, part| Err(unknown(&part.name)))?;
        if let Some(place) = ids.iter().position(|&id| {
            !matches!(layout.registers[id].kind, Kind::Path(_) | Kind::Inputs(_) | Kind::Outputs(_))
        }) {
            return Err(unknown(&chain.registers[place].name));
        }
        ids.retain(|&id| layout.registers[id].length > 0);
        let instruction = layout.offer_as(format!("CHAIN{}", chain.number), Purpose::Chain, ids);
        let (mut load, mut unload) =
            (layout.scan(instruction, [NOTHING; 2], 0), layout.scan(instruction, [NOTHING; 2], 0));
        let wave =
            [false, false, true, true, false].into_iter().cycle().take(load.exchange.load.len());
        (load.label, load.exchange) =
            (format!("chain {}", chain.number), wave.clone().map(|high| (high, None)).collect());
        unload.exchange = wave.map(|high| (false, Some(high))).collect();
        scans.extend([load, unload]);
    }
    Ok(scans)
}

fn unknown(name: &bistro_formats::tpf::Word) -> Error {
    name.error(
        format!("`{name}` is none of the design's chains, and no boundary register"),
        "use the names that `bistro write --format tpf` gives",
    )
}

fn scan(layout: &Layout, paths: &[RegisterId], visit: &Visit) -> DataScan {
    let (instruction, mut load, mut expected) =
        (layout.place(visit.purpose()), Contents::new(), Contents::new());
    for &id in &layout.instructions[instruction].chain {
        let register = &layout.registers[id];
        let cells = |levels: &BTreeMap<PortBit, bool>| {
            Levels::from_iter(register.cells().iter().map(|cell| levels.get(&cell.pin).copied()))
        };
        let (own, shown) = match &register.kind {
            Kind::Mode { lines, statuses, .. } => {
                let changed = lines
                    .iter()
                    .map(|line| visit.levels.get(&line.pin).is_some_and(|&high| high != line.high));
                (
                    changed.chain([visit.pulses]).map(Some).collect(),
                    statuses.iter().map(|pin| visit.expected.get(pin).copied()).collect(),
                )
            }
            Kind::Inputs(_) => (cells(&visit.levels), Levels::new()),
            Kind::Outputs(_) => (Levels::new(), cells(&visit.expected)),
            _ => {
                paths.binary_search(&id).map(|place| visit.paths[place].clone()).unwrap_or_default()
            }
        };
        load.insert(id, own);
        expected.insert(id, shown);
    }
    let mut scan = layout.scan(instruction, [&load, &expected], visit.run);
    scan.label.clone_from(&visit.label);
    scan
}
