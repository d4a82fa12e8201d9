//! Says which faults a capture is to have: its own, or those of a list that was made elsewhere.

use bistro_ir::plan::Line;
use bistro_ir::{CellId, Design, NetId, Terminal};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::faults::Fault;

/// Where the faults of a capture come from.
#[derive(Clone, Copy)]
pub(crate) enum Listing<'a> {
    /// The capture lists the collapsed faults of the cells whose role is the user's.
    Own,
    /// The capture gets these faults, in this order, whatever the roles of the cells are. A fault
    /// on a line that the capture does not use stays in the list, and has no test.
    Given(&'a [Fault]),
}

/// The lines on which the faults of a given list lie.
pub(super) struct GivenLines {
    /// The list. A fault on an isolated input has been moved to the net that replaces that input.
    pub(super) faults: Vec<Fault>,
    pub(super) stems: FxHashSet<NetId>,
    pub(super) branches: FxHashSet<Terminal>,
    /// The cells that have a fault on some input pin.
    pub(super) cells: FxHashSet<CellId>,
}

impl GivenLines {
    /// `inputs` has the net from which the logic reads each input.
    pub(super) fn new(design: &Design, inputs: &[Line], faults: &[Fault]) -> Self {
        let replacements: FxHashMap<NetId, NetId> =
            inputs.iter().map(|line| (design.netlist.net_of(line.pin), line.net)).collect();
        let mut lines = Self {
            faults: faults.to_vec(),
            stems: FxHashSet::default(),
            branches: FxHashSet::default(),
            cells: FxHashSet::default(),
        };
        for fault in &mut lines.faults {
            let Some(reader) = fault.reader else {
                fault.net = replacements.get(&fault.net).copied().unwrap_or(fault.net);
                lines.stems.insert(fault.net);
                continue;
            };
            lines.branches.insert(reader);
            if let Terminal::Pin(cell, _) = reader {
                lines.cells.insert(cell);
            }
        }
        lines
    }
}
