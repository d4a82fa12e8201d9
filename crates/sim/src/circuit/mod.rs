//! The compact form that fault simulation runs on: two-input gates in one array.

mod compile;
mod sketch;

use bistro_logic::Literal;
use cranelift_entity::{EntityRef, entity_impl};

pub(crate) use sketch::{Before, Part, Site, Sketch, Wire};

/// A node of a [`Circuit`]: the constant, then the sources, then the gates, each after its inputs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GateId(u32);
entity_impl!(GateId, "g");

/// A node of a [`Circuit`], inverted or not.
pub(crate) type Input = Literal<GateId>;

/// An AND or an exclusive OR of two inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gate {
    /// Its inputs.
    pub(crate) inputs: [Input; 2],
    /// Whether it is an exclusive OR.
    pub(crate) xor: bool,
    /// Whether a tester sees it. Such a gate has no readers.
    pub(crate) observed: bool,
    /// Whether it is observed or is read by a gate that is, so that any change of it shows.
    pub(crate) shows: bool,
}

impl Gate {
    /// What must be 1 for a change on this pin to pass.
    pub(crate) fn side(self, pin: usize) -> Input {
        if self.xor { Input::TRUE } else { self.inputs[1 - pin] }
    }
}

/// Where a fault lies in a [`Circuit`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Location {
    /// The first node that it changes.
    pub(crate) node: GateId,
    /// The input of that node on which it lies, or none for the node's output.
    pub(crate) pin: Option<u8>,
    /// What is 1 in a good circuit exactly when the faulty line has the wrong value.
    pub(crate) excited: Input,
    /// What must be 1 besides: for a transition fault, that the line had the other value before.
    pub(crate) launched: Input,
}

impl Location {
    /// The faulty value of its pin of `gate`, or of the gate's output.
    pub(crate) fn stuck_at(self, gate: Gate) -> bool {
        self.excited.is_inverted()
            ^ self.pin.is_some_and(|pin| gate.inputs[usize::from(pin)].is_inverted())
    }
}

/// Combinational logic with its faults.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// One for each node; those of the constant and the sources are never evaluated.
    pub(crate) gates: Vec<Gate>,
    pub(crate) sources: usize,
    pub(crate) outputs: Vec<GateId>,
    reader_starts: Vec<u32>,
    readers: Vec<GateId>,
    /// For each fault, where it lies, unless no path leads from it to an output.
    pub(crate) locations: Vec<Option<Location>>,
    /// Empty unless the faults act in two capture cycles. Then, where each lies in the first.
    pub(crate) earlier: Vec<Option<Location>>,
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

    /// The gates that read a node, once for each pin.
    #[inline(always)]
    pub(crate) fn readers(&self, node: GateId) -> &[GateId] {
        &self.readers[self.reader_starts[node.index()] as usize
            ..self.reader_starts[node.index() + 1] as usize]
    }
}
