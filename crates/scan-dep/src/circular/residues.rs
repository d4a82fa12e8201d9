//! Puts Shannon residues into a SAT solver.
//!
//! The two residues, or cofactors, of a function by a flip-flop Q are that function with Q at 0 and
//! with Q at 1. The logic in the fan-out cone of Q gets clauses for each residue. All other logic
//! is the same in both, and gets clauses once.

use bistro_logic::network::{NodeId, Signal};
use bistro_logic::sat::{Lit, Solver};
use rustc_hash::FxHashMap;

use super::logic::{Fanout, Logic, Operator};

/// A solver that has both residues of some nodes. All its residues must be by the same flip-flop.
pub(super) struct Residues {
    pub(super) solver: Solver,
    /// The constant 1.
    one: Lit,
    /// The literals of each encoded node, indexed by the level of the flip-flop.
    literals: FxHashMap<NodeId, [Lit; 2]>,
    /// The number of variables that the solver has for gates and the constant, as a measure of what
    /// a question costs.
    pub(super) variables: usize,
}

impl Residues {
    pub(super) fn new() -> Self {
        let mut solver = Solver::default();
        let one = solver.variable();
        solver.clause(&[one]);
        Self { solver, one, literals: FxHashMap::default(), variables: 1 }
    }

    /// The number of nodes that have been encoded.
    pub(super) fn node_count(&self) -> usize {
        self.literals.len()
    }

    /// The residues of `root` by the flip-flop whose fan-out cone is given, indexed by the level of
    /// that flip-flop. Any clauses that the solver lacks for them are added.
    pub(super) fn residues(&mut self, logic: &Logic, by: &Fanout, root: Signal) -> [Lit; 2] {
        self.encode_cone(logic, Some(by), root.node());
        [0, 1].map(|level| self.literal(root, level))
    }

    /// The literal of `root` itself, for a solver that is used without any residues.
    pub(super) fn whole(&mut self, logic: &Logic, root: Signal) -> Lit {
        self.encode_cone(logic, None, root.node());
        self.literal(root, 0)
    }

    /// A leaf's value in the last solution, if the solver has the leaf.
    pub(super) fn value(&self, leaf: NodeId) -> Option<bool> {
        self.literals.get(&leaf).map(|literals| self.solver.value(literals[0]))
    }

    /// The literal of an encoded signal, with the flip-flop at `level`.
    fn literal(&self, signal: Signal, level: usize) -> Lit {
        self.literals[&signal.node()][level] ^ signal.is_inverted()
    }

    fn encode_cone(&mut self, logic: &Logic, by: Option<&Fanout>, root: NodeId) {
        for node in logic.fanin_cone(root, |node| self.literals.contains_key(&node)) {
            if self.literals.contains_key(&node) {
                continue;
            }
            let literals = match by {
                Some(fanout) if node == fanout.state => [!self.one, self.one],
                Some(fanout) if fanout.nodes.contains(&node) => {
                    [0, 1].map(|level| self.encode_node(logic, node, level))
                }
                _ => [self.encode_node(logic, node, 0); 2],
            };
            self.literals.insert(node, literals);
        }
    }

    /// Adds the clauses of one node, whose fan-ins are encoded, with the flip-flop at `level`.
    fn encode_node(&mut self, logic: &Logic, node: NodeId, level: usize) -> Lit {
        let (operator, inverted) = logic.operator(node);
        let operands: Vec<Lit> =
            logic.mode.fanins(node).iter().map(|&fanin| self.literal(fanin, level)).collect();
        let literal = match operator {
            Operator::Constant(high) => self.one ^ !high,
            Operator::Leaf => self.solver.variable(),
            Operator::And => operands.into_iter().fold(self.one, |all, next| self.and(all, next)),
            Operator::Or => !operands.into_iter().fold(self.one, |all, next| self.and(all, !next)),
            Operator::Xor => {
                self.variables += operands.len() - 1;
                let parity = operands.into_iter().reduce(|a, b| self.solver.xor(a, b));
                parity.unwrap_or(!self.one)
            }
            Operator::Mux => {
                let select = operands[0];
                let low_term = self.and(!select, operands[1]);
                let high_term = self.and(select, operands[2]);
                !self.and(!low_term, !high_term)
            }
        };
        literal ^ inverted
    }

    /// `a` AND `b`. Constants are folded, which removes much of each residue.
    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let zero = !self.one;
        if a == self.one || b == zero {
            b
        } else if b == self.one || a == zero {
            a
        } else {
            self.variables += 1;
            self.solver.and(a, b)
        }
    }
}
