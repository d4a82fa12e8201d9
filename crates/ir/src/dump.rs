//! The readable dump that `bistro show` prints and that tests compare.

use std::fmt::{self, Formatter};

use crate::data_path::{DataPath, Sink};
use crate::plan::{Level, Method, RegisterTest, Scan, Session};
use crate::tap::Tap;
use crate::{Cell, CellKind, Control, Design, Direction, Edge, NetId, Role};

impl fmt::Display for Design {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "module {}", self.netlist.name)?;
        if let Some(technology) = &self.library.technology {
            writeln!(f, "  library {} ({} cells)", technology.name, self.library.cells().len())?;
        }
        ports(self, f)?;
        self.netlist.cells().try_for_each(|(_, item)| cell(self, item, f))?;
        for clock in &self.constraints.clocks {
            let pins = list(clock.pins.iter().map(|&pin| self.netlist.bit_name(pin)));
            writeln!(f, "clock {} period {} on {pins}", clock.name, clock.period)?;
        }
        self.data_path.iter().try_for_each(|path| data_path(self, path, f))?;
        plan(&self.core(), f)?;
        self.tap.iter().try_for_each(|port| tap(self, port, f))?;
        for record in &self.history {
            let stats = record.stats.iter().filter(|(_, value)| !value.is_array());
            let stats = list(stats.map(|(key, value)| format!("{key}={value}")));
            writeln!(f, "stage {}: {stats}", record.name)?;
        }
        self.extensions.iter().try_for_each(|extension| {
            let (name, version, length) =
                (&extension.name, extension.version, extension.data.len());
            writeln!(f, "section {name} version {version}, {length} bytes")
        })
    }
}

