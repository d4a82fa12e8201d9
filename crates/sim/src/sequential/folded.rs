//! Constant folding: simplifies a circuit for a stretch of cycles in which some inputs stay still.
//!
//! A test holds its mode lines for many cycles, which turns most multiplexers into wires. The
//! constants are spread once for the good chip. Each group then folds again only what its faults
//! change, since a fault can bring a constant line back to life.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::EntityRef;

use super::clocked::ClockedCircuit;
use super::group::{Group, LaneFault};
use super::rails::Rails;
use crate::circuit::{Circuit, Gate, GateId, Input};

/// The most times that the good circuit is folded again. A round may find more flip-flops that
/// hold their values, and those make more gates constant in the next round.
const MOST_REFOLDS: usize = 3;

/// A fault that must be put into one lane of a node, each time that the node is evaluated.
#[derive(Clone, Copy)]
pub(super) struct Injection {
    pub(super) lane: usize,
    pub(super) node: usize,
    /// The input pin that is stuck, or `None` for the output.
    pub(super) pin: Option<u8>,
    pub(super) stuck_at: bool,
}

/// A circuit without the gates that have become constants or wires. The sources keep their nodes.
#[derive(Clone)]
pub(super) struct Folded {
    /// For each source, its level if it is constant.
    source_levels: Vec<Option<bool>>,
    pub(super) gates: Vec<Gate>,
    /// The faults that can have an effect, in the order of their nodes.
    pub(super) injections: Vec<Injection>,
    /// For each node of the original circuit, the line here that has its value.
    pub(super) lines: Vec<Input>,
    /// For each node here, the node of the original circuit that it comes from.
    pub(super) origins: Vec<usize>,
}

/// The uninverted line of the node with this index.
pub(super) fn line_of(node: usize) -> Input {
    GateId::new(node).into()
}

/// If one of a gate's inputs is constant, the constant or the line that the gate equals.
fn simplified(gate: Gate) -> Option<Input> {
    let [a, b] = gate.inputs;
    let (level, other) = match (a.as_constant(), b.as_constant()) {
        (Some(level), _) => (level, b),
        (None, Some(level)) => (level, a),
        (None, None) => return None,
    };
    Some(if gate.xor {
        other ^ level
    } else if level {
        other
    } else {
        Input::FALSE
    })
}

impl Folded {
    /// The good chip from `state` on. `steady` has the level of each input that is known and does
    /// not change. A flip-flop that only holds a known value is a constant too.
    pub(super) fn good(
        clocked: &ClockedCircuit,
        steady: &[Option<bool>],
        state: &[Option<bool>],
    ) -> Self {
        let mut levels = steady.to_vec();
        levels.resize(clocked.circuit.sources, None);
        for &source in &clocked.state_sources {
            levels[source] = None;
        }

        let mut refolds = 0;
        loop {
            let folded = Self::with_constants(clocked.circuit, levels.clone());
            for (flip_flop, next) in clocked.next_states().iter().enumerate() {
                let holds = folded.lines[next.index()] == line_of(clocked.state_node(flip_flop));
                if holds {
                    levels[clocked.state_sources[flip_flop]] = state[flip_flop];
                }
            }
            if levels == folded.source_levels || refolds == MOST_REFOLDS {
                return folded;
            }
            refolds += 1;
        }
    }

    /// Folds a circuit, without faults, for these levels of its sources.
    fn with_constants(circuit: &Circuit, source_levels: Vec<Option<bool>>) -> Self {
        let mut folded = Self {
            source_levels,
            gates: circuit.gates[..circuit.first_gate()].to_vec(),
            injections: Vec::new(),
            lines: Vec::with_capacity(circuit.gates.len()),
            origins: (0..circuit.first_gate()).collect(),
        };
        for node in 0..circuit.gates.len() {
            let line = folded.fold_node(circuit, node, &[], 0);
            folded.lines.push(line);
        }
        folded
    }

    /// A copy of the good chip's circuit that also fits a group's faults and states.
    ///
    /// Each node that a fault affects is folded again into a new gate. The gate that it replaces
    /// stays in the list, with no reader.
    pub(super) fn with_faults(&self, clocked: &ClockedCircuit, group: &Group) -> Self {
        let circuit = clocked.circuit;
        let mut folded = self.clone();
        let mut pending: BinaryHeap<Reverse<GateId>> =
            group.faults.iter().map(|fault| Reverse(fault.location.node)).collect();
        loop {
            // A flip-flop is no constant if some lane has another value, or may come to have one.
            for (flip_flop, next) in clocked.next_states().iter().enumerate() {
                let source = clocked.state_sources[flip_flop];
                let level = folded.source_levels[source];
                let stays_constant = || {
                    folded.lines[next.index()].as_constant() == level
                        && group.state[flip_flop] == Rails::all(level)
                };
                if level.is_some() && !stays_constant() {
                    folded.source_levels[source] = None;
                    pending.push(Reverse(circuit.source(source)));
                }
            }
            if pending.is_empty() {
                return folded;
            }
            folded.refold(circuit, &group.faults, &mut pending);
        }
    }

