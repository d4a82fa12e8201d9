//! The complete search: one fault as a SAT problem, after Larrabee.
//!
//! The fault's cone is encoded twice, and a third variable for each of its nodes says that the node
//! differs and passes that on. Those variables let the solver reason along paths. What every test
//! needs has been implied beforehand, which leaves much of the circuit out of the problem.

use bistro_logic::sat::{Answer, Lit, Solver};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::implication::Implications;
use super::{Cube, Verdict};
use crate::Circuit;
use crate::agenda::Agenda;
use crate::circuit::{GateId, Input, Location};

/// Most redundant faults die close by. So a window of the cone with this many nodes is tried first,
/// with its edge taken as observed.
const WINDOWS: [usize; 3] = [40, 400, usize::MAX];

/// The nodes of the faulty circuit that can differ from the good one.
#[derive(Clone, Copy)]
struct Affected {
    faulty: Lit,
    differs: Lit,
}

struct Miter<'a> {
    circuit: &'a Circuit,
    at: Location,
    /// Empty until the lines that they follow from have been encoded.
    implied: Option<&'a Implications<'a>>,
    solver: Solver,
    /// The first variable, which sorts before all others.
    zero: Lit,
    gates: FxHashMap<(bool, Lit, Lit), Lit>,
    good: Vec<Option<Lit>>,
    cone: FxHashMap<GateId, Affected>,
    /// Every node up to this one is in the cone if it ever will be.
    last: GateId,
}

/// Decides a fault, through at most `conflicts` conflicts. `implied` follows from the lines `needs`.
pub(super) fn decide(
    circuit: &Circuit,
    at: Location,
    (needs, implied): (&[Input], &Implications),
    conflicts: u64,
) -> Verdict {
    let (mut solver, mut good) = (Solver::default(), vec![None; circuit.gates.len()]);
    let zero = *good[0].insert(solver.variable());
    solver.clause(&[!zero]);
    let mut miter = Miter {
        circuit,
        at,
        implied: None,
        last: at.node,
        solver,
        zero,
        gates: FxHashMap::default(),
        good,
        cone: FxHashMap::default(),
    };
    for &need in needs {
        let need = miter.good(need);
        miter.solver.clause(&[need]);
    }
    miter.implied = Some(implied);

    let (mut agenda, mut open) = (Agenda::new(circuit.gates.len()), Vec::new());
    agenda.insert(at.node.index());
    for window in WINDOWS {
        while miter.cone.len() < window
            && let Some(node) = agenda.pop(at.node.index()).map(GateId::new)
        {
            miter.last = node;
            if !miter.is_shut(node) {
                miter.affect(node);
                open.push(node);
                circuit.readers(node).iter().for_each(|reader| agenda.insert(reader.index()));
            }
        }
        open.retain(|&node| !miter.pass_on(node));
        match miter.solver.solve(&[miter.cone[&at.node].differs], conflicts) {
            Answer::Unsatisfiable => return Verdict::Redundant,
            Answer::Satisfiable => {
                if let Some(cube) = miter.cube(needs) {
                    return Verdict::Testable(Some(cube));
                }
            }
            Answer::Undecided if open.is_empty() => break,
            Answer::Undecided => {}
        }
    }
    Verdict::Aborted
}

