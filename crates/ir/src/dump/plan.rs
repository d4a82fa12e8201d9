//! The dump of the test plan: clocks, chains, test points, instruments and sessions.

use std::fmt::{self, Formatter};

use super::words::{list, variant_name};
use crate::plan::{AccessNetwork, Level, Method, RegisterTest, Scan, Session, Signal};
use crate::{Bits, Design, PortBit};

pub(super) fn write(design: &Design, f: &mut Formatter<'_>) -> fmt::Result {
    let Design { plan, netlist, .. } = design;
    write_clocks_and_pins(design, f)?;
    if let Some(scan) = &plan.scan {
        write_scan(design, scan, f)?;
    }
    for point in &plan.points {
        let kind = variant_name(point.kind);
        writeln!(f, "{kind} point on {} by {}", netlist[point.net], netlist[point.cell].name)?;
    }
    for register in &plan.registers {
        let terms: Vec<String> =
            register.polynomial.iter().rev().map(|power| format!("x^{power}")).collect();
        writeln!(f, "register {}: {}", register.name, terms.join(" + "))?;
    }
    if let Some(network) = &plan.access {
        write_access_network(network, f)?;
    }
    write_instruments(design, f)?;
    for session in &plan.sessions {
        write_session(design, session, f)?;
    }
    for test in &plan.scan_tests {
        writeln!(f, "scan test {}: {} patterns", test.name, test.patterns.len())?;
    }
    Ok(())
}

fn pins(design: &Design, pins: &[PortBit]) -> String {
    list(pins.iter().map(|&pin| design.netlist.bit_name(pin)))
}

fn levels(design: &Design, levels: &[Level]) -> String {
    let assignment =
        |level: &Level| format!("{}={}", design.netlist.bit_name(level.pin), u8::from(level.high));
    format!("[{}]", list(levels.iter().map(assignment)))
}

fn write_clocks_and_pins(design: &Design, f: &mut Formatter<'_>) -> fmt::Result {
    let Design { plan, netlist, .. } = design;
    for pin in plan.clock_pins() {
        let period = plan.period_of(pin).map(|period| format!(" period {period}"));
        writeln!(f, "test clock {}{}", netlist.bit_name(pin), period.unwrap_or_default())?;
    }
    for procedure in &plan.procedures {
        writeln!(f, "procedure {}: pulses {}", procedure.name, pins(design, &procedure.clocks))?;
    }
    if !plan.normal_mode.is_empty() {
        writeln!(f, "normal mode {}", levels(design, &plan.normal_mode))?;
    }
    for pin in &plan.pins {
        write!(f, "pin {}: {}", netlist.bit_name(pin.pin), variant_name(pin.role))?;
        if let Some(level) = pin.shared_while {
            write!(f, " while {}", levels(design, &[level]))?;
        }
        if let Some(pad) = pin.pad {
            write!(f, " through {}", design.cell_name(pad))?;
        }
        writeln!(f)?;
    }
    Ok(())
}

fn write_scan(design: &Design, scan: &Scan, f: &mut Formatter<'_>) -> fmt::Result {
    let netlist = &design.netlist;
    for domain in &scan.domains {
        writeln!(f, "domain {}: capture group {}", domain.name, domain.group)?;
    }
    if let Some(unscanned) = &scan.unscanned {
        let cells = list(unscanned.cells.iter().map(|&cell| &netlist[cell].name));
        writeln!(f, "unscanned, depth {}: {cells}", unscanned.depth)?;
    }
    for (number, chain) in scan.chains.iter().enumerate() {
        let cells = list(chain.cells.iter().map(|place| &netlist[place.cell].name));
        writeln!(f, "chain {number}: {cells}")?;
    }
    let Some(channels) = &scan.shared_channels else { return Ok(()) };
    for input in &channels.inputs {
        writeln!(
            f,
            "channel {}: feeds chains {}",
            netlist.bit_name(input.pin),
            list(&input.chains)
        )?;
    }
    for output in &channels.outputs {
        let chains = list(&output.chains);
        writeln!(f, "channel {}: observes chains {chains}", netlist.bit_name(output.pin))?;
    }
    for mask in &channels.masks {
        writeln!(f, "mask {}: hides chain {}", netlist.bit_name(mask.pin), mask.chain)?;
    }
    Ok(())
}

fn write_access_network(network: &AccessNetwork, f: &mut Formatter<'_>) -> fmt::Result {
    for chain in &network.chains {
        let registers = list(chain.registers.iter().map(|&id| &network[id].name));
        writeln!(f, "access chain {}: {registers}", chain.number)?;
    }
    Ok(())
}

fn write_instruments(design: &Design, f: &mut Formatter<'_>) -> fmt::Result {
    let plan = &design.plan;
    let names = |signals: &[Signal]| list(signals.iter().map(|signal| &signal.name));
    for instrument in &plan.instruments {
        let controls = names(&instrument.controls);
        let status = names(&instrument.status);
        writeln!(f, "instrument {}: controls [{controls}], status [{status}]", instrument.name)?;
    }
    for (number, step) in (1..).zip(&plan.schedule) {
        let together = list(step.instruments.iter().map(|&id| &plan.instrument(id).name));
        writeln!(f, "schedule step {number}: {together}")?;
    }
    Ok(())
}

fn write_session(design: &Design, session: &Session, f: &mut Formatter<'_>) -> fmt::Result {
    let name = &session.name;
    let mut heading = |patterns: u64, seeds: &[Bits], signature: &Bits| {
        let seeds = list(seeds.iter().map(Bits::to_hex));
        let signature = signature.to_hex();
        writeln!(f, "session {name}: {patterns} patterns, seed {seeds}, signature {signature}")
    };
    match &session.method {
        Method::Stumps(test) => heading(test.patterns, &test.seeds, &test.signature)?,
        Method::Circular(test) => {
            heading(test.patterns, std::slice::from_ref(&test.seed), &test.signature)?;
        }
        Method::Sequence => {
            return writeln!(f, "session {name}: {} cycles at the ports", session.cycles());
        }
        Method::Registers(test) => return write_register_test(design, test, f),
        Method::Requested(test) => {
            let methodology = variant_name(test.methodology);
            return writeln!(f, "{name}: {methodology}, {} cycles", test.cycles);
        }
    }
    for phase in &session.phases {
        let set = levels(design, &phase.set);
        let expect = levels(design, &phase.expect);
        writeln!(f, "  {}: set {set}, run {}, expect {expect}", phase.name, phase.cycles)?;
    }
    Ok(())
}

fn write_register_test(design: &Design, test: &RegisterTest, f: &mut Formatter<'_>) -> fmt::Result {
    let lines = list(test.lines.iter().map(|column| design.netlist.bit_name(column.line.pin)));
    writeln!(f, "chain of {} cells, control lines: {lines}", test.length)?;
    let digit = |level: &Option<bool>| match level {
        Some(true) => '1',
        Some(false) => '0',
        None => '-',
    };
    for (number, plan) in (1..).zip(&test.plans) {
        let phases = plan.rows.len();
        let seed = plan.seed.to_hex();
        writeln!(f, "session {number}: {} rounds of {phases} phases, seed {seed}", plan.rounds)?;
        for row in plan.rows.iter().filter(|row| !row.is_empty()) {
            writeln!(f, "  {}", row.iter().map(digit).collect::<String>())?;
        }
        for module in &plan.modules {
            let control = list(module.control.iter().map(|path| path.join(" ")));
            let observation = module.observation.join(" ");
            writeln!(f, "  {}: from [{control}] to [{observation}]", module.name)?;
        }
    }
    Ok(())
}