    /// Folds the pending nodes again, lowest first, and then the readers of each that changes.
    fn refold(
        &mut self,
        circuit: &Circuit,
        faults: &[LaneFault],
        pending: &mut BinaryHeap<Reverse<GateId>>,
    ) {
        let mut previous = None;
        while let Some(Reverse(node)) = pending.pop() {
            let is_duplicate = previous.replace(node) == Some(node);
            if is_duplicate {
                continue;
            }
            let first = faults.partition_point(|fault| fault.location.node < node);
            let line = self.fold_node(circuit, node.index(), &faults[first..], 1 + first);
            if std::mem::replace(&mut self.lines[node.index()], line) != line {
                pending.extend(circuit.readers(node).iter().copied().map(Reverse));
            }
        }
    }

    /// Returns the line that has a node's value, and adds a gate for it if it needs one.
    ///
    /// The node's own faults are at the start of `faults`, in the lanes from `first_lane` on.
    #[inline(always)]
    fn fold_node(
        &mut self,
        circuit: &Circuit,
        node: usize,
        faults: &[LaneFault],
        first_lane: usize,
    ) -> Input {
        let original = circuit.gates[node];
        let buffer_of = |line| Gate { inputs: [line, Input::TRUE], xor: false, ..original };
        let mut gate = if node < circuit.first_gate() {
            let level = node.checked_sub(1).and_then(|source| self.source_levels[source]);
            buffer_of(level.map_or(line_of(node), |high| Input::FALSE ^ high))
        } else {
            let inputs =
                original.inputs.map(|input| self.lines[input.index()] ^ input.is_inverted());
            Gate { inputs, ..original }
        };
        let simple = simplified(gate);

        let earlier_injections = self.injections.len();
        let own_faults = faults.iter().take_while(|fault| fault.location.node.index() == node);
        for (lane, LaneFault { location, .. }) in (first_lane..).zip(own_faults) {
            let stuck_at = location.stuck_at(original);
            let stuck_line = Input::FALSE ^ stuck_at;
            // A fault does nothing if its line has the stuck value anyway, or its gate is shut.
            let has_no_effect = match location.pin.map(usize::from) {
                Some(pin) => gate.inputs[pin] == stuck_line || gate.side(pin) == Input::FALSE,
                None => simple == Some(stuck_line),
            };
            if !has_no_effect {
                let node = self.gates.len();
                self.injections.push(Injection { lane, node, pin: location.pin, stuck_at });
            }
        }

        if let Some(simple) = simple {
            let injections = &self.injections[earlier_injections..];
            if injections.is_empty() {
                return simple;
            }
            // Faults on the output need only a buffer to lie on. A fault on a pin needs the gate.
            if injections.iter().all(|injection| injection.pin.is_none()) {
                gate = buffer_of(simple);
            }
        }
        self.gates.push(gate);
        self.origins.push(node);
        line_of(self.gates.len() - 1)
    }

    /// For each node, whether some lane of a group can come to differ there from the good chip.
    pub(super) fn reached(&self, clocked: &ClockedCircuit, group: &Group) -> Vec<bool> {
        let mut fanout = FanoutLists::new(self.gates.len());
        for (node, gate) in self.gates.iter().enumerate().skip(clocked.circuit.first_gate()) {
            for input in gate.inputs {
                fanout.add(input.index(), node);
            }
        }
        for (flip_flop, next) in clocked.next_states().iter().enumerate() {
            fanout.add(self.lines[next.index()].index(), clocked.state_node(flip_flop));
        }

        // A difference starts at a fault, or at a flip-flop that already differs.
        let mut pending: Vec<usize> = (0..group.state.len())
            .filter(|&flip_flop| group.state[flip_flop].unlike_first().any())
            .map(|flip_flop| clocked.state_node(flip_flop))
            .collect();
        pending.extend(self.injections.iter().map(|injection| injection.node));
        let mut reached = vec![false; self.gates.len()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut reached[node], true) {
                pending.extend(fanout.readers(node));
            }
        }
        reached
    }
}

/// The readers of each node, as linked lists in one array. They take only one pass to build.
struct FanoutLists {
    /// For each node, the first link of its list. An index past the last link ends a list.
    heads: Vec<u32>,
    links: Vec<Link>,
}

struct Link {
    reader: u32,
    next: u32,
}

impl FanoutLists {
    fn new(nodes: usize) -> Self {
        Self { heads: vec![u32::MAX; nodes], links: Vec::with_capacity(2 * nodes) }
    }

    fn add(&mut self, node: usize, reader: usize) {
        let next = std::mem::replace(&mut self.heads[node], self.links.len() as u32);
        self.links.push(Link { reader: reader as u32, next });
    }

    fn readers(&self, node: usize) -> impl Iterator<Item = usize> {
        let head = self.links.get(self.heads[node] as usize);
        std::iter::successors(head, |link| self.links.get(link.next as usize))
            .map(|link| link.reader as usize)
    }
}
