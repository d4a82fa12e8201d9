//! The rules that need pins held still in test mode: sets and resets must be off, latches and clock
//! gates must be open, and tri-state drivers must neither fight nor float.

use std::collections::BTreeMap;

use bistro_ir::library::{LibraryCell, Purpose, Storage, StorageKind};
use bistro_ir::{
    CellId, CellKind, Connectivity, Control, Function, GateKind, NetId, Term, Terminal,
};
use bistro_logic::network::{Element, Mode, Signal};

use super::forcing::{PinLevel, forcing_pins, passes};
use super::survey::{CellNames, Survey};
use super::violation::{Rule, Violation};
use crate::pins::{CLOCK_PIN, RESET_PIN, SET_PIN, TRISTATE_ENABLE_PIN, cell_of};

/// A pin that must stay at one level throughout a test.
#[derive(Clone, Copy)]
pub(crate) struct Hold {
    pub(crate) terminal: Terminal,
    /// The net that is on the pin.
    pub(crate) net: NetId,
    pub(crate) level: bool,
}

impl Hold {
    /// Holds these pins of a cell at their levels.
    fn of_pins(survey: &Survey, cell: CellId, levels: &[PinLevel]) -> Vec<Self> {
        let hold = |&PinLevel { pin, high }: &PinLevel| {
            let net = survey.design.netlist[cell].net(pin)?;
            Some(Self { terminal: Terminal::Pin(cell, pin as u32), net, level: high })
        };
        levels.iter().filter_map(hold).collect()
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

/// A control of a flip-flop or a latch that test mode must hold.
#[derive(Clone, Copy)]
enum StorageControl {
    Enable,
    Reset,
    Set,
}

impl StorageControl {
    /// The pins of a cell that put the control at `level`, if any pins can.
    fn forcing_pins(self, survey: &Survey, cell: CellId, level: bool) -> Option<Vec<PinLevel>> {
        let generic = |pin, control: Option<Control>| {
            Some(vec![PinLevel { pin, high: control?.active_high == level }])
        };
        match (&survey.design.netlist[cell].kind, self) {
            (CellKind::FlipFlop(flip_flop), Self::Reset) => generic(RESET_PIN, flip_flop.reset),
            (CellKind::FlipFlop(flip_flop), Self::Set) => generic(SET_PIN, flip_flop.set),
            (CellKind::Latch(latch), Self::Enable) => generic(CLOCK_PIN, Some(latch.enable)),
            (CellKind::Instance(instance), _) => {
                let storage = survey.design.library[instance.cell].storage()?;
                forcing_pins(self.function(storage)?, level, None)
            }
            _ => None,
        }
    }

    fn function(self, storage: &Storage) -> Option<&Function> {
        match self {
            Self::Enable => Some(&storage.clock),
            Self::Reset => storage.reset.as_ref(),
            Self::Set => storage.set.as_ref(),
        }
    }
}

/// The sets, resets and latch enables that are not held, grouped by the net that they come from.
fn on_flip_flops_and_latches(survey: &Survey) -> Vec<MissingHolds> {
    let mut by_rule_and_source: BTreeMap<(Rule, NetId), Vec<Hold>> = BTreeMap::new();
    let latches =
        survey.repairable(StorageKind::Latch).chain(survey.repairable(StorageKind::ClockGate));
    for element in survey.scanned.iter().copied().chain(latches) {
        // A latch counts as a wire only under the constants of the test, not under the user's.
        let is_latch = element.kind == StorageKind::Latch;
        let mode = if is_latch { &survey.capture } else { &survey.shift };

        let mut require = |rule, control: StorageControl, signal: Signal, level: bool| {
            if mode.value(signal) == Some(level) {
                return;
            }
            let pins = control.forcing_pins(survey, element.cell, level).unwrap_or_default();
            for hold in Hold::of_pins(survey, element.cell, &pins) {
                if !hold.is_met_in(mode) {
                    let source = survey.source_net(hold.net);
                    by_rule_and_source.entry((rule, source)).or_default().push(hold);
                }
            }
        };
        require(Rule::AsynchronousControl, StorageControl::Reset, element.reset, false);
        require(Rule::AsynchronousControl, StorageControl::Set, element.set, false);
        if is_latch {
            require(Rule::Latch, StorageControl::Enable, element.clock, true);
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

/// The pins that would hold a clock gate open, unless the gate is open already or no pins can open
/// it. That is the gate's test pin if it has one, and else its enable.
pub(super) fn on_clock_gate(survey: &Survey, gate: &Element) -> Option<MissingHolds> {
    let CellKind::Instance(instance) = &survey.design.netlist[gate.cell].kind else { return None };
    let kind = &survey.design.library[instance.cell];
    let storage = kind.storage()?;
    let (clock, _) = storage.clock.as_literal()?;
    let (output, function) = gated_output(kind, clock)?;

    let opening_state =
        [true, false].into_iter().find(|&high| passes(function, clock, &[], Some(high)))?;
    if survey.shift.value(gate.next) == Some(opening_state) {
        return None;
    }

    // The test pin of some gates acts behind the latch, and opens the gate whatever that stores.
    let test_pin = kind.pin_for(Purpose::GateTest);
    let test_levels =
        test_pin.into_iter().flat_map(|pin| [true, false].map(|high| PinLevel { pin, high }));
    let overriding =
        test_levels.map(|level| vec![level]).find(|held| passes(function, clock, held, None));
    let pins = overriding.or_else(|| forcing_pins(&storage.next, opening_state, test_pin))?;

    let mut holds = Hold::of_pins(survey, gate.cell, &pins);
    holds.retain(|hold| !hold.is_met_in(&survey.shift));
    let net = instance.nets[output];
    (!holds.is_empty()).then(|| MissingHolds {
        rule: Rule::ClockGate,
        net,
        cells: vec![gate.cell],
        holds,
    })
}

/// The number and the function of the output through which a clock gate passes its pin `clock`.
fn gated_output(kind: &LibraryCell, clock: usize) -> Option<(usize, &Function)> {
    let functions = kind.pins.iter().map(|pin| pin.function.as_ref()).enumerate();
    let mut outputs = functions.filter_map(|(number, function)| Some((number, function?)));
    outputs
        .find(|(_, function)| function.pins().contains(&clock) && function.0.contains(&Term::State))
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
            enables.extend(Enable::of(survey, cell, output as usize));
        }
    }

    // A driver that cannot be held may be on, so then all the others are held off.
    let unholdable_drivers = cells.len() - enables.len();
    let keeps_first_on = unholdable_drivers == 0 && !reaches_port(survey, connectivity, bus);
    let mut holds = Vec::new();
    for (position, enable) in enables.into_iter().enumerate() {
        let stays_on = keeps_first_on && position == 0;
        let wanted = if stays_on { enable.on } else { enable.off };
        holds.extend(wanted.into_iter().filter(|hold| !hold.is_met_in(&survey.shift)));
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

/// The holds that switch one tri-state driver on, and those that switch it off.
struct Enable {
    on: Vec<Hold>,
    off: Vec<Hold>,
}

impl Enable {
    /// The enable of a cell's tri-state output, if it has one that a repair may hold.
    fn of(survey: &Survey, id: CellId, output: usize) -> Option<Self> {
        let cell = &survey.design.netlist[id];
        let holds = |is_on: bool| {
            let pins = match &cell.kind {
                CellKind::Gate(gate) if gate.kind == GateKind::Tristate => {
                    vec![PinLevel { pin: TRISTATE_ENABLE_PIN, high: is_on }]
                }
                CellKind::Instance(instance) => {
                    let output = &survey.design.library[instance.cell].pins[output];
                    forcing_pins(output.floats_when.as_ref()?, !is_on, None)?
                }
                _ => return None,
            };
            Some(Hold::of_pins(survey, id, &pins))
        };
        if cell.dont_touch {
            return None;
        }
        Some(Self { on: holds(true)?, off: holds(false)? })
    }
}

/// One violation for each group of pins that test mode does not hold.
pub(super) fn violations(survey: &Survey, missing: &[MissingHolds]) -> Vec<Violation> {
    missing.iter().filter_map(|missing| violation(survey, missing)).collect()
}

fn violation(survey: &Survey, missing: &MissingHolds) -> Option<Violation> {
    let CellNames { first, all } = survey.name_cells(missing.cells.iter().copied())?;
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
