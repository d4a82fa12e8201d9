//! One capture: the user's logic between what a test sets and what it sees, with its faults.
//!
//! It is cut from the netlist as emitted. Test mode is held on and scan enable off, so the added
//! gates that these constants do not reduce to wires stay in the logic, though without faults.

mod collapse;
mod cone;
mod lower;
mod stored;
mod unroll;
mod view;

use bistro_ir::plan::{Line, Stumps};
use bistro_ir::{CellId, Design, Error, NetId, PortBit, Result, Terminal};
use bistro_logic::network::Network;

pub use view::test_view;

use self::cone::Cone;
use crate::circuit::{Site, Sketch, Wire};
use crate::{Circuit, Fault, Instructions, Model, Patterns};

/// The logic of one capture.
///
/// A pattern gives a bit to each input, then to each flip-flop. Where there are several capture
/// groups, it ends with the number of the group that captures, least significant bit first; a
/// number past the last group means the last. Under a double capture with inputs that change, their
/// values in the second cycle follow.
#[derive(Clone, Debug)]
pub struct Capture {
    pub(crate) sketch: Sketch,
    inputs: Vec<Line>,
    pub(crate) flip_flops: Vec<Captured>,
    /// The user's outputs that are known in test mode.
    pub(crate) outputs: Vec<(PortBit, Wire)>,
    faults: Vec<Fault>,
    pub(crate) sites: Vec<Site>,
    /// The nets that have faults and are known, ascending.
    pub(crate) lines: Vec<(NetId, Wire)>,
    /// The readers that have a buffer of their own, in the order of those.
    pub(crate) branches: Vec<(Terminal, Wire)>,
    /// The places among the flip-flops of those that partial scan leaves out, each after those it
    /// reads. The scan circuit takes them as loaded too, so what it proves redundant still is.
    pub(crate) unscanned: Vec<usize>,
    model: Model,
    pub(crate) groups: usize,
}

/// A flip-flop that a test loads and unloads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Captured {
    pub(crate) cell: CellId,
    pub(crate) loaded: Wire,
    /// What it holds between two capture cycles.
    pub(crate) launched: Option<Wire>,
    /// What it holds after the capture: still `loaded`, if its group is not clocked.
    pub(crate) response: Wire,
}

impl Capture {
    /// A capture under a tester's control, with its stuck-at faults. A design with no scan plan is
    /// taken as full scan.
    pub fn new(design: &Design) -> Result<Self> {
        Self::single(design, Model::Stuck)
    }

    /// Two captures in a row under a tester's control, with their transition faults.
    pub fn double(design: &Design, inputs_change: bool) -> Result<Self> {
        Ok(Self::single(design, Model::Transition)?.unroll(inputs_change))
    }

    /// [`Capture::new`] or [`Capture::double`], as the model needs.
    pub fn for_model(design: &Design, model: Model, inputs_change: bool) -> Result<Self> {
        if design.unscanned().is_some() {
            return Err(Error::new(
                "patterns cannot load the flip-flops that partial scan leaves out",
            )
            .remedy("use `bistro scan --select full`, or a self-test"));
        }
        match model {
            Model::Stuck if inputs_change => {
                Err(Error::usage("--launch-inputs is for transition faults")
                    .remedy("add --model transition"))
            }
            Model::Stuck => Self::new(design),
            Model::Transition => {
                if !inputs_change && design.flip_flops().next().is_none() {
                    tracing::warn!(
                        "with no flip-flops, only --launch-inputs can launch a transition"
                    );
                }
                Self::double(design, inputs_change)
            }
        }
    }

    fn single(design: &Design, model: Model) -> Result<Self> {
        let network = Network::new(design);
        lower::lower(&Cone::new(design, &network, &design.scan_levels(false), &[])?, model)
    }

    /// One capture cycle of a self-test, when the generator stands in for the inputs.
    pub(crate) fn during(design: &Design, stumps: &Stumps, model: Model) -> Result<Self> {
        let network = Network::new(design);
        let mut held = design.scan_levels(false);
        held.push((stumps.active, true));
        let driven: Vec<Line> = stumps.inputs.iter().map(|input| input.line).collect();
        lower::lower(&Cone::new(design, &network, &held, &driven)?, model)
    }

    /// A capture in which the logic reads these nets in place of the inputs' pins.
    pub(crate) fn isolated(design: &Design, inputs: &[Line]) -> Result<Self> {
        let network = Network::new(design);
        lower::lower(
            &Cone::new(design, &network, &design.scan_levels(false), inputs)?,
            Model::Stuck,
        )
    }

    /// The bits of a pattern that number its capture group.
    pub fn group_sources(&self) -> std::ops::Range<usize> {
        let first = self.inputs.len() + self.flip_flops.len();
        first..first + self.groups.next_power_of_two().ilog2() as usize
    }

    /// The capture group that a pattern clocks, given its bits.
    pub fn group_of(&self, bit: impl Fn(usize) -> bool) -> usize {
        self.group_sources()
            .rev()
            .fold(0, |number, source| number << 1 | usize::from(bit(source)))
            .min(self.groups - 1)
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
        self.circuit_with(&self.sites)
    }

    /// The circuit of a scan test with only these faults.
    pub(crate) fn circuit_with(&self, sites: &[Site]) -> Circuit {
        Circuit::compile(&self.sketch, &self.seen(), sites)
    }

    /// The outputs, and the responses of only the scanned flip-flops.
    pub(crate) fn scanned_out(&self) -> Vec<Wire> {
        let mut seen: Vec<Option<Wire>> = self.seen().into_iter().map(Some).collect();
        self.unscanned.iter().for_each(|place| seen[self.outputs.len() + place] = None);
        seen.into_iter().flatten().collect()
    }

    /// The source and the next value of each unscanned flip-flop.
    pub(crate) fn feedback(&self) -> Vec<(usize, Wire)> {
        self.unscanned
            .iter()
            .map(|&place| (self.inputs.len() + place, self.flip_flops[place].response))
            .collect()
    }

    /// The outputs, then the flip-flops' responses.
    pub(crate) fn seen(&self) -> Vec<Wire> {
        let outputs = self.outputs.iter().map(|output| output.1);
        outputs.chain(self.flip_flops.iter().map(|ff| ff.response)).collect()
    }

    /// The faults that these patterns detect only while the outputs of each group are not summed.
    pub fn hidden_by_sums(&self, groups: &[Vec<PortBit>], patterns: &dyn Patterns) -> usize {
        let mut sketch = self.sketch.clone();
        let sum = |group: &Vec<PortBit>| {
            let outputs = self.outputs.iter().filter(|output| group.contains(&output.0));
            sketch.xor(&Vec::from_iter(outputs.map(|output| output.1)))
        };
        let seen = Vec::from_iter(
            groups.iter().map(sum).chain(self.flip_flops.iter().map(|ff| ff.response)),
        );
        let [apart, summed] = [self.circuit(), Circuit::compile(&sketch, &seen, &self.sites)]
            .map(|circuit| circuit.grade(patterns, Instructions::Auto).detected());
        apart - summed
    }

    /// The inputs that some output or flip-flop depends on.
    pub fn used_inputs(&self) -> Vec<Line> {
        let circuit = self.circuit_with(&[]);
        let used = |source: &usize| !circuit.readers(circuit.source(*source)).is_empty();
        (0..self.inputs.len()).filter(used).map(|source| self.inputs[source]).collect()
    }
}
