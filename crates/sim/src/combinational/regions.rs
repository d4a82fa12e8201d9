//! The fan-out-free regions of a circuit, and its faults arranged by region.
//!
//! A *stem* is a node that has several readers, or none. From any other node, exactly one path
//! leads to the next stem. The nodes that lead to one stem form its fan-out-free region. A fault in
//! the region can affect the rest of the circuit only by flipping the stem, so one propagation
//! from the stem serves all the region's faults.

use cranelift_entity::EntityRef;

use crate::circuit::{Circuit, GateId, Input};

/// The step from a node with one reader towards the stem of its region.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) reader: GateId,
    /// The line that must be 1 for a change to pass the reader.
    pub(super) side: Input,
}

/// A fault as the kernel needs it. It changes `node` when `excited`, `side` and `launched` are 1.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// The fault's index in the circuit's fault list.
    pub(super) fault: u32,
    pub(super) excited: Input,
    pub(super) side: Input,
    pub(super) launched: Input,
    pub(super) node: GateId,
    /// The stem of the region that `node` is in.
    pub(super) stem: GateId,
}

pub(super) struct Regions {
    /// For each node, the step towards its stem. A stem's own step is never used.
    pub(super) steps: Vec<Step>,
    /// The faults that have a path to an output, ordered by stem.
    pub(super) targets: Vec<Target>,
}

impl Regions {
    pub(super) fn new(circuit: &Circuit) -> Self {
        let mut stems: Vec<GateId> = (0..circuit.gates.len()).map(GateId::new).collect();
        let mut steps: Vec<Step> =
            stems.iter().map(|&reader| Step { reader, side: Input::TRUE }).collect();
        for node in (0..stems.len()).rev().map(GateId::new) {
            if let [reader] = *circuit.readers(node) {
                let side = circuit.gates[reader.index()].side_of(node);
                steps[node.index()] = Step { reader, side };
                stems[node.index()] = stems[reader.index()];
            }
        }
        Self { steps, targets: targets_by_stem(circuit, &stems) }
    }
}

/// Lists the faults in the order of their stems. `stems` has the stem of each node.
///
/// This is a counting sort, because a comparison sort would take a twentieth of a short run.
fn targets_by_stem(circuit: &Circuit, stems: &[GateId]) -> Vec<Target> {
    let mut starts = vec![0u32; stems.len() + 1];
    for location in circuit.locations.iter().flatten() {
        starts[stems[location.node.index()].index() + 1] += 1;
    }
    for stem in 0..stems.len() {
        starts[stem + 1] += starts[stem];
    }

    let placeholder = Target {
        fault: 0,
        excited: Input::FALSE,
        side: Input::FALSE,
        launched: Input::FALSE,
        node: stems[0],
        stem: stems[0],
    };
    let mut targets = vec![placeholder; starts[stems.len()] as usize];
    for (fault, location) in (0..).zip(&circuit.locations) {
        let Some(location) = location else { continue };
        let stem = stems[location.node.index()];
        let place = &mut starts[stem.index()];
        targets[*place as usize] = Target {
            fault,
            excited: location.excited,
            side: location.side(circuit.gates[location.node.index()]),
            launched: location.launched,
            node: location.node,
            stem,
        };
        *place += 1;
    }
    targets
}
