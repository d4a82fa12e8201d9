//! The complete search: one fault as a SAT problem, after Larrabee.
//!
//! The fault's fan-out cone is encoded twice, as the good circuit and as the faulty one. A third
//! variable for each of its nodes says that the node differs and passes that on to an output. Those
//! variables let the solver reason along paths. The values that every test needs have been implied
//! beforehand, which leaves much of the circuit out of the problem.

use bistro_logic::sat::{Answer, Lit, Solver};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::implication::Implications;
use crate::circuit::{Circuit, EventQueue, GateId, Input, Location};
use crate::faults::{Cube, Verdict};

/// The effects of most redundant faults die close by. So the solver first gets only this many nodes
/// of the cone, with the edge of that window taken as observed.
const WINDOWS: [usize; 3] = [40, 400, usize::MAX];

/// The variables of a node in the fault's cone.
#[derive(Clone, Copy)]
struct ConeNode {
    /// The node's value in the faulty circuit.
    faulty: Lit,
    /// Whether the node is on a path along which the two circuits differ.
    differs: Lit,
}

/// One of the two circuits of a miter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Good,
    Faulty,
}

struct Miter<'a> {
    circuit: &'a Circuit,
    fault: Location,
    /// The values that every test gives to the good circuit. They may stand in for their logic only
    /// once the lines that imply them have been encoded, so until then this is `None`.
    implied: Option<&'a Implications<'a>>,
    solver: Solver,
    /// The constant 0. It is the first variable, so it sorts before all others.
    zero: Lit,
    /// The output of each encoded gate, by whether it is an XOR and by its sorted inputs.
    gates: FxHashMap<(bool, Lit, Lit), Lit>,
    /// For each node of the good circuit, its literal once it has been encoded.
    good: Vec<Option<Lit>>,
    /// The nodes that the fault can change, as far as they have been encoded.
    cone: FxHashMap<GateId, ConeNode>,
    /// No node up to this one will be added to the cone later.
    cone_complete_to: GateId,
}

/// Decides a fault, with at most `conflicts` conflicts for each window.
///
/// Every test must make the `necessary` lines 1, and `implied` holds what follows from that.
pub(super) fn decide(
    circuit: &Circuit,
    fault: Location,
    necessary: &[Input],
    implied: &Implications,
    conflicts: u64,
) -> Verdict {
    let mut miter = Miter::new(circuit, fault);
    for &line in necessary {
        let literal = miter.good(line);
        miter.solver.clause(&[literal]);
    }
    miter.implied = Some(implied);

    let mut candidates = EventQueue::new(circuit.gates.len());
    candidates.insert(fault.node.index());
    // The nodes of the cone that do not yet have to pass a difference on.
    let mut edge = Vec::new();
    for window in WINDOWS {
        while miter.cone.len() < window
            && let Some(node) = candidates.pop(fault.node.index()).map(GateId::new)
        {
            miter.cone_complete_to = node;
            if miter.is_blocked(node) {
                continue;
            }
            miter.add_to_cone(node);
            edge.push(node);
            for reader in circuit.readers(node) {
                candidates.insert(reader.index());
            }
        }
        edge.retain(|&node| !miter.try_require_propagation(node));

        match miter.solver.solve(&[miter.cone[&fault.node].differs], conflicts) {
            Answer::Unsatisfiable => return Verdict::Redundant,
            Answer::Satisfiable => {
                // The solution for a window is a test only if it happens to reach an output.
                if let Some(cube) = miter.test_cube(necessary) {
                    return Verdict::Testable(Some(cube));
                }
            }
            Answer::Undecided if edge.is_empty() => break,
            Answer::Undecided => {}
        }
    }
    Verdict::Aborted
}

/// Encoding.
impl<'a> Miter<'a> {
    fn new(circuit: &'a Circuit, fault: Location) -> Self {
        let mut solver = Solver::default();
        let zero = solver.variable();
        solver.clause(&[!zero]);
        let mut good = vec![None; circuit.gates.len()];
        good[0] = Some(zero);
        Self {
            circuit,
            fault,
            implied: None,
            solver,
            zero,
            gates: FxHashMap::default(),
            good,
            cone: FxHashMap::default(),
            cone_complete_to: fault.node,
        }
    }

    fn implied(&self, line: Input) -> Option<bool> {
        self.implied?.value(line)
    }

    /// Whether an input that the fault does not reach keeps a gate at 0 in every test.
    fn is_blocked(&self, node: GateId) -> bool {
        let gate = self.circuit.gates[node.index()];
        let blocks = |&input: &Input| {
            self.implied(input) == Some(false) && !self.cone.contains_key(&input.node())
        };
        node != self.fault.node && !gate.xor && gate.inputs.iter().any(blocks)
    }

    /// The literal of a line of the good circuit, if it has been encoded.
    fn encoded_good(&self, line: Input) -> Option<Lit> {
        self.good[line.index()].map(|literal| literal ^ line.is_inverted())
    }

    /// The literal of a line of the good circuit, whose logic is encoded on first use.
    fn good(&mut self, line: Input) -> Lit {
        let mut pending = vec![line.node()];
        while let Some(&node) = pending.last() {
            let gate = self.circuit.gates[node.index()];
            let literal = if let Some(literal) = self.good[node.index()] {
                literal
            } else if let Some(high) = self.implied(node.into()) {
                self.zero ^ high
            } else if node.index() < self.circuit.first_gate() {
                self.solver.variable()
            } else if let [Some(a), Some(b)] = gate.inputs.map(|input| self.encoded_good(input)) {
                self.gate(gate.xor, a, b)
            } else {
                pending.extend(gate.inputs.map(Input::node));
                continue;
            };
            self.good[node.index()] = Some(literal);
            pending.pop();
        }
        self.encoded_good(line).expect("the loop ends when the line has its literal")
    }

