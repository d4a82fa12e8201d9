//! The rules that hold pins still in test mode: sets and resets off, latches and clock gates
//! open, and tri-state drivers neither fighting nor floating.

use std::collections::BTreeMap;

use bistro_ir::library::{Purpose, StorageKind};
use bistro_ir::{CellId, CellKind, Connectivity, Control, GateKind, NetId, Terminal};
use bistro_logic::network::{Element, Mode, NodeId, Op, Signal};

use super::survey::ControlPin;
use super::{Rule, Survey, Violation};

/// Pins that test mode must hold at their control's active level, for one reason.
pub(crate) struct Loose {
    pub(crate) rule: Rule,
    /// The net that the violation is about.
    pub(crate) net: NetId,
    pub(crate) cells: Vec<CellId>,
    /// Empty if there is no pin that a repair may hold.
    pub(crate) pins: Vec<ControlPin>,
}

pub(crate) fn loose_pins(survey: &Survey) -> Vec<Loose> {
    let mut found: BTreeMap<(Rule, NetId), Vec<ControlPin>> = BTreeMap::new();
    let mut require = |rule, pin: ControlPin, mode: &Mode| {
        let Control { net, active_high } = pin.control;
        if mode.value(net.into()) != Some(active_high) {
            let source = survey.source(net.into()).map_or(net, |source| source.0);
            found.entry((rule, source)).or_default().push(pin);
        }
    };
    for element in survey.scanned.iter().copied().chain(survey.repairable(StorageKind::Latch)) {
        let is_latch = element.kind == StorageKind::Latch;
        if !is_latch && [element.reset, element.set] == [Signal::FALSE; 2] {
            continue;
        }
        let Some(pins) = survey.control_pins(element.cell) else { continue };
        // A latch counts as a wire only under the constants of the test, not under the user's.
        let mode = if is_latch { &survey.capture } else { &survey.shift };
        pins.asynchronous
            .iter()
            .flatten()
            .for_each(|&pin| require(Rule::AsynchronousControl, opposite(pin), mode));
        if is_latch {
            require(Rule::Latch, pins.clock, mode);
        }
    }
    let cell_of = |pin: &ControlPin| {
        if let Terminal::Pin(cell, _) = pin.terminal { Some(cell) } else { None }
    };
    let grouped = found.into_iter().map(|((rule, net), pins)| {
        let mut cells: Vec<CellId> = pins.iter().filter_map(cell_of).collect();
        cells.dedup();
        Loose { rule, net, cells, pins }
    });
    let gates =
        survey.repairable(StorageKind::ClockGate).filter_map(|gate| shut_gate(survey, gate));
    grouped.chain(gates).chain(buses(survey)).collect()
}

fn opposite(pin: ControlPin) -> ControlPin {
    ControlPin { control: Control { active_high: !pin.control.active_high, ..pin.control }, ..pin }
}

/// A clock gate is opened by its test pin if it has one, and else by its enable.
fn shut_gate(survey: &Survey, gate: &Element) -> Option<Loose> {
    let cell = &survey.design.netlist[gate.cell];
    let CellKind::Instance(instance) = &cell.kind else { return None };
    let kind = &survey.design.library[instance.cell];
    let next = &kind.storage().filter(|_| survey.shift.value(gate.next) != Some(true))?.next;
    let opens = |&(pin, high): &(usize, bool)| {
        let others = [0, !0].map(|rest| {
            next.evaluate(|p| if p == pin { u64::from(high).wrapping_neg() } else { rest }, 0)
        });
        others == [!0; 2]
    };
    let pins = kind.pin_for(Purpose::GateTest).into_iter().chain(next.pins());
    let opener = pins.flat_map(|pin| [(pin, true), (pin, false)]).find(opens);
    let pins = opener
        .and_then(|(pin, high)| survey.control_pin(gate.cell, pin, high))
        .into_iter()
        .collect();
    let net = cell.outputs(&survey.design.library).next()?;
    Some(Loose { rule: Rule::ClockGate, net, cells: vec![gate.cell], pins })
}

