//! The fan-out-free regions of a circuit, and its faults arranged by region.

use cranelift_entity::EntityRef;

use crate::Circuit;
use crate::circuit::{GateId, Input};

/// The way from a node with one reader towards the stem of its region.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) reader: GateId,
    /// What must be 1 for a change to pass the reader.
    pub(super) side: Input,
}

/// A fault as the kernel needs it.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) fault: u32,
    /// The fault changes `node` when these three are 1.
    pub(super) excited: Input,
    pub(super) side: Input,
    pub(super) launched: Input,
    pub(super) node: GateId,
    pub(super) stem: GateId,
}

pub(super) struct Regions {
    pub(super) steps: Vec<Step>,
    /// The faults that have a path to an output, ordered by stem.
    pub(super) targets: Vec<Target>,
}

impl Regions {
    pub(super) fn new(circuit: &Circuit) -> Self {
        let mut stems: Vec<GateId> = (0..circuit.gates.len()).map(GateId::new).collect();
        let mut steps: Vec<Step> =
            stems.iter().map(|&reader| Step { reader, side: Input::TRUE }).collect();
        for node in (0..stems.len()).rev() {
            if let [reader] = *circuit.readers(GateId::new(node)) {
                let gate = circuit.gates[reader.index()];
                let pin = usize::from(gate.inputs[1].index() == node);
                (steps[node], stems[node]) =
                    (Step { reader, side: gate.side(pin) }, stems[reader.index()]);
            }
        }
        let located = (0..).zip(&circuit.locations).filter_map(|(fault, at)| Some((fault, (*at)?)));
        let unsorted = located.map(|(fault, at)| Target {
            fault,
            excited: at.excited,
            launched: at.launched,
            side: at.pin.map_or(Input::TRUE, |pin| circuit.gates[at.node.index()].side(pin.into())),
            node: at.node,
            stem: stems[at.node.index()],
        });
        // A counting sort, since a comparison sort would be a twentieth of a short run.
        let mut starts = vec![0u32; stems.len() + 1];
        circuit
            .locations
            .iter()
            .flatten()
            .for_each(|at| starts[stems[at.node.index()].index() + 1] += 1);
        (0..stems.len()).for_each(|stem| starts[stem + 1] += starts[stem]);
        let blank = Target {
            fault: 0,
            excited: Input::FALSE,
            side: Input::FALSE,
            launched: Input::FALSE,
            node: stems[0],
            stem: stems[0],
        };
        let mut targets = vec![blank; starts[stems.len()] as usize];
        for target in unsorted {
            let place = &mut starts[target.stem.index()];
            targets[*place as usize] = target;
            *place += 1;
        }
        Self { steps, targets }
    }
}