    /// The literal of a line of the faulty circuit.
    fn faulty(&mut self, line: Input) -> Lit {
        match self.cone.get(&line.node()) {
            Some(node) => node.faulty ^ line.is_inverted(),
            None => self.good(line),
        }
    }

    /// Encodes an AND or an XOR, unless it is trivial or has been encoded already.
    ///
    /// Because equal gates share a variable, two capture cycles with the same inputs share the
    /// logic of those inputs. The solver could otherwise spend hours on proving the copies equal.
    fn gate(&mut self, xor: bool, a: Lit, b: Lit) -> Lit {
        let zero = self.zero;
        let solver = &mut self.solver;
        match (xor, a.min(b), a.max(b)) {
            (false, a, b) if a == zero || a == !b => zero,
            (false, a, b) if a == !zero || a == b => b,
            (true, a, b) if a == zero || a == !zero => b ^ (a != zero),
            (true, a, b) if a == b || a == !b => zero ^ (a != b),
            key @ (_, a, b) => {
                let encode = || if xor { solver.xor(a, b) } else { solver.and(a, b) };
                *self.gates.entry(key).or_insert_with(encode)
            }
        }
    }

    /// Adds a node to the cone. All the nodes of the cone that it reads must be there already.
    fn add_to_cone(&mut self, node: GateId) {
        let gate = self.circuit.gates[node.index()];
        let good = self.good(node.into());
        let mut inputs = gate.inputs.map(|input| self.faulty(input));
        let faulty = if node == self.fault.node {
            let stuck = self.zero ^ self.fault.stuck_at(gate);
            match self.fault.pin {
                None => stuck,
                Some(pin) => {
                    inputs[usize::from(pin)] = stuck;
                    self.gate(gate.xor, inputs[0], inputs[1])
                }
            }
        } else {
            self.gate(gate.xor, inputs[0], inputs[1])
        };

        let differs = self.solver.variable();
        self.solver.clause(&[!differs, good, faulty]);
        self.solver.clause(&[!differs, !good, !faulty]);
        self.cone.insert(node, ConeNode { faulty, differs });
    }

    /// Requires that a difference at this node goes on to some reader, unless the node is an
    /// output. It returns false, and does nothing, if more readers may yet join the cone.
    fn try_require_propagation(&mut self, node: GateId) -> bool {
        let readers = self.circuit.readers(node);
        if readers.iter().any(|&reader| reader > self.cone_complete_to) {
            return false;
        }
        if !self.circuit.gates[node.index()].is_output {
            let mut clause: Vec<Lit> =
                readers.iter().filter_map(|reader| Some(self.cone.get(reader)?.differs)).collect();
            clause.push(!self.cone[&node].differs);
            self.solver.clause(&clause);
        }
        true
    }
}

/// Reading a solution.
impl Miter<'_> {
    /// A line's value in the solution, in the good circuit or in the faulty one.
    fn value(&self, line: Input, side: Side) -> Option<bool> {
        let literal = match self.cone.get(&line.node()) {
            Some(node) if side == Side::Faulty => Some(node.faulty),
            _ => self.good[line.index()],
        };
        match literal {
            Some(literal) => Some(self.solver.value(literal) ^ line.is_inverted()),
            None => self.implied(line),
        }
    }

    /// A node of one circuit. Outside the cone the two circuits share the good circuit's node.
    fn canonical(&self, node: GateId, side: Side) -> (GateId, Side) {
        let is_distinct = side == Side::Faulty && self.cone.contains_key(&node);
        (node, if is_distinct { Side::Faulty } else { Side::Good })
    }

    /// The first output that differs between the two circuits in the solution.
    fn differing_output(&self) -> Option<GateId> {
        let differs = |&node: &GateId| {
            self.circuit.gates[node.index()].is_output
                && self.value(node.into(), Side::Faulty) != self.value(node.into(), Side::Good)
        };
        self.cone.keys().copied().filter(differs).min()
    }

    /// If some output differs in the solution, a cube of only the sources that make it differ.
    ///
    /// It traces back from that output in both circuits, and from the necessary lines. At an AND
    /// that is 0 it follows just one input that is 0.
    fn test_cube(&self, necessary: &[Input]) -> Option<Cube> {
        let output = self.differing_output()?;
        let mut pending = vec![(output, Side::Faulty), (output, Side::Good)];
        pending.extend(necessary.iter().map(|line| (line.node(), Side::Good)));
        let mut traced = FxHashSet::default();
        let mut cube = Vec::new();

        while let Some((node, side)) = pending.pop() {
            let (node, side) = self.canonical(node, side);
            let is_constant = node.index() == 0;
            if is_constant || !traced.insert((node, side)) {
                continue;
            }
            let gate = self.circuit.gates[node.index()];
            let mut inputs = gate.inputs;
            if side == Side::Faulty && node == self.fault.node {
                // A stuck line depends on nothing.
                let Some(pin) = self.fault.pin else { continue };
                inputs[usize::from(pin)] = Input::FALSE ^ self.fault.stuck_at(gate);
            }
            if node.index() < self.circuit.first_gate() {
                cube.push((node.index() - 1, self.value(node.into(), Side::Good)?));
                continue;
            }

            // An input that has been traced already costs no more bits.
            let is_new = |input: &Input| !traced.contains(&self.canonical(input.node(), side));
            let controlling = inputs
                .into_iter()
                .filter(|&input| !gate.xor && self.value(input, side) == Some(false))
                .min_by_key(|input| (is_new(input), input.index()));
            match controlling {
                Some(input) => pending.push((input.node(), side)),
                None => pending.extend(inputs.map(|input| (input.node(), side))),
            }
        }
        Some(Cube(cube))
    }
}
