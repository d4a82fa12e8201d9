//! The logic of a capture once it has been cut from the netlist, and the circuits made from it.

use std::ops::Range;

use bistro_ir::plan::Line;
use bistro_ir::{CellId, NetId, PortBit, Terminal};
use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, FaultSite, Feedback, LogicGraph, Wire};
use crate::faults::{Fault, Model};
use crate::lanes::Instructions;
use crate::patterns::Patterns;

/// The combinational logic between what a scan test sets and what it sees, with its faults.
///
/// A pattern for this logic has these bits, in order:
///
/// 1. One bit for each [input](Capture::inputs).
/// 2. One bit for each [flip-flop](Capture::flip_flops).
/// 3. If there are several capture groups, the number of the group that captures, least
///    significant bit first. A number past the last group means the last group.
/// 4. Under a double capture with inputs that change, each input's value in the second cycle.
#[derive(Clone, Debug)]
pub struct Capture {
    pub(crate) graph: LogicGraph,
    pub(super) inputs: Vec<Line>,
    pub(crate) flip_flops: Vec<CapturedFlipFlop>,
    /// The user's outputs that are known in test mode, each with its wire.
    pub(crate) outputs: Vec<(PortBit, Wire)>,
    pub(super) faults: Vec<Fault>,
    /// For each fault, where it lies in the graph.
    pub(crate) sites: Vec<FaultSite>,
    /// The nets that have faults and are known in test mode, in ascending order, with their wires.
    pub(crate) nets: Vec<(NetId, Wire)>,
    /// The readers of fan-out branches, each with the branch's buffer, in the order of the buffers.
    pub(crate) branches: Vec<(Terminal, Wire)>,
    /// The indices in `flip_flops` of those that partial scan leaves out. Each comes after the
    /// unscanned flip-flops that it reads.
    ///
    /// [`Capture::circuit`] treats these as scanned too. A fault that is redundant in that circuit
    /// is therefore redundant under partial scan as well.
    pub(crate) unscanned: Vec<usize>,
    pub(super) model: Model,
    /// The number of capture groups, which is at least 1.
    pub(crate) groups: usize,
    /// In the view of normal mode, the number of sources that stand for whatever is not
    /// combinational logic. They are the last sources.
    pub(super) free_sources: usize,
    /// In the view of normal mode, the wires that count as seen besides outputs and flip-flops.
    pub(super) sinks: Vec<Wire>,
}

/// A flip-flop that a test loads and unloads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CapturedFlipFlop {
    pub(crate) cell: CellId,
    /// The flip-flop's value after the load.
    pub(crate) loaded: Wire,
    /// The flip-flop's value between the two cycles of a double capture.
    pub(crate) launched: Option<Wire>,
    /// The flip-flop's value after the capture. That is still `loaded` if its capture group is not
    /// clocked.
    pub(crate) response: Wire,
}

impl Capture {
    /// The bits of a pattern that hold the number of its capture group.
    pub fn group_sources(&self) -> Range<usize> {
        let first = self.inputs.len() + self.flip_flops.len();
        first..first + self.groups.next_power_of_two().ilog2() as usize
    }

    /// The capture group that a pattern clocks. `bit` gives the pattern's bit for a source.
    pub fn group_of(&self, bit: impl Fn(usize) -> bool) -> usize {
        let highest_first = self.group_sources().rev();
        let number = highest_first.fold(0, |number, source| number << 1 | usize::from(bit(source)));
        number.min(self.groups - 1)
    }

    /// The user's inputs other than clocks, in declared order, with the nets that the logic reads.
    pub fn inputs(&self) -> &[Line] {
        &self.inputs
    }

    /// Whether a pin is one of the [inputs](Capture::inputs) to which a pattern gives a bit.
    pub(crate) fn is_data_input(&self, pin: PortBit) -> bool {
        self.inputs.binary_search_by_key(&pin, |line| line.pin).is_ok()
    }

    /// The flip-flops that a test loads, in declared order.
    pub fn flip_flops(&self) -> impl ExactSizeIterator<Item = CellId> {
        self.flip_flops.iter().map(|flip_flop| flip_flop.cell)
    }

    /// The index of each cell among the [flip-flops](Capture::flip_flops).
    pub(crate) fn flip_flop_places(&self) -> FxHashMap<CellId, usize> {
        self.flip_flops().zip(0..).collect()
    }

    /// The user's outputs that are known in test mode, in declared order.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = PortBit> {
        self.outputs.iter().map(|&(pin, _)| pin)
    }

    /// The fault model of the [faults](Capture::faults).
    pub(crate) fn model(&self) -> Model {
        self.model
    }

    /// The collapsed faults of the user's logic.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// The number of bits in a pattern.
    pub(crate) fn pattern_width(&self) -> usize {
        self.graph.sources as usize
    }

    /// The circuit of a scan test. Its outputs are the user's outputs, and then the flip-flops'
    /// responses.
    pub fn circuit(&self) -> Circuit {
        self.circuit_with(&self.sites)
    }

    /// The circuit of a scan test, with only these faults.
    pub(crate) fn circuit_with(&self, sites: &[FaultSite]) -> Circuit {
        let mut seen = self.responses();
        seen.extend(&self.sinks);
        Circuit::compile(&self.graph, &seen, sites)
    }

    /// The wires of the outputs, and then of all the flip-flops' responses.
    fn responses(&self) -> Vec<Wire> {
        let outputs = self.outputs.iter().map(|&(_, wire)| wire);
        outputs.chain(self.flip_flops.iter().map(|flip_flop| flip_flop.response)).collect()
    }

    /// The wires of the outputs, and then of the scanned flip-flops' responses.
    pub(crate) fn scanned_responses(&self) -> Vec<Wire> {
        let mut responses: Vec<Option<Wire>> = self.responses().into_iter().map(Some).collect();
        for place in &self.unscanned {
            responses[self.outputs.len() + place] = None;
        }
        responses.into_iter().flatten().collect()
    }

    /// The source and the next value of each unscanned flip-flop.
    pub(crate) fn feedback(&self) -> Vec<Feedback> {
        let feedback = |&place: &usize| Feedback {
            source: self.inputs.len() + place,
            next: self.flip_flops[place].response,
        };
        self.unscanned.iter().map(feedback).collect()
    }

    /// The number of faults that these patterns no longer detect if a test sees only the XOR of
    /// each group of outputs, and not the outputs themselves. The flip-flops are seen either way.
    pub fn hidden_by_sums(&self, groups: &[Vec<PortBit>], patterns: &dyn Patterns) -> usize {
        let mut graph = self.graph.clone();
        let mut observed = Vec::new();
        for group in groups {
            let members = self.outputs.iter().filter(|(pin, _)| group.contains(pin));
            let wires: Vec<Wire> = members.map(|&(_, wire)| wire).collect();
            observed.push(graph.xor(&wires));
        }
        observed.extend(self.flip_flops.iter().map(|flip_flop| flip_flop.response));

        let detected = |circuit: Circuit| circuit.grade(patterns, Instructions::Auto).detected();
        detected(self.circuit()) - detected(Circuit::compile(&graph, &observed, &self.sites))
    }

    /// The inputs that some output or flip-flop depends on.
    pub fn used_inputs(&self) -> Vec<Line> {
        let circuit = self.circuit_with(&[]);
        let used = (0..self.inputs.len()).filter(|&source| circuit.reads_source(source));
        used.map(|source| self.inputs[source]).collect()
    }
}
