//! One capture: the user's logic between what a test sets and what it sees, with its faults.
//!
//! It is cut from the netlist as emitted. Test mode is held on and scan enable off, so the added
//! gates that these constants do not reduce to wires stay in the logic, though without faults.

mod collapse;
mod cone;
mod lower;
mod view;

use bistro_ir::plan::{Line, Stumps};
use bistro_ir::{CellId, Design, PortBit, Result};
use bistro_logic::network::Network;

pub use view::test_view;

use self::cone::Cone;
use crate::circuit::{Sketch, Wire};
use crate::{Circuit, Fault};

/// The logic of one capture.
///
/// A pattern gives a bit to each input, then to each flip-flop. Where there are several capture
/// groups, it ends with the number of the group that captures, least significant bit first; a
/// number past the last group means the last.
#[derive(Clone, Debug)]
pub struct Capture {
    pub(crate) sketch: Sketch,
    inputs: Vec<Line>,
    pub(crate) flip_flops: Vec<Captured>,
    /// The user's outputs that are known in test mode.
    pub(crate) outputs: Vec<(PortBit, Wire)>,
    faults: Vec<Fault>,
    /// For each fault, the wire that it holds at 0.
    pub(crate) held: Vec<Wire>,
    pub(crate) groups: usize,
}

/// A flip-flop that a test loads and unloads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Captured {
    pub(crate) cell: CellId,
    pub(crate) loaded: Wire,
    /// What it holds after the capture: still `loaded`, if its group is not clocked.
    pub(crate) response: Wire,
}

impl Capture {
    /// A capture under a tester's control. A design with no scan plan is taken as full scan.
    pub fn new(design: &Design) -> Result<Self> {
        let network = Network::new(design);
        lower::lower(&Cone::new(design, &network, &design.scan_levels(false), &[])?)
    }

    /// A capture during a self-test, when the generator stands in for the inputs.
    pub(crate) fn during(design: &Design, stumps: &Stumps) -> Result<Self> {
        let network = Network::new(design);
        let mut held = design.scan_levels(false);
        held.push((stumps.active, true));
        let driven: Vec<Line> = stumps.inputs.iter().map(|input| input.line).collect();
        lower::lower(&Cone::new(design, &network, &held, &driven)?)
    }

    /// The user's inputs but for clocks, in declared order, with the nets that the logic reads.
    pub fn inputs(&self) -> &[Line] {
        &self.inputs
    }

    /// The flip-flops that a test loads, in declared order.
    pub fn flip_flops(&self) -> impl ExactSizeIterator<Item = CellId> {
        self.flip_flops.iter().map(|captured| captured.cell)
    }

    /// The user's outputs that are known in test mode, in declared order.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = PortBit> {
        self.outputs.iter().map(|output| output.0)
    }

    /// The collapsed faults of the user's logic.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// The circuit of a scan test. Its outputs are the user's, then the flip-flops' responses.
    pub fn circuit(&self) -> Circuit {
        self.circuit_with(self.held.iter().copied())
    }

    /// The circuit of a scan test with only these faults.
    pub(crate) fn circuit_with(&self, held: impl Iterator<Item = Wire>) -> Circuit {
        let outputs = self.outputs.iter().map(|output| output.1);
        let seen: Vec<Wire> = outputs.chain(self.flip_flops.iter().map(|ff| ff.response)).collect();
        Circuit::compile(&self.sketch, &seen, held)
    }

    /// The inputs that some output or flip-flop depends on.
    pub fn used_inputs(&self) -> Vec<Line> {
        let circuit = self.circuit_with(std::iter::empty());
        let used = |source: &usize| !circuit.readers(circuit.source(*source)).is_empty();
        (0..self.inputs.len()).filter(used).map(|source| self.inputs[source]).collect()
    }
}