/// A bus that leaves the chip is released, so that a self-test cannot fight the board. One that
/// stays inside keeps its first driver on, so that it does not float.
fn buses(survey: &Survey) -> Vec<Loose> {
    let design = survey.design;
    let is_bus = |net: &NetId| survey.network[NodeId::from(*net)].op == Op::Bus;
    let mut nets = design.netlist.nets().map(|(net, _)| net).filter(is_bus).peekable();
    let Some(connectivity) = nets.peek().map(|_| Connectivity::new(design)) else {
        return Vec::new();
    };
    let loose = |net: NetId| {
        let inside = !reaches_port(survey, &connectivity, net);
        let drivers = connectivity.drivers(net).iter().filter_map(|driver| match *driver {
            Terminal::Pin(cell, pin) => Some((cell, enable_pin(survey, cell, pin as usize))),
            Terminal::Port(_) => None,
        });
        let (cells, enables): (Vec<CellId>, Vec<Option<ControlPin>>) = drivers.unzip();
        // A driver that cannot be held is harmless if it is the only one, or if the rest are off.
        let free = enables.iter().filter(|enable| enable.is_none()).count();
        let held =
            |(place, pin)| if inside && free == 0 && place == 0 { pin } else { opposite(pin) };
        let pins: Vec<ControlPin> = (enables.into_iter().flatten().enumerate().map(held))
            .filter(|pin| {
                survey.shift.value(pin.control.net.into()) != Some(pin.control.active_high)
            })
            .collect();
        let fights = free > 1 && cells.iter().any(|&cell| design.netlist[cell].dont_touch);
        (fights || !pins.is_empty()).then_some(Loose { rule: Rule::Tristate, net, cells, pins })
    };
    nets.filter_map(loose).collect()
}

fn reaches_port(survey: &Survey, connectivity: &Connectivity, net: NetId) -> bool {
    let mut pending = vec![net];
    while let Some(net) = pending.pop() {
        for terminal in connectivity.drivers(net).iter().chain(connectivity.readers(net)) {
            let Terminal::Pin(cell, pin) = *terminal else { return true };
            if let (CellKind::Gate(gate), 0) = (&survey.design.netlist[cell].kind, pin) {
                pending.extend((gate.kind == GateKind::Wire).then_some(gate.output));
            }
        }
    }
    false
}

/// The pin that turns a tri-state output on, if a repair may hold it.
fn enable_pin(survey: &Survey, id: CellId, output: usize) -> Option<ControlPin> {
    let cell = Some(&survey.design.netlist[id]).filter(|cell| !cell.dont_touch)?;
    match &cell.kind {
        CellKind::Gate(gate) if gate.kind == GateKind::Tristate => survey.control_pin(id, 0, true),
        CellKind::Instance(instance) => {
            let floats = survey.design.library[instance.cell].pins[output].floats_when.as_ref()?;
            floats.as_literal().and_then(|(pin, level)| survey.control_pin(id, pin, !level))
        }
        _ => None,
    }
}

pub(super) fn violations(survey: &Survey) -> Vec<Violation> {
    let violation = |loose: Loose| {
        let ((first, all), net) =
            (survey.name_cells(loose.cells.into_iter())?, survey.net_name(loose.net));
        let problem = match loose.rule {
            Rule::AsynchronousControl if survey.input_on(loose.net).is_some() => {
                format!("input `{net}` can set or reset {all} during a test")
            }
            Rule::AsynchronousControl => {
                format!("net `{net}`, made inside, can set or reset {all} during a test")
            }
            Rule::Latch => format!("net `{net}` can close the latch {all} during a test"),
            Rule::ClockGate => format!("the clock gate {all} can stop `{net}` during a test"),
            _ => format!(
                "net `{net}` can float or be fought over during a test; it is driven by {all}"
            ),
        };
        Some(Violation::new(loose.rule, first, problem))
    };
    loose_pins(survey).into_iter().filter_map(violation).collect()
}
