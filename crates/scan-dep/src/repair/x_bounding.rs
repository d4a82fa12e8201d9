//! Adds X-bounding cells: scan cells that exist only for the test, and have two jobs.
//!
//! - In test mode, a multiplexer gives the readers of an unknown net the cell's output instead. The
//!   same breaks a combinational loop.
//! - The cell captures the XOR of some nets that test mode has cut off from every other flip-flop
//!   and output, such as an internal reset or the inputs of a black box. So their logic stays
//!   tested.

use std::collections::BTreeSet;

use bistro_ir::library::{Purpose, StorageKind};
use bistro_ir::{CellKind, Connectivity, Direction, GateKind, NetId, Terminal};
use bistro_logic::network::{NodeId, Op};

use super::repairer::Repairer;
use crate::rules::Survey;
use crate::rules::unknowns::{loops, unknown_driver, x_sources};

/// The most nets whose XOR one cell captures. More would save flip-flops, but make it likelier that
/// two errors cancel.
const MOST_NETS_PER_CELL: usize = 8;

/// An X-bounding cell, whose data net has no driver until all the cells are known.
struct BoundingCell {
    data: NetId,
    output: NetId,
}

/// A net at which a combinational loop is to be broken.
struct LoopCut {
    net: NetId,
    /// The pins of cells that read the net. An output port keeps the net itself.
    readers: Vec<Terminal>,
}

/// Breaks the combinational loops, bounds the unknown nets, and observes the logic that is cut off.
/// `cut_off` has the nets that the other repairs cut off.
pub(super) fn insert(repairer: &mut Repairer, cut_off: &[NetId]) {
    let mut cells = Vec::new();
    let loop_cuts = repairer.survey(loop_cuts);
    for cut in &loop_cuts {
        cells.push(bound(repairer, cut.net, &cut.readers));
    }

    // The nets that are to be observed must be free of unknown values too.
    let mut observed = Vec::new();
    let sources = repairer.survey(|survey| {
        observed = nets_to_observe(survey, cut_off, &loop_cuts);
        x_sources(survey, survey.planned_clock(), &observed)
    });
    for source in &sources {
        cells.push(bound(repairer, source.net, &source.readers));
    }

    while cells.len() * MOST_NETS_PER_CELL < observed.len() {
        cells.push(add_cell(repairer));
    }
    observe(repairer, &cells, &observed);
}

fn loop_cuts(survey: &Survey) -> Vec<LoopCut> {
    let connectivity = Connectivity::new(survey.design);
    let cut_at = |net| {
        let readers = connectivity.readers(net).iter().copied();
        let pins = readers.filter(|reader| matches!(reader, Terminal::Pin(..)));
        LoopCut { net, readers: pins.collect() }
    };
    loops(survey).into_iter().map(cut_at).collect()
}

/// The nets that X-bounding cells are to capture, in ascending order. Each is the output of logic
/// that a test would not see otherwise, traced back through any buffers and inverters.
fn nets_to_observe(survey: &Survey, cut_off: &[NetId], loop_cuts: &[LoopCut]) -> Vec<NetId> {
    let unobserved = cut_off.iter().copied().chain(inputs_of_opaque_cells(survey));
    let mut nets: BTreeSet<NetId> = unobserved
        .filter_map(|net| survey.source(net.into()))
        .map(|source| source.net)
        .filter(|&net| is_users_logic(survey, net))
        .collect();
    nets.extend(loop_cuts.iter().map(|cut| cut.net));
    nets.into_iter().collect()
}

/// The inputs of the cells that a test cannot see through: black boxes, flip-flops that are not
/// scanned, and latches that must be left alone. Clock pins of library cells are left out.
fn inputs_of_opaque_cells(survey: &Survey) -> Vec<NetId> {
    let design = survey.design;
    let mut nets = Vec::new();
    for (id, cell) in design.netlist.cells() {
        let library_cell = match &cell.kind {
            CellKind::Instance(instance) => Some(&design.library[instance.cell]),
            _ => None,
        };
        let is_black_box = library_cell.is_some_and(|kind| kind.is_black_box());
        let is_unscanned = survey.network.element_of(id).is_some_and(|element| {
            let cannot_be_opened = cell.dont_touch || element.kind == StorageKind::FlipFlop;
            cannot_be_opened && !survey.is_known_flip_flop(id)
        });
        if !is_black_box && !is_unscanned {
            continue;
        }

        for (pin, direction, net) in cell.pins(&design.library) {
            let is_clock =
                library_cell.is_some_and(|kind| kind.pins[pin].purpose == Purpose::Clock);
            if direction == Direction::Input && !is_clock {
                nets.push(net);
            }
        }
    }
    nets
}

/// Whether a gate of the user's computes a net. Capturing any other net would test nothing new.
fn is_users_logic(survey: &Survey, net: NetId) -> bool {
    let node = &survey.network[NodeId::from(net)];
    node.user
        && node.op != Op::Zero
        && unknown_driver(survey, net).is_none()
        && node.owner.is_some_and(|cell| survey.network.element_of(cell).is_none())
}

/// Adds the flip-flop of an X-bounding cell. In the netlist, its nets are named `shadow`.
fn add_cell(repairer: &mut Repairer) -> BoundingCell {
    let clock = repairer.test_clock();
    let data = repairer.builder.net("shadow_in");
    let output = repairer.builder.net("shadow");
    repairer.builder.flip_flop(clock, data, output);
    BoundingCell { data, output }
}

/// Adds an X-bounding cell, whose output these readers of `net` see in test mode.
fn bound(repairer: &mut Repairer, net: NetId, readers: &[Terminal]) -> BoundingCell {
    let cell = add_cell(repairer);
    let test_mode = repairer.at_level_in_test_mode(true);
    let bounded = repairer.builder.mux(test_mode, net, cell.output);
    repairer.rewire(readers, bounded);
    cell
}

/// Drives the data of each cell with the XOR of its share of the nets.
///
/// The nets are dealt out in turn. So neighbours, which tend to share logic and to be wrong
/// together, go to different cells, where their errors cannot cancel.
fn observe(repairer: &mut Repairer, cells: &[BoundingCell], observed: &[NetId]) {
    for (position, cell) in cells.iter().enumerate() {
        let nets: Vec<NetId> =
            observed.iter().copied().skip(position).step_by(cells.len()).collect();
        if nets.is_empty() {
            // A cell with nothing to observe holds its value.
            repairer.builder.drive(cell.data, GateKind::Wire, &[cell.output]);
        } else {
            // The AND keeps the cell from toggling in normal mode.
            let test_mode = repairer.at_level_in_test_mode(true);
            let parity = repairer.builder.xor(&nets);
            repairer.builder.drive(cell.data, GateKind::And, &[test_mode, parity]);
        }
    }
}
