//! The compact form that fault simulation runs on: two-input gates in one array.
//!
//! Every gate is an AND or an XOR, and each of its inputs may be inverted. The nodes are in
//! topological order, so one pass through the array evaluates the circuit.

use bistro_logic::Literal;
use cranelift_entity::{EntityRef, entity_impl};
use pulp::Simd;

use crate::lanes::{Lanes, Vector};

/// A node of a [`Circuit`]. Node 0 is the constant 0. The sources follow it, and then the gates,
/// each after its inputs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GateId(u32);
entity_impl!(GateId, "g");

/// A node of a [`Circuit`], inverted or not.
pub(crate) type Input = Literal<GateId>;

/// An AND or an XOR of two inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gate {
    pub(crate) inputs: [Input; 2],
    /// Whether the gate is an XOR.
    pub(crate) xor: bool,
    /// Whether the gate is an output of the circuit. Such a gate is a buffer with no readers.
    pub(crate) is_output: bool,
    /// Whether the gate is an output or drives one, so that any change of its value is seen.
    pub(crate) is_observed: bool,
}

impl Gate {
    /// An AND of two inputs that is not observed.
    pub(crate) fn and(inputs: [Input; 2]) -> Self {
        Self { inputs, xor: false, is_output: false, is_observed: false }
    }

    /// The side input of a pin: the line that must be 1 for a change on that pin to pass the gate.
    pub(crate) fn side(self, pin: usize) -> Input {
        if self.xor { Input::TRUE } else { self.inputs[1 - pin] }
    }

    /// The side input of the pin that reads `node`.
    pub(crate) fn side_of(self, node: GateId) -> Input {
        self.side(usize::from(self.inputs[1].node() == node))
    }
}

/// Where a fault lies in a [`Circuit`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Location {
    /// The first node that the fault changes.
    pub(crate) node: GateId,
    /// The input pin of that node on which the fault lies, or `None` for the node's output.
    pub(crate) pin: Option<u8>,
    /// The line that is 1 in a good circuit exactly when the fault gives its site a wrong value.
    pub(crate) excited: Input,
    /// For a transition fault, the line that is 1 if the site had the faulty value in the cycle
    /// before. For a stuck-at fault, the constant 1.
    pub(crate) launched: Input,
}

impl Location {
    /// The value at which the faulty pin or output is stuck. `gate` is at the fault's node.
    pub(crate) fn stuck_at(self, gate: Gate) -> bool {
        self.excited.is_inverted()
            ^ self.pin.is_some_and(|pin| gate.inputs[usize::from(pin)].is_inverted())
    }

    /// The line that must be 1 for the fault to pass `gate`, which is the gate at its node.
    #[inline(always)]
    pub(crate) fn side(self, gate: Gate) -> Input {
        self.pin.map_or(Input::TRUE, |pin| gate.side(pin.into()))
    }
}

/// Combinational logic with its faults, compiled for simulation.
///
/// A *source* is an input of that logic, to which each pattern gives one bit.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// One gate for each node. Those of the constant and the sources are never evaluated.
    pub(crate) gates: Vec<Gate>,
    /// The number of sources.
    pub(crate) sources: usize,
    pub(crate) outputs: Vec<GateId>,
    /// For each node, where its readers start in `readers`. One more entry marks the end.
    pub(super) reader_starts: Vec<u32>,
    pub(super) readers: Vec<GateId>,
    /// For each fault, where it lies, or `None` if no path leads from it to an output.
    pub(crate) locations: Vec<Option<Location>>,
    /// If the faults act in both cycles of a double capture, where each lies in the first cycle.
    /// Otherwise the list is empty.
    pub(crate) first_cycle_locations: Vec<Option<Location>>,
}

impl Circuit {
    /// The number of bits in a pattern.
    pub fn sources(&self) -> usize {
        self.sources
    }

    /// The number of faults.
    pub fn faults(&self) -> usize {
        self.locations.len()
    }

    /// The node of a source.
    pub(crate) fn source(&self, source: usize) -> GateId {
        GateId::new(1 + source)
    }

    /// The index of the first node that is neither the constant nor a source.
    #[inline(always)]
    pub(crate) fn first_gate(&self) -> usize {
        1 + self.sources
    }

    /// Whether any gate reads a source.
    pub(crate) fn reads_source(&self, source: usize) -> bool {
        !self.readers(self.source(source)).is_empty()
    }

    /// The gates that read a node, in ascending order. A gate is listed once for each pin.
    #[inline(always)]
    pub(crate) fn readers(&self, node: GateId) -> &[GateId] {
        let start = self.reader_starts[node.index()] as usize;
        let end = self.reader_starts[node.index() + 1] as usize;
        &self.readers[start..end]
    }
}

/// The evaluation of gates. `values` has the lanes of every node of a circuit.
impl<S: Simd> Vector<S> {
    /// The values of a gate's input.
    #[inline(always)]
    pub(crate) fn read(simd: S, values: &[Lanes], input: Input) -> Self {
        Self::new(simd, values[input.index()]) ^ Self::splat(simd, input.mask())
    }

    /// The values of a gate's output.
    #[inline(always)]
    pub(crate) fn evaluate(simd: S, values: &[Lanes], gate: Gate) -> Self {
        let a = Self::read(simd, values, gate.inputs[0]);
        let b = Self::read(simd, values, gate.inputs[1]);
        // a XOR b equals (a AND b) XOR (a OR b), so no branch need tell the two kinds apart.
        (a & b) ^ ((a | b) & Self::all_if(simd, gate.xor))
    }
}
