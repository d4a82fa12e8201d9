//! The verifier's rules for the test plan.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::netlist::{direction, exists};
use super::{Verdict, require};
use crate::plan::{
    Circular, Level, Line, Method, RegisterId, RegisterTest, Scan, ScanTest, Stumps, TestRegister,
};
use crate::{Design, Direction, NetId, PortBit};

pub(super) fn verify(design: &Design) -> Verdict {
    let plan = &design.plan;
    plan.clock.iter().try_for_each(|&clock| pin(design, clock, Direction::Input))?;
    levels(design, &plan.normal_mode, Direction::Input)?;
    plan.scan.iter().try_for_each(|part| scan(design, part))?;
    let scanned: FxHashSet<_> =
        plan.scan.iter().flat_map(Scan::cells).map(|place| place.cell).collect();
    for point in &plan.points {
        net(design, point.net)?;
        require!(scanned.contains(&point.cell), "the flip-flop of a test point is in no chain");
    }
    plan.registers.iter().try_for_each(|part| register(design, part))?;
    plan.scan_tests.iter().try_for_each(|test| scan_test(design, test))?;
    for session in &plan.sessions {
        require!(plan.clock.is_some(), "session `{}` has no clock", session.name);
        for phase in &session.phases {
            levels(design, &phase.set, Direction::Input)?;
            levels(design, &phase.expect, Direction::Output)?;
            for stream in &phase.drive {
                pin(design, stream.pin, Direction::Input)?;
                require!(
                    stream.bits.len() as u64 == phase.cycles,
                    "a stream does not fit phase `{}`",
                    phase.name
                );
            }
            for stream in &phase.observe {
                pin(design, stream.pin, Direction::Output)?;
                let fits = stream.bits.len() as u64 <= phase.cycles && !phase.drive.is_empty();
                require!(fits, "a stream does not fit phase `{}`", phase.name);
            }
        }
        match &session.method {
            Method::Stumps(method) => stumps(design, method),
            Method::Sequence => Ok(()),
            Method::Registers(test) => register_test(design, test),
            Method::Circular(method) => circular(design, method, session.cycles()),
        }
        .map_err(|complaint| format!("in session `{}`, {complaint}", session.name))?;
    }
    Ok(())
}

fn pin(design: &Design, bit: PortBit, expected: Direction) -> Verdict {
    let fits = direction(design, bit)? == expected;
    require!(fits, "the plan uses `{}` against its direction", design.netlist.bit_name(bit));
    Ok(())
}

fn net(design: &Design, net: NetId) -> Verdict {
    require!(exists(&design.netlist, net), "the plan refers to {net}, which does not exist");
    Ok(())
}

fn line(design: &Design, line: Line, expected: Direction) -> Verdict {
    net(design, line.net)?;
    pin(design, line.pin, expected)
}

fn levels(design: &Design, levels: &[Level], expected: Direction) -> Verdict {
    levels.iter().try_for_each(|level| pin(design, level.pin, expected))
}

fn scan(design: &Design, scan: &Scan) -> Verdict {
    let mut controls =
        scan.enable.iter().chain(&scan.test_mode).chain(&scan.capture).chain(&scan.misr);
    controls.try_for_each(|&control| line(design, control, Direction::Input))?;
    let driven = scan.enable.is_some() && design.plan.clock.is_some();
    require!(driven || scan.chains.is_empty(), "the chains lack a clock or a scan enable");
    for domain in &scan.domains {
        let grouped = (domain.group as usize) < scan.capture.len().max(1);
        require!(grouped, "domain `{}` is in no capture group", domain.name);
    }
    let mut scanned = FxHashSet::default();
    for (number, chain) in scan.chains.iter().enumerate() {
        line(design, chain.input, Direction::Input)?;
        line(design, chain.output, Direction::Output)?;
        require!(!chain.cells.is_empty(), "chain {number} is empty");
        require!(scan.misr.is_some() || !chain.has_misr_mode, "chain {number} has no MISR line");
        for place in &chain.cells {
            let id = place.cell;
            require!(id.index() < design.netlist.cells().len(), "scanned {id} does not exist");
            let cell = &design.netlist[id];
            let name = &cell.name;
            require!(cell.is_flip_flop(&design.library), "scanned {id} is not a flip-flop");
            require!(scanned.insert(id), "`{name}` is scanned twice");
            let own = cell.outputs(&design.library).any(|net| net == place.output);
            require!(own, "chain {number} leaves `{name}` by a net that it does not drive");
            require!((place.domain as usize) < scan.domains.len(), "`{name}` is in no domain");
        }
    }
    if let Some(unscanned) = &scan.unscanned {
        unscanned
            .initialise
            .iter()
            .try_for_each(|&control| line(design, control, Direction::Input))?;
        require!(scan.capture.is_empty(), "partial scan takes one capture group");
        for &id in &unscanned.cells {
            let exists = id.index() < design.netlist.cells().len()
                && design.netlist[id].is_flip_flop(&design.library);
            require!(
                exists && scanned.insert(id),
                "unscanned {id} is no flip-flop, or is listed already"
            );
        }
    }
    Ok(())
}