fn list(items: impl Iterator<Item = impl ToString>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn lower(value: impl fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

fn ports(design: &Design, f: &mut Formatter<'_>) -> fmt::Result {
    let netlist = &design.netlist;
    for (_, port) in netlist.ports() {
        write!(f, "  {} {}", lower(port.direction), port.name)?;
        if let Some(range) = port.range {
            write!(f, "[{}:{}]", range.left, range.right)?;
        }
        if port.nets.iter().any(|&net| netlist[net].name != port.name) {
            write!(f, " = {}", list(port.nets.iter().map(|&net| &netlist[net])))?;
        }
        writeln!(f)?;
    }
    Ok(())
}

fn cell(design: &Design, cell: &Cell, f: &mut Formatter<'_>) -> fmt::Result {
    let Design { netlist, library, .. } = design;
    let net = |net: NetId| &netlist[net];
    let control = |c: Control| format!("{}{}", if c.active_high { "" } else { "!" }, net(c.net));
    let power_up =
        |initial: Option<bool>| initial.map(|high| format!("initial={}", u8::from(high)));
    let (kind, operands) = match &cell.kind {
        CellKind::Gate(gate) => (lower(gate.kind), list(gate.inputs.iter().map(|&id| net(id)))),
        CellKind::FlipFlop(ff) => {
            let clock = Control { net: ff.clock, active_high: ff.edge == Edge::Rising };
            let operands = [
                Some(net(ff.data).to_string()),
                Some(format!("clock={}", control(clock))),
                ff.reset.map(|reset| format!("reset={}", control(reset))),
                ff.set.map(|set| format!("set={}", control(set))),
                ff.scan.map(|scan| format!("scan={} if {}", net(scan.input), net(scan.enable))),
                power_up(ff.initial),
            ];
            ("dff".into(), list(operands.into_iter().flatten()))
        }
        CellKind::Latch(latch) => {
            let operands =
                [net(latch.data).to_string(), format!("enable={}", control(latch.enable))];
            ("latch".into(), list(operands.into_iter().chain(power_up(latch.initial))))
        }
        CellKind::Instance(instance) => {
            let inputs = cell.pins(library).filter(|pin| pin.1 == Direction::Input);
            let inputs =
                inputs.map(|(pin, _, id)| format!("{}={}", cell.pin_name(pin, library), net(id)));
            (library[instance.cell].name.clone(), list(inputs))
        }
    };
    let outputs = list(cell.outputs(library).map(net));
    write!(f, "  {outputs}{}{kind}({operands})", if outputs.is_empty() { "" } else { " = " })?;
    if !cell.name.is_empty() {
        write!(f, " as {}", cell.name)?;
    }
    if cell.role != Role::User {
        write!(f, " for {}", lower(cell.role))?;
    }
    writeln!(f, "{}", if cell.dont_touch { " dont_touch" } else { "" })
}

fn data_path(design: &Design, path: &DataPath, f: &mut Formatter<'_>) -> fmt::Result {
    let inputs = |sink| {
        list(path.feeds(sink).map(|(_, input)| {
            match input.number() {
                Some(number) => number.to_string(),
                None => Vec::from_iter(
                    input.sources().into_iter().map(|source| path.name(source, &design.netlist)),
                )
                .join("&"),
            }
        }))
    };
    for (id, unit) in path.unit_ids().zip(&path.units) {
        let (operations, [a, b]) = (
            list(unit.operations.iter().map(|operation| operation.name())),
            [0, 1].map(|side| inputs(Sink::Operand(id, side))),
        );
        writeln!(f, "unit {}: {operations} of [{a}] and [{b}]", unit.name)?;
    }
    for (id, register) in path.register_ids().zip(&path.registers) {
        let (name, width) = (&register.name, register.nets.len());
        writeln!(
            f,
            "register {name}: {width} bits from [{}], for {}",
            inputs(Sink::Register(id)),
            list(register.values.iter())
        )?;
    }
    path.controllers.iter().try_for_each(|controller| {
        writeln!(f, "controller {}: {} states", controller.name, controller.states.len())
    })
}

fn levels(design: &Design, levels: &[Level]) -> String {
    let level = |l: &Level| format!("{}={}", design.netlist.bit_name(l.pin), u8::from(l.high));
    format!("[{}]", list(levels.iter().map(level)))
}

fn plan(design: &Design, f: &mut Formatter<'_>) -> fmt::Result {
    let plan = &design.plan;
    if let Some(clock) = plan.clock {
        writeln!(f, "test clock {}", design.netlist.bit_name(clock))?;
    }
    if !plan.normal_mode.is_empty() {
        writeln!(f, "normal mode {}", levels(design, &plan.normal_mode))?;
    }
    plan.scan.iter().try_for_each(|part| scan(design, part, f))?;
    for point in &plan.points {
        writeln!(
            f,
            "{} point on {} by {}",
            lower(point.kind),
            design.netlist[point.net],
            design.netlist[point.cell].name
        )?;
    }
    for register in &plan.registers {
        let terms = register.polynomial.iter().rev().map(|power| format!("x^{power}"));
        writeln!(f, "register {}: {}", register.name, terms.collect::<Vec<_>>().join(" + "))?;
    }
    plan.sessions.iter().try_for_each(|part| session(design, part, f))?;
    plan.scan_tests.iter().try_for_each(|test| {
        writeln!(f, "scan test {}: {} patterns", test.name, test.patterns.len())
    })
}

fn scan(design: &Design, scan: &Scan, f: &mut Formatter<'_>) -> fmt::Result {
    for domain in &scan.domains {
        writeln!(f, "domain {}: capture group {}", domain.name, domain.group)?;
    }
    for unscanned in scan.unscanned.iter() {
        writeln!(
            f,
            "unscanned, depth {}: {}",
            unscanned.depth,
            list(unscanned.cells.iter().map(|&cell| &design.netlist[cell].name))
        )?;
    }
    for (number, chain) in scan.chains.iter().enumerate() {
        let cells = list(chain.cells.iter().map(|place| &design.netlist[place.cell].name));
        writeln!(f, "chain {number}: {cells}")?;
    }
    Ok(())
}

fn session(design: &Design, session: &Session, f: &mut Formatter<'_>) -> fmt::Result {
    let (patterns, seeds, signature) = match &session.method {
        Method::Sequence => {
            return writeln!(
                f,
                "session {}: {} cycles at the ports",
                session.name,
                session.cycles()
            );
        }
        Method::Registers(test) => return register_test(design, test, f),
        Method::Stumps(test) => (test.patterns, &test.seeds[..], &test.signature),
        Method::Circular(test) => {
            (test.patterns, std::slice::from_ref(&test.seed), &test.signature)
        }
    };
    let (name, seed, signature) =
        (&session.name, list(seeds.iter().map(|seed| seed.to_hex())), signature.to_hex());
    writeln!(f, "session {name}: {patterns} patterns, seed {seed}, signature {signature}")?;
    session.phases.iter().try_for_each(|phase| {
        let (set, expect) = (levels(design, &phase.set), levels(design, &phase.expect));
        writeln!(f, "  {}: set {set}, run {}, expect {expect}", phase.name, phase.cycles)
    })
}

fn register_test(design: &Design, test: &RegisterTest, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(
        f,
        "chain of {} cells, control lines: {}",
        test.length,
        list(test.lines.iter().map(|own| design.netlist.bit_name(own.line.pin)))
    )?;
    for (number, plan) in (1..).zip(&test.plans) {
        writeln!(
            f,
            "session {number}: {} rounds of {} phases, seed {}",
            plan.rounds,
            plan.rows.len(),
            plan.seed.to_hex()
        )?;
        for row in plan.rows.iter().filter(|row| !row.is_empty()) {
            writeln!(
                f,
                "  {}",
                String::from_iter(row.iter().map(|level| level.map_or('-', |high| if high {
                    '1'
                } else {
                    '0'
                })))
            )?;
        }
        for module in &plan.modules {
            writeln!(
                f,
                "  {}: from [{}] to [{}]",
                module.name,
                list(module.control.iter().map(|path| path.join(" "))),
                module.observation.join(" ")
            )?;
        }
    }
    Ok(())
}

fn tap(design: &Design, tap: &Tap, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "port: IDCODE {:08x}, {} scans", tap.idcode, tap.scans.len())?;
    for own in &tap.instructions {
        let opcode = crate::Bits::from_iter(own.opcode.iter().rev().copied());
        writeln!(f, "  {} {opcode}: {} of {}", own.name, own.register, own.length)?;
    }
    let cells = tap
        .boundary
        .iter()
        .map(|cell| format!("{} {}", lower(cell.function), design.netlist.bit_name(cell.pin)));
    writeln!(f, "  boundary, from TDO: {}", list(cells))
}
