//! Adds X-bounding cells: scan cells that exist only for the test, and have two jobs.
//!
//! - In test mode, a multiplexer gives the readers of an unknown net the cell's output instead. The
//!   same breaks a combinational loop.
//! - The cell captures the XOR of some nets that test mode has cut off from every other flip-flop
//!   and output, such as an internal reset or the inputs of a black box. So their logic stays
//!   tested.

use bistro_ir::{Connectivity, GateKind, NetId, Terminal};
use bistro_logic::network::NodeId;
use cranelift_entity::EntityRef;

use super::repairer::Repairer;
use super::unobserved::nets_to_observe;
use crate::rules::Survey;
use crate::rules::unknowns::{clock_tree, loops, x_sources};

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
        observed = nets_to_observe(survey, cut_off, loop_cuts.iter().map(|cut| cut.net));
        // A net may only repeat the clock, once its loop is broken. No cell can capture that.
        let in_clock_tree = clock_tree(survey, survey.planned_clock());
        observed.retain(|&net| !in_clock_tree[NodeId::from(net).index()]);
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