impl Miter<'_> {
    fn implied(&self, input: Input) -> Option<bool> {
        self.implied?.value(input)
    }

    /// Whether an input that the fault does not reach keeps a gate at 0.
    fn is_shut(&self, node: GateId) -> bool {
        let gate = self.circuit.gates[node.index()];
        let shuts = |&input: &Input| {
            self.implied(input) == Some(false) && !self.cone.contains_key(&input.node())
        };
        node != self.at.node && !gate.xor && gate.inputs.iter().any(shuts)
    }

    /// A line of the good circuit, which is encoded on first use.
    fn good(&mut self, input: Input) -> Lit {
        let mut pending = vec![input.node()];
        let known = |good: &[Option<Lit>], input: Input| {
            good[input.index()].map(|lit| lit ^ input.is_inverted())
        };
        while let Some(&node) = pending.last() {
            let gate = self.circuit.gates[node.index()];
            self.good[node.index()] = match (
                self.good[node.index()],
                gate.inputs.map(|input| known(&self.good, input)),
            ) {
                (Some(lit), _) => Some(lit),
                _ if let Some(high) = self.implied(node.into()) => Some(self.zero ^ high),
                _ if node.index() <= self.circuit.sources => Some(self.solver.variable()),
                (_, [Some(a), Some(b)]) => Some(self.gate(gate.xor, a, b)),
                _ => {
                    pending.extend(gate.inputs.map(Input::node));
                    continue;
                }
            };
            pending.pop();
        }
        known(&self.good, input).expect("the loop ends when the line has its literal")
    }

    /// Equal gates share a variable. So two capture cycles with the same inputs share the logic of
    /// those, which the solver could otherwise be hours in proving equal.
    fn gate(&mut self, xor: bool, a: Lit, b: Lit) -> Lit {
        let (zero, solver) = (self.zero, &mut self.solver);
        match (xor, a.min(b), a.max(b)) {
            (false, a, b) if a == zero || a == !b => zero,
            (false, a, b) if a == !zero || a == b => b,
            (true, a, b) if a == zero || a == !zero => b ^ (a != zero),
            (true, a, b) if a == b || a == !b => zero ^ (a != b),
            key @ (_, a, b) => *self
                .gates
                .entry(key)
                .or_insert_with(|| if xor { solver.xor(a, b) } else { solver.and(a, b) }),
        }
    }

    fn faulty(&mut self, input: Input) -> Lit {
        match self.cone.get(&input.node()) {
            Some(affected) => affected.faulty ^ input.is_inverted(),
            None => self.good(input),
        }
    }

    /// Adds a node to the cone, after all the others that it reads.
    fn affect(&mut self, node: GateId) {
        let (gate, good) = (self.circuit.gates[node.index()], self.good(node.into()));
        let stuck = self.good(Input::FALSE ^ self.at.stuck_at(gate));
        let mut inputs = gate.inputs.map(|input| self.faulty(input));
        let faulty = match self.at.pin {
            None if node == self.at.node => stuck,
            pin => {
                pin.filter(|_| node == self.at.node)
                    .into_iter()
                    .for_each(|pin| inputs[usize::from(pin)] = stuck);
                self.gate(gate.xor, inputs[0], inputs[1])
            }
        };
        let differs = self.solver.variable();
        self.solver.clause(&[!differs, good, faulty]);
        self.solver.clause(&[!differs, !good, !faulty]);
        self.cone.insert(node, Affected { faulty, differs });
    }

    /// Says that a difference here goes on to some reader, if all of them are in the cone yet.
    fn pass_on(&mut self, node: GateId) -> bool {
        let readers = self.circuit.readers(node);
        if readers.iter().any(|&reader| reader > self.last) {
            return false;
        }
        let mut clause: Vec<Lit> =
            readers.iter().filter_map(|reader| Some(self.cone.get(reader)?.differs)).collect();
        if !self.circuit.gates[node.index()].observed {
            clause.push(!self.cone[&node].differs);
            self.solver.clause(&clause);
        }
        true
    }

    /// A line's value in the solution, in the good circuit or the faulty one.
    fn value(&self, input: Input, faulty: bool) -> Option<bool> {
        let affected =
            self.cone.get(&input.node()).filter(|_| faulty).map(|affected| affected.faulty);
        let encoded = affected
            .or(self.good[input.index()])
            .map(|lit| self.solver.value(lit) ^ input.is_inverted());
        encoded.or_else(|| self.implied(input))
    }

    /// The sources that make some output differ in the solution, if one does.
    fn cube(&self, needs: &[Input]) -> Option<Cube> {
        let differs = |node: &&GateId| {
            self.circuit.gates[node.index()].observed
                && self.value((**node).into(), true) != self.value((**node).into(), false)
        };
        let output = *self.cone.keys().filter(differs).min()?;
        let mut pending = vec![(output, true), (output, false)];
        pending.extend(needs.iter().map(|need| (need.node(), false)));
        let (mut needed, mut cube) = (FxHashSet::default(), Vec::new());
        let key = |node: GateId, faulty: bool| (node, faulty && self.cone.contains_key(&node));
        while let Some((node, faulty)) = pending.pop().map(|(node, faulty)| key(node, faulty)) {
            let is_site = faulty && node == self.at.node;
            if node.index() == 0
                || !needed.insert((node, faulty))
                || is_site && self.at.pin.is_none()
            {
                continue;
            }
            if node.index() <= self.circuit.sources {
                cube.push((node.index() - 1, self.value(node.into(), false)?));
                continue;
            }
            let gate = self.circuit.gates[node.index()];
            let mut inputs = gate.inputs;
            self.at
                .pin
                .filter(|_| is_site)
                .into_iter()
                .for_each(|pin| inputs[usize::from(pin)] = Input::FALSE ^ self.at.stuck_at(gate));
            let deciding = inputs
                .iter()
                .filter(|&&input| !gate.xor && self.value(input, faulty) == Some(false));
            match deciding
                .min_by_key(|input| (!needed.contains(&key(input.node(), faulty)), input.index()))
            {
                Some(input) => pending.push((input.node(), faulty)),
                None => pending.extend(inputs.map(|input| (input.node(), faulty))),
            }
        }
        Some(Cube(cube))
    }
}