fn scan_test(design: &Design, test: &ScanTest) -> Verdict {
    test.inputs.iter().try_for_each(|&input| pin(design, input, Direction::Input))?;
    test.outputs.iter().try_for_each(|&output| pin(design, output, Direction::Output))?;
    let (cells, groups) =
        design.plan.scan.as_ref().map_or((0, 0), |scan| (scan.cells().count(), scan.capture.len()));
    for pattern in &test.patterns {
        let fits = [pattern.load.len(), pattern.unload.len()] == [cells; 2]
            && (pattern.group as usize) < groups.max(1)
            && !pattern.inputs.is_empty()
            && pattern.inputs.iter().all(|inputs| inputs.len() == test.inputs.len())
            && pattern.outputs.len() == test.outputs.len();
        require!(fits, "a pattern of test `{}` does not fit the chains and the pins", test.name);
    }
    Ok(())
}

fn register(design: &Design, register: &TestRegister) -> Verdict {
    let TestRegister { name, polynomial, stages } = register;
    let fits = (1..=TestRegister::MAX_WIDTH).contains(&stages.len())
        && polynomial.is_sorted_by(|a, b| a < b)
        && polynomial.last().is_some_and(|&degree| usize::from(degree) == stages.len());
    require!(fits, "register `{name}` does not fit its polynomial");
    stages.iter().try_for_each(|&stage| net(design, stage))
}

fn stumps(design: &Design, stumps: &Stumps) -> Verdict {
    let plan = &design.plan;
    let width = |id: RegisterId| match plan.registers.get(id.index()) {
        Some(register) => Ok(register.stages.len()),
        None => Err(format!("{id} does not exist")),
    };
    let within = |taps: &[u16], width| {
        require!(taps.iter().all(|&tap| usize::from(tap) < width), "a tap is past its register");
        Ok(())
    };
    let (generator, analyser) = (width(stumps.generator)?, width(stumps.analyser)?);
    let Some(scan) = &plan.scan else { return Err("there is no scan plan".into()) };
    net(design, stumps.active)?;
    require!(
        scan.unscanned.is_none() || (stumps.captures, stumps.seeds.len()) == (1, 1),
        "partial scan takes one capture and one seed"
    );
    require!((1..=2).contains(&stumps.captures), "a pattern must have one capture cycle or two");
    let patterns = stumps.patterns.saturating_mul(stumps.seeds.len() as u64);
    require!((1..=1 << 30).contains(&patterns), "the pattern count is out of range");
    require!(
        stumps.seeds.iter().all(|seed| seed.len() == generator),
        "a seed does not fit the generator"
    );
    require!(stumps.signature.len() == analyser, "the signature does not fit the analyser");
    require!(stumps.chain_taps.len() == scan.chains.len(), "not every chain has its taps");
    stumps.chain_taps.iter().try_for_each(|taps| within(taps, generator))?;
    for input in &stumps.inputs {
        line(design, input.line, Direction::Input)?;
        within(&input.taps, generator)?;
    }
    for channel in &stumps.channels {
        let known = channel.chains.iter().all(|&chain| (chain as usize) < scan.chains.len());
        require!(known, "a channel takes a chain that does not exist");
        channel.outputs.iter().try_for_each(|&output| pin(design, output, Direction::Output))?;
        within(&channel.taps, analyser)?;
    }
    Ok(())
}

fn circular(design: &Design, circular: &Circular, cycles: u64) -> Verdict {
    let scan = design.plan.scan.as_ref();
    let Some(scan) = scan.filter(|scan| scan.misr.is_some() && !scan.chains.is_empty()) else {
        return Err("there are no chains with a MISR mode".into());
    };
    let fits = [circular.seed.len(), circular.signature.len()] == [scan.cells().count(); 2];
    require!(fits, "the seed or the signature does not fit the chains");
    require!((1..=1 << 30).contains(&circular.patterns), "the pattern count is out of range");
    let whole = cycles == circular.patterns + 2 * scan.longest_chain() as u64;
    require!(whole, "the phases are not one load, the run and one unload");
    circular.inputs.iter().try_for_each(|&input| line(design, input, Direction::Input))
}

fn register_test(design: &Design, test: &RegisterTest) -> Verdict {
    let inputs = [&test.test_mode, &test.input]
        .into_iter()
        .chain(&test.shift)
        .chain(&test.inputs)
        .chain(test.lines.iter().map(|own| &own.line));
    inputs.copied().try_for_each(|input| line(design, input, Direction::Input))?;
    line(design, test.output, Direction::Output)?;
    let (lines, controllers) = design
        .data_path
        .as_ref()
        .map_or((0, &[][..]), |path| (path.lines.len(), &path.controllers));
    require!(
        test.lines.iter().filter_map(|own| own.replaces).all(|line| line.index() < lines),
        "a line stands in for one that does not exist"
    );
    require!(
        !test.plans.is_empty() && test.flush <= 1 << 20,
        "there is no plan, or no end to the flush"
    );
    if let Some(access) = &test.controllers {
        let count = |of: fn(&crate::data_path::Controller) -> usize| {
            controllers.iter().map(of).sum::<usize>()
        };
        let fits = access.inputs.len() == 1 + count(|own| own.statuses.len())
            && count(|own| own.cells.len()) <= test.length as usize
            && !test.lines.is_empty();
        require!(fits, "the controllers do not fit their access");
        access
            .inputs
            .iter()
            .chain([&access.noise, &access.onward])
            .try_for_each(|&own| net(design, own))?;
    }
    for plan in &test.plans {
        let fits = plan.seed.len() == test.length as usize
            && (1..=1 << 30).contains(&plan.cycles())
            && plan.rows.iter().all(|row| row.len() == test.lines.len());
        require!(fits, "a plan does not fit the chain and the lines");
        plan.registers
            .iter()
            .flat_map(|register| &register.stages)
            .try_for_each(|&stage| net(design, stage))?;
    }
    Ok(())
}
