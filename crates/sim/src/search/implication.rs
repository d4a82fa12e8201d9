//! Three-valued values of the good circuit, implied forwards and backwards, with an undo trail.

use cranelift_entity::EntityRef;

use crate::Circuit;
use crate::circuit::{GateId, Input};

/// Two requirements contradict each other: at this gate, or else directly.
pub(super) struct Conflict(pub(super) Option<GateId>);

/// Why a node has its value.
#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    /// Its place in the trail, counted from 1.
    pub(super) place: u32,
    /// The gate that implied it, unless it was required.
    pub(super) gate: Option<GateId>,
}

const UNKNOWN: u8 = 2;

pub(super) struct Implications<'a> {
    circuit: &'a Circuit,
    /// 0, 1 or [`UNKNOWN`], by node.
    values: Vec<u8>,
    pub(super) origins: Vec<Origin>,
    /// What has been made 1, in order.
    pub(super) trail: Vec<Input>,
    /// How much of the trail has been followed up.
    head: usize,
    /// The gates looked at so far.
    pub(super) work: usize,
}

impl<'a> Implications<'a> {
    /// Only what the constants imply is known.
    pub(super) fn new(circuit: &'a Circuit) -> Self {
        let mut implications = Self {
            circuit,
            values: vec![UNKNOWN; circuit.gates.len()],
            origins: vec![Origin::default(); circuit.gates.len()],
            trail: Vec::new(),
            head: 0,
            work: 0,
        };
        implications.values[0] = 0;
        // Nothing is required yet, so nothing can conflict.
        (1 + circuit.sources..circuit.gates.len())
            .for_each(|node| _ = implications.revise(GateId::new(node)));
        implications
            .trail
            .drain(..)
            .for_each(|input| implications.origins[input.index()].place = 0);
        implications
    }

    #[inline(always)]
    pub(super) fn value(&self, input: Input) -> Option<bool> {
        let value = self.raw(input);
        (value < UNKNOWN).then_some(value == 1)
    }

    /// 0, 1, or more for an unknown.
    #[inline(always)]
    fn raw(&self, input: Input) -> u8 {
        self.values[input.index()] ^ u8::from(input.is_inverted())
    }

    #[inline(always)]
    fn set(&mut self, input: Input, gate: Option<GateId>) -> Result<(), Conflict> {
        match self.raw(input) {
            0 => return Err(Conflict(gate)),
            1 => {}
            _ => {
                self.values[input.index()] = u8::from(!input.is_inverted());
                self.trail.push(input);
                self.origins[input.index()] = Origin { place: self.trail.len() as u32, gate };
            }
        }
        Ok(())
    }

    /// Makes a line 1, with all that follows. After a conflict the caller must undo.
    pub(super) fn require(&mut self, input: Input) -> Result<(), Conflict> {
        self.set(input, None)?;
        while let Some(node) = self.trail.get(self.head).map(|input| input.node()) {
            self.head += 1;
            if node.index() > self.circuit.sources {
                self.revise(node)?;
            }
            let readers = self.circuit.readers(node);
            self.work += 1 + readers.len();
            readers.iter().try_for_each(|&reader| self.revise(reader))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn revise(&mut self, node: GateId) -> Result<(), Conflict> {
        let (gate, output) = (self.circuit.gates[node.index()], Input::from(node));
        let [a, b] = gate.inputs;
        match (gate.xor, self.raw(a), self.raw(b), self.raw(output)) {
            (false, 0, _, _) | (false, _, 0, _) => self.set(!output, Some(node)),
            (false, 1, 1, _) => self.set(output, Some(node)),
            (false, _, _, 1) => self.set(a, Some(node)).and_then(|()| self.set(b, Some(node))),
            (false, 1, _, 0) => self.set(!b, Some(node)),
            (false, _, 1, 0) => self.set(!a, Some(node)),
            (true, x @ 0..2, y @ 0..2, _) => self.set(output ^ (x == y), Some(node)),
            (true, x @ 0..2, _, z @ 0..2) => self.set(b ^ (x == z), Some(node)),
            (true, _, y @ 0..2, z @ 0..2) => self.set(a ^ (y == z), Some(node)),
            _ => Ok(()),
        }
    }

    /// The nodes at a gate whose values gave `node` its own, or with no `node` that conflict there.
    pub(super) fn causes(&self, at: GateId, node: Option<GateId>) -> impl Iterator<Item = GateId> {
        let (gate, output) = (self.circuit.gates[at.index()], self.raw(at.into()));
        let is_zero = |input: &&Input| self.raw(**input) == 0;
        let zero = gate
            .inputs
            .iter()
            .filter(is_zero)
            .map(|input| input.node())
            .min_by_key(|node| self.origins[node.index()].place);
        let inputs = match node {
            _ if gate.xor => gate.inputs.map(|input| Some(input.node())),
            Some(node) if node == at && output == 0 => [zero, None],
            Some(node) if node != at && output == 1 => [None; 2],
            None if output == 1 => [zero, None],
            _ => gate.inputs.map(|input| Some(input.node())),
        };
        inputs.into_iter().flatten().chain([at]).filter(move |&cause| Some(cause) != node)
    }

    /// Forgets all but the first `length` of the trail.
    pub(super) fn undo(&mut self, length: usize) {
        self.trail.drain(length..).for_each(|input| self.values[input.index()] = UNKNOWN);
        self.head = length;
    }

    /// Whether a node with a value has inputs that do not yet give it.
    #[inline(always)]
    pub(super) fn is_unjustified(&self, node: GateId) -> bool {
        self.circuit.gates[node.index()].inputs.iter().all(|&input| self.raw(input) >= UNKNOWN)
    }
}
