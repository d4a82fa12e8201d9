//! The rules that need pins held still in test mode: sets and resets must be off, latches and clock
//! gates must be open, and tri-state drivers must neither fight nor float.

use std::collections::BTreeMap;

use bistro_ir::library::{Purpose, StorageKind};
use bistro_ir::{CellId, CellKind, Connectivity, Function, GateKind, NetId, Terminal};
use bistro_logic::network::{Element, Mode, Signal};

use super::survey::{CellNames, ControlPin, Survey};
use super::violation::{Rule, Violation};
use crate::pins::{TRISTATE_ENABLE_PIN, cell_of};

/// A pin that must stay at one level throughout a test.
#[derive(Clone, Copy)]
pub(crate) struct Hold {
    pub(crate) terminal: Terminal,
    /// The net that is on the pin.
    pub(crate) net: NetId,
    pub(crate) level: bool,
}

impl Hold {
    /// Holds a control pin so that it acts.
    fn active(pin: ControlPin) -> Self {
        Self { terminal: pin.terminal, net: pin.control.net, level: pin.control.active_high }
    }

    /// Holds a control pin so that it does not act.
    fn inactive(pin: ControlPin) -> Self {
        Self { level: !pin.control.active_high, ..Self::active(pin) }
    }

    /// Whether a mode holds the pin at its level already.
    fn is_met_in(self, mode: &Mode) -> bool {
        mode.value(self.net.into()) == Some(self.level)
    }
}

/// Some pins that test mode should hold and does not. They make one violation.
pub(crate) struct MissingHolds {
    pub(crate) rule: Rule,
    /// The net that the violation is about: the source of a set, a reset or a latch's enable, the
    /// output of a clock gate, or a bus.
    pub(crate) net: NetId,
    /// The cells that the violation is about.
    pub(crate) cells: Vec<CellId>,
    /// The pins. This is empty if there is no pin that a repair may hold.
    pub(crate) holds: Vec<Hold>,
}

/// Every pin that test mode should hold and does not.
pub(crate) fn missing_holds(survey: &Survey) -> Vec<MissingHolds> {
    let mut missing = on_flip_flops_and_latches(survey);
    let clock_gates = survey.repairable(StorageKind::ClockGate);
    missing.extend(clock_gates.filter_map(|gate| on_clock_gate(survey, gate)));
    missing.extend(on_buses(survey));
    missing
}

/// The sets, resets and latch enables that are not held, grouped by the net that they come from.
fn on_flip_flops_and_latches(survey: &Survey) -> Vec<MissingHolds> {
    let mut by_rule_and_source: BTreeMap<(Rule, NetId), Vec<Hold>> = BTreeMap::new();
    let mut require = |rule, hold: Hold, mode: &Mode| {
        if !hold.is_met_in(mode) {
            by_rule_and_source.entry((rule, survey.source_net(hold.net))).or_default().push(hold);
        }
    };

    for element in survey.scanned.iter().copied().chain(survey.repairable(StorageKind::Latch)) {
        let is_latch = element.kind == StorageKind::Latch;
        if !is_latch && element.reset == Signal::FALSE && element.set == Signal::FALSE {
            continue;
        }
        let Some(pins) = survey.control_pins(element.cell) else { continue };

        // A latch counts as a wire only under the constants of the test, not under the user's.
        let mode = if is_latch { &survey.capture } else { &survey.shift };
        for pin in [pins.reset, pins.set].into_iter().flatten() {
            require(Rule::AsynchronousControl, Hold::inactive(pin), mode);
        }
        if is_latch {
            require(Rule::Latch, Hold::active(pins.clock), mode);
        }
    }

    let group = |((rule, net), holds): ((Rule, NetId), Vec<Hold>)| {
        let mut cells: Vec<CellId> =
            holds.iter().filter_map(|hold| cell_of(hold.terminal)).collect();
        cells.dedup();
        MissingHolds { rule, net, cells, holds }
    };
    by_rule_and_source.into_iter().map(group).collect()
}

/// The pin that would hold a clock gate open, unless the gate is open already. That is the gate's
/// test pin if it has one, and else its enable.
fn on_clock_gate(survey: &Survey, gate: &Element) -> Option<MissingHolds> {
    if survey.shift.value(gate.next) == Some(true) {
        return None;
    }
    let cell = &survey.design.netlist[gate.cell];
    let CellKind::Instance(instance) = &cell.kind else { return None };
    let kind = &survey.design.library[instance.cell];
    let enable = &kind.storage()?.next;

    let candidates = kind.pin_for(Purpose::GateTest).into_iter().chain(enable.pins());
    let opening_pin = candidates
        .flat_map(|pin| [(pin, true), (pin, false)])
        .find(|&(pin, level)| forces_high(enable, pin, level))
        .and_then(|(pin, level)| survey.control_pin(gate.cell, pin, level));

    Some(MissingHolds {
        rule: Rule::ClockGate,
        net: cell.outputs(&survey.design.library).next()?,
        cells: vec![gate.cell],
        holds: opening_pin.map(Hold::active).into_iter().collect(),
    })
}

