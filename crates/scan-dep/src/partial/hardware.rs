//! The hardware of the flip-flops that partial scan leaves out: a clock gate that stops them while
//! the chains shift, and gates that initialise those that read themselves.

use std::collections::BTreeMap;

use bistro_ir::library::Purpose;
use bistro_ir::plan::Line;
use bistro_ir::{Builder, CellId, CellKind, Design, NetId, Role, Terminal};
use bistro_logic::StoragePins;

use crate::pins::DATA_PIN;
use crate::plan::{scan_enable, test_mode};
use crate::rules::Survey;

/// The pin that a flip-flop stores in every cycle.
pub(super) struct DataPin {
    number: usize,
    pub(super) net: NetId,
}

/// The data pin of a flip-flop that may be left out of the chains.
///
/// That is a flip-flop of the user's that stores one pin in every cycle. One with an enable, or
/// with scan pins, is always scanned.
pub(super) fn data_pin(design: &Design, id: CellId) -> Option<DataPin> {
    let cell = &design.netlist[id];
    if cell.role != Role::User {
        return None;
    }
    let number = match &cell.kind {
        CellKind::FlipFlop(flip_flop) => flip_flop.scan.is_none().then_some(DATA_PIN)?,
        CellKind::Instance(instance) => {
            let kind = &design.library[instance.cell];
            let load = StoragePins::of(kind)?.load;
            let is_plain = load.hold.is_empty() && kind.pin_for(Purpose::ScanIn).is_none();
            is_plain.then_some(load.pin)?
        }
        CellKind::Gate(_) | CellKind::Latch(_) => return None,
    };
    Some(DataPin { number, net: cell.net(number)? })
}

/// One edge of one net of a clock tree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ClockEdge {
    net: NetId,
    rising: bool,
}

/// The clock pins of some flip-flops, grouped by the net and the edge that they take.
pub(super) fn clock_loads(survey: &Survey, cells: &[CellId]) -> BTreeMap<ClockEdge, Vec<Terminal>> {
    let mut loads: BTreeMap<ClockEdge, Vec<Terminal>> = BTreeMap::new();
    for pin in cells.iter().filter_map(|&cell| survey.clock_pin(cell)) {
        let control = pin.control;
        let edge = ClockEdge { net: control.net, rising: control.active_high };
        loads.entry(edge).or_default().push(pin.terminal);
    }
    loads
}

/// Stops the clock of these pins while the chains shift. Each net is gated where it is, so that the
/// flip-flops keep their places in the clock tree.
pub(super) fn stop_while_shifting(
    builder: &mut Builder,
    test_clock: NetId,
    loads: BTreeMap<ClockEdge, Vec<Terminal>>,
) {
    let shifting = scan_enable(builder);
    let test_mode = test_mode(builder);
    // The latch lets the gates switch only while the clock is idle, so they cannot glitch.
    let latched = builder.hold_while_high("unscanned_stopped", test_clock, shifting);
    let stopped = builder.and(&[test_mode, latched]);
    let runs = builder.not(stopped);

    for (ClockEdge { net, rising }, pins) in loads {
        let gated = if rising { builder.and(&[net, runs]) } else { builder.or(&[net, stopped]) };
        for pin in pins {
            builder.design_mut().netlist.connect(pin, gated);
        }
    }
}

/// Adds an input that forces the data pins of these flip-flops to 0, unless there are no
/// flip-flops.
pub(super) fn add_initialisation(builder: &mut Builder, cells: &[CellId]) -> Option<Line> {
    if cells.is_empty() {
        return None;
    }
    let initialise = builder.input("initialise");
    let passes = builder.not(initialise.net);
    for &cell in cells {
        if let Some(data) = data_pin(builder.design(), cell) {
            let gated = builder.and(&[data.net, passes]);
            builder.design_mut().netlist[cell].connect(data.number, gated);
        }
    }
    Some(initialise)
}
