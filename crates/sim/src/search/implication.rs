//! Implication: finds the values that follow, forwards and backwards, from those that are required.
//!
//! The search for a test requires values, such as the one that excites the fault. Only the
//! fault-free circuit is modelled, in the values 0, 1 and unknown. As in a SAT solver, each
//! assignment goes on a *trail*, so that it can be undone, and keeps its reason, so that a conflict
//! can be analysed.
//!
//! A *node* is the constant 0, a source (an input of the logic), or a two-input AND or XOR gate. A
//! *line* ([`Input`]) is a node or its inverse. Every assignment makes a line 1: to give a node the
//! value 0, it makes the inverted line 1.

use cranelift_entity::EntityRef;

use crate::circuit::{Circuit, GateId, Input};

/// Two requirements contradict each other.
pub(super) struct Conflict {
    /// The gate at which they meet, or `None` if a line was required to have both values.
    pub(super) gate: Option<GateId>,
}

/// When and why a node got its value.
#[derive(Clone, Copy, Default)]
pub(super) struct Reason {
    /// The node's position in the trail, counted from 1. It is 0 for a node that is constant.
    pub(super) place: u32,
    /// The gate that implied the value, or `None` if the value was required.
    pub(super) gate: Option<GateId>,
}

/// The code of an unknown value, beside the codes 0 and 1. An inverted line flips the lowest bit of
/// its node's code, which turns 2 into 3. So both 2 and 3 mean unknown.
const UNKNOWN: u8 = 2;

/// The values that are known so far.
pub(super) struct Implications<'a> {
    circuit: &'a Circuit,
    /// For each node, 0, 1 or [`UNKNOWN`].
    values: Vec<u8>,
    /// The reason of each node that has a value.
    pub(super) reasons: Vec<Reason>,
    /// The lines that have been made 1, in order.
    pub(super) trail: Vec<Input>,
    /// The length of the part of the trail whose consequences have been drawn.
    propagated: usize,
    /// About how many gates have been examined so far. The search measures its effort by this.
    pub(super) work: usize,
}

impl<'a> Implications<'a> {
    /// Starts with only the values that the circuit's constants imply.
    pub(super) fn new(circuit: &'a Circuit) -> Self {
        let mut implications = Self {
            circuit,
            values: vec![UNKNOWN; circuit.gates.len()],
            reasons: vec![Reason::default(); circuit.gates.len()],
            trail: Vec::new(),
            propagated: 0,
            work: 0,
        };
        // Node 0 is the constant 0. Each gate comes after its inputs, so one pass is enough.
        implications.values[0] = 0;
        for node in circuit.first_gate()..circuit.gates.len() {
            let result = implications.imply_at(GateId::new(node));
            debug_assert!(result.is_ok(), "nothing is required yet, so nothing can conflict");
        }
        // These values leave the trail, so they are never undone.
        for line in implications.trail.drain(..) {
            implications.reasons[line.index()].place = 0;
        }
        implications
    }

    /// A line's value, if it is known.
    #[inline(always)]
    pub(super) fn value(&self, input: Input) -> Option<bool> {
        let code = self.code(input);
        (code < UNKNOWN).then_some(code == 1)
    }

    /// Whether any of these lines is known to be 0.
    pub(super) fn any_is_zero(&self, lines: &[Input]) -> bool {
        lines.iter().any(|&line| self.value(line) == Some(false))
    }

    /// A line's value as 0, 1, or a higher number for an unknown.
    #[inline(always)]
    fn code(&self, input: Input) -> u8 {
        self.values[input.index()] ^ u8::from(input.is_inverted())
    }

    /// Makes a line 1, or fails if it is 0. `gate` is the gate that implies the value, or `None` if
    /// the value is required.
    #[inline(always)]
    fn set(&mut self, line: Input, gate: Option<GateId>) -> Result<(), Conflict> {
        match self.code(line) {
            0 => return Err(Conflict { gate }),
            1 => {}
            _ => {
                self.values[line.index()] = u8::from(!line.is_inverted());
                self.trail.push(line);
                self.reasons[line.index()] = Reason { place: self.trail.len() as u32, gate };
            }
        }
        Ok(())
    }

