//! Finds the nets that a test would not see unless an X-bounding cell captured them.
//!
//! These are the nets that a repair has cut off, such as an internal reset, and the nets that feed
//! an *opaque* cell: a black box, a flip-flop that is not scanned, or a latch that must be left
//! alone.

use std::collections::BTreeSet;

use bistro_ir::library::{Purpose, StorageKind};
use bistro_ir::{CellId, CellKind, Connectivity, Direction, NetId, Terminal};
use bistro_logic::network::{NodeId, Op};
use cranelift_entity::EntityRef;

use crate::rules::Survey;
use crate::rules::unknowns::unknown_driver;

/// The nets to capture, in ascending order. `cut_off` has the nets that other repairs cut off.
pub(super) fn nets_to_observe(
    survey: &Survey,
    cut_off: &[NetId],
    loop_cuts: impl Iterator<Item = NetId>,
) -> Vec<NetId> {
    // A reset has a whole tree of buffers, so only the root of that tree is captured.
    let roots = cut_off.iter().filter_map(|&net| survey.source(net.into())).map(|root| root.net);
    let mut nets: BTreeSet<NetId> = roots.filter(|&net| is_users_logic(survey, net)).collect();
    nets.extend(loop_cuts);

    let opaque_inputs = inputs_of_opaque_cells(survey);
    if !opaque_inputs.is_empty() {
        let connectivity = Connectivity::new(survey.design);
        let leads_to_clock = clock_cones(survey);
        let is_worth =
            |&net: &NetId| is_worth_observing(survey, &connectivity, &leads_to_clock, net);
        nets.extend(opaque_inputs.into_iter().filter(is_worth));
    }
    nets.into_iter().collect()
}

fn is_opaque(survey: &Survey, id: CellId) -> bool {
    let cell = &survey.design.netlist[id];
    let is_black_box = matches!(&cell.kind, CellKind::Instance(instance)
        if survey.design.library[instance.cell].is_black_box());
    let is_unscanned = survey.network.element_of(id).is_some_and(|element| {
        let cannot_be_opened = cell.dont_touch || element.kind == StorageKind::FlipFlop;
        cannot_be_opened && !survey.is_known_flip_flop(id)
    });
    is_black_box || is_unscanned
}

/// The nets on the inputs of opaque cells. Clock pins of library cells are left out.
fn inputs_of_opaque_cells(survey: &Survey) -> Vec<NetId> {
    let design = survey.design;
    let mut nets = Vec::new();
    for (_, cell) in design.netlist.cells().filter(|&(id, _)| is_opaque(survey, id)) {
        for (pin, direction, net) in cell.pins(&design.library) {
            let is_clock = matches!(&cell.kind, CellKind::Instance(instance)
                if design.library[instance.cell].pins[pin].purpose == Purpose::Clock);
            if direction == Direction::Input && !is_clock {
                nets.push(net);
            }
        }
    }
    nets
}

/// Whether capturing a net that feeds an opaque cell tests any more of the user's design. The net
/// itself is captured, and not its source, so that the buffers and inverters before it are tested.
fn is_worth_observing(
    survey: &Survey,
    connectivity: &Connectivity,
    leads_to_clock: &[bool],
    net: NetId,
) -> bool {
    let Some(source) = survey.source(net.into()).map(|source| source.net) else { return false };
    if is_users_logic(survey, source) {
        return true;
    }
    let is_constant = survey.capture.value(source.into()).is_some();
    if is_constant || leads_to_clock[NodeId::from(source).index()] {
        return false;
    }
    if survey.network[NodeId::from(source)].op == Op::Input {
        return true;
    }

    let Some(element) = survey.driver(source).and_then(|cell| survey.network.element_of(cell))
    else {
        return false;
    };
    if element.kind == StorageKind::ClockGate || unknown_driver(survey, source).is_some() {
        return false;
    }
    // The output of a scan cell is tested already if any ordinary logic reads it.
    let is_ordinary = |reader: &Terminal| match *reader {
        Terminal::Pin(cell, _) => !is_opaque(survey, cell),
        Terminal::Port(_) => true,
    };
    net != source || !connectivity.readers(net).iter().any(is_ordinary)
}

/// Marks the clocks that the constraints name, and all the logic that leads to the clock pin of a
/// flip-flop or a latch.
fn clock_cones(survey: &Survey) -> Vec<bool> {
    let network = survey.network;
    let netlist = &survey.design.netlist;
    let declared = survey.design.constraints.clocks.iter().flat_map(|clock| &clock.pins);
    let mut pending: Vec<NodeId> = declared.map(|&pin| netlist.net_of(pin).into()).collect();
    pending.extend(network.elements().iter().map(|element| element.clock.node()));

    let mut leads_to_clock = vec![false; network.nodes().len()];
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut leads_to_clock[node.index()], true) {
            pending.extend(network.fanins(node).iter().map(|fanin| fanin.node()));
        }
    }
    leads_to_clock
}

/// Whether a gate of the user's computes a net.
fn is_users_logic(survey: &Survey, net: NetId) -> bool {
    let node = &survey.network[NodeId::from(net)];
    node.user
        && node.op != Op::Zero
        && unknown_driver(survey, net).is_none()
        && node.owner.is_some_and(|cell| survey.network.element_of(cell).is_none())
}
