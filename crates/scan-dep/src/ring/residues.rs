//! Shannon residues as SAT clauses.

use bistro_logic::network::{NodeId, Signal};
use bistro_logic::sat::{Lit, Solver};
use rustc_hash::{FxHashMap, FxHashSet};

use super::logic::{Function, Logic};

/// Both residues of some nodes, as clauses.
pub(super) struct Residues {
    pub(super) solver: Solver,
    one: Lit,
    literals: FxHashMap<NodeId, [Lit; 2]>,
    pub(super) variables: usize,
}

impl Residues {
    pub(super) fn new() -> Self {
        let mut solver = Solver::default();
        let one = solver.variable();
        solver.clause(&[one]);
        Self { solver, one, literals: FxHashMap::default(), variables: 1 }
    }

    fn of(&self, signal: Signal, level: usize) -> Lit {
        self.literals[&signal.node()][level] ^ signal.is_inverted()
    }

    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        if a == self.one || b == !self.one {
            b
        } else if b == self.one || a == !self.one {
            a
        } else {
            self.variables += 1;
            self.solver.and(a, b)
        }
    }

    fn encode(&mut self, logic: &Logic, node: NodeId, level: usize) -> Lit {
        let (function, inverted) = logic.function(node);
        let operands =
            Vec::from_iter(logic.mode.fanins(node).iter().map(|&fanin| self.of(fanin, level)));
        let literal = match function {
            Function::Constant(high) => self.one ^ !high,
            Function::Leaf => self.solver.variable(),
            Function::And => operands.into_iter().fold(self.one, |all, next| self.and(all, next)),
            Function::Or => !operands.into_iter().fold(self.one, |all, next| self.and(all, !next)),
            Function::Xor => {
                self.variables += operands.len() - 1;
                operands
                    .into_iter()
                    .reduce(|sum, next| self.solver.xor(sum, next))
                    .unwrap_or(!self.one)
            }
            Function::Mux => {
                let [low, high] =
                    [self.and(!operands[0], operands[1]), self.and(operands[0], operands[2])];
                !self.and(!low, !high)
            }
        };
        literal ^ inverted
    }

    /// The residues of `root` by `state`, on which the nodes `reached` depend.
    /// Returns also the number of nodes that had to be added.
    pub(super) fn by(
        &mut self,
        logic: &Logic,
        (state, reached): (NodeId, &FxHashSet<NodeId>),
        root: Signal,
    ) -> ([Lit; 2], usize) {
        let known = self.literals.len();
        for node in logic.behind(root.node(), |node| self.literals.contains_key(&node)) {
            let literals = match node {
                _ if self.literals.contains_key(&node) => continue,
                _ if node == state => [!self.one, self.one],
                _ if reached.contains(&node) => [0, 1].map(|level| self.encode(logic, node, level)),
                _ => [self.encode(logic, node, 0); 2],
            };
            self.literals.insert(node, literals);
        }
        ([0, 1].map(|level| self.of(root, level)), self.literals.len() - known)
    }

    /// A signal as it is, which is its residue by a node that does not exist.
    pub(super) fn plain(&mut self, logic: &Logic, root: Signal) -> Lit {
        self.by(logic, (NodeId::from_u32(u32::MAX - 1), &FxHashSet::default()), root).0[0]
    }

    /// A leaf's value in the last solution, if it is in the clauses.
    pub(super) fn value(&self, leaf: NodeId) -> Option<bool> {
        self.literals.get(&leaf).map(|literals| self.solver.value(literals[0]))
    }
}