/// Whether one pin at `level` makes a function 1, both with all other pins at 0 and with all at 1.
fn forces_high(function: &Function, pin: usize, level: bool) -> bool {
    let column = |high: bool| if high { u64::MAX } else { 0 };
    [false, true].into_iter().all(|others| {
        let pin_value = |number| column(if number == pin { level } else { others });
        function.evaluate(pin_value, 0) == column(true)
    })
}

/// The enables of tri-state drivers that are not held, grouped by their bus.
fn on_buses(survey: &Survey) -> Vec<MissingHolds> {
    // Most designs have no bus, and are spared the cost of the connectivity.
    if survey.buses().next().is_none() {
        return Vec::new();
    }
    let connectivity = Connectivity::new(survey.design);
    survey.buses().filter_map(|bus| on_bus(survey, &connectivity, bus)).collect()
}

/// A bus that leaves the chip is released, so that a self-test cannot fight the board. A bus that
/// stays inside keeps its first driver on, so that it does not float.
fn on_bus(survey: &Survey, connectivity: &Connectivity, bus: NetId) -> Option<MissingHolds> {
    let mut cells = Vec::new();
    let mut enables = Vec::new();
    for &driver in connectivity.drivers(bus) {
        if let Terminal::Pin(cell, output) = driver {
            cells.push(cell);
            enables.extend(enable_pin(survey, cell, output as usize));
        }
    }

    // A driver that cannot be held may be on, so then all the others are held off.
    let unholdable_drivers = cells.len() - enables.len();
    let keeps_first_on = unholdable_drivers == 0 && !reaches_port(survey, connectivity, bus);
    let mut holds = Vec::new();
    for (position, enable) in enables.into_iter().enumerate() {
        let stays_on = keeps_first_on && position == 0;
        let hold = if stays_on { Hold::active(enable) } else { Hold::inactive(enable) };
        if !hold.is_met_in(&survey.shift) {
            holds.push(hold);
        }
    }

    // Two drivers that cannot be held may fight. That is reported if `--dont-touch` is a cause.
    let is_dont_touch = |&cell: &CellId| survey.design.netlist[cell].dont_touch;
    let may_fight = unholdable_drivers > 1 && cells.iter().any(is_dont_touch);
    if holds.is_empty() && !may_fight {
        return None;
    }
    Some(MissingHolds { rule: Rule::Tristate, net: bus, cells, holds })
}

/// Whether a net is on a port, directly or through assignments.
fn reaches_port(survey: &Survey, connectivity: &Connectivity, net: NetId) -> bool {
    let mut pending = vec![net];
    while let Some(net) = pending.pop() {
        for terminal in connectivity.drivers(net).iter().chain(connectivity.readers(net)) {
            let Terminal::Pin(cell, pin) = *terminal else { return true };
            let is_input = pin == 0;
            if let CellKind::Gate(gate) = &survey.design.netlist[cell].kind
                && gate.kind == GateKind::Wire
                && is_input
            {
                pending.push(gate.output);
            }
        }
    }
    false
}

/// The pin that enables a cell's tri-state output, if there is one that a repair may hold.
fn enable_pin(survey: &Survey, id: CellId, output: usize) -> Option<ControlPin> {
    let cell = &survey.design.netlist[id];
    if cell.dont_touch {
        return None;
    }
    match &cell.kind {
        CellKind::Gate(gate) if gate.kind == GateKind::Tristate => {
            survey.control_pin(id, TRISTATE_ENABLE_PIN, true)
        }
        CellKind::Instance(instance) => {
            let output = &survey.design.library[instance.cell].pins[output];
            let (pin, floats_at) = output.floats_when.as_ref()?.as_literal()?;
            survey.control_pin(id, pin, !floats_at)
        }
        _ => None,
    }
}

/// One violation for each group of pins that test mode does not hold.
pub(super) fn violations(survey: &Survey) -> Vec<Violation> {
    missing_holds(survey).into_iter().filter_map(|missing| violation(survey, missing)).collect()
}

fn violation(survey: &Survey, missing: MissingHolds) -> Option<Violation> {
    let CellNames { first, all } = survey.name_cells(missing.cells)?;
    let net = survey.net_name(missing.net);
    let problem = match missing.rule {
        Rule::AsynchronousControl if survey.input_on(missing.net).is_some() => {
            format!("input `{net}` can set or reset {all} during a test")
        }
        Rule::AsynchronousControl => {
            format!("net `{net}`, made inside, can set or reset {all} during a test")
        }
        Rule::Latch => format!("net `{net}` can close the latch {all} during a test"),
        Rule::ClockGate => format!("the clock gate {all} can stop `{net}` during a test"),
        _ => {
            format!("net `{net}` can float or be fought over during a test; it is driven by {all}")
        }
    };
    Some(Violation::new(missing.rule, first, problem))
}