    /// Makes a line 1, and implies all that follows. A conflict leaves its partial assignments on
    /// the trail, so the caller must then call [`Self::undo`].
    pub(super) fn require(&mut self, line: Input) -> Result<(), Conflict> {
        self.set(line, None)?;
        while let Some(node) = self.trail.get(self.propagated).map(|line| line.node()) {
            self.propagated += 1;
            if node.index() >= self.circuit.first_gate() {
                self.imply_at(node)?;
            }
            let readers = self.circuit.readers(node);
            self.work += 1 + readers.len();
            for &reader in readers {
                self.imply_at(reader)?;
            }
        }
        Ok(())
    }

    /// Sets whatever the known pins of one gate imply about its other pins.
    #[inline(always)]
    fn imply_at(&mut self, node: GateId) -> Result<(), Conflict> {
        let gate = self.circuit.gates[node.index()];
        let [a, b] = gate.inputs;
        let output = Input::from(node);
        let reason = Some(node);
        match (gate.xor, self.code(a), self.code(b), self.code(output)) {
            // AND, forwards.
            (false, 0, _, _) | (false, _, 0, _) => self.set(!output, reason),
            (false, 1, 1, _) => self.set(output, reason),
            // AND, backwards.
            (false, _, _, 1) => {
                self.set(a, reason)?;
                self.set(b, reason)
            }
            (false, 1, _, 0) => self.set(!b, reason),
            (false, _, 1, 0) => self.set(!a, reason),
            // XOR: if two pins are equal the third is 0, and if they differ it is 1. `line ^ true`
            // is the inverted line, so setting it makes `line` 0.
            (true, x @ 0..2, y @ 0..2, _) => self.set(output ^ (x == y), reason),
            (true, x @ 0..2, _, z @ 0..2) => self.set(b ^ (x == z), reason),
            (true, _, y @ 0..2, z @ 0..2) => self.set(a ^ (y == z), reason),
            _ => Ok(()),
        }
    }

    /// The pins of the gate at `gate_node` whose values gave `implied` its value. If `implied` is
    /// `None`, the pins whose values are in conflict there.
    pub(super) fn causes(
        &self,
        gate_node: GateId,
        implied: Option<GateId>,
    ) -> impl Iterator<Item = GateId> {
        let gate = self.circuit.gates[gate_node.index()];
        let output = self.code(gate_node.into());
        let both_inputs = gate.inputs.map(|input| Some(input.node()));
        let earliest_zero = (gate.inputs.iter())
            .filter(|&&input| self.code(input) == 0)
            .map(|input| input.node())
            .min_by_key(|node| self.reasons[node.index()].place);

        let inputs = match implied {
            _ if gate.xor => both_inputs,
            // One input at 0 is enough to make an AND 0, or to contradict its being 1.
            Some(node) if node == gate_node && output == 0 => [earliest_zero, None],
            None if output == 1 => [earliest_zero, None],
            // An AND at 1 sets each input without the help of the other.
            Some(node) if node != gate_node && output == 1 => [None; 2],
            _ => both_inputs,
        };
        inputs.into_iter().flatten().chain([gate_node]).filter(move |&pin| Some(pin) != implied)
    }

    /// Undoes all but the first `length` assignments of the trail.
    pub(super) fn undo(&mut self, length: usize) {
        for line in self.trail.drain(length..) {
            self.values[line.index()] = UNKNOWN;
        }
        self.propagated = length;
    }

    /// Whether a node's value is still to be justified: its inputs do not produce that value yet.
    /// The node must have a value.
    ///
    /// That is so only if both inputs are unknown. After implication, one known input either
    /// produces the value or has set the other input. A source is always justified: its entry in
    /// the array of gates is a placeholder that reads the constant, which is known.
    #[inline(always)]
    pub(super) fn is_unjustified(&self, node: GateId) -> bool {
        self.circuit.gates[node.index()].inputs.iter().all(|&input| self.code(input) >= UNKNOWN)
    }
}
