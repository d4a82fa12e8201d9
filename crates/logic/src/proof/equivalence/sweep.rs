//! SAT sweeping: proves pairs of functions equal by first merging the equal nodes beneath them.
//!
//! The graph is copied from its inputs upwards. Random simulation proposes earlier nodes that each
//! new node may equal, and SAT decides. A node that is proved equal to an earlier one is replaced
//! by it. Each proof is then small, even where one proof of the whole would be out of reach.
//!
//! The graph is an and-inverter graph. An *edge* is one of its nodes, inverted or not.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::proof::aig::{Aig, AigNode, Edge};
use crate::proof::sat::{Answer, Lit, Solver};
use crate::random::Random;

/// The words of 64 random patterns with which each node is simulated.
const RANDOM_WORDS: usize = 16;
/// The conflicts that SAT may spend to prove two internal nodes equal. Merging the two only makes
/// later proofs easier, so a hard pair is left apart.
const INTERNAL_CONFLICTS: u64 = 1000;
/// The most earlier nodes that SAT compares with one new node. Many nodes are nearly constant, and
/// look alike in simulation without being equal.
const MOST_COMPARISONS: usize = 2;
/// The SAT calls after which the solver starts afresh, to shed cones that no longer matter.
const CALLS_PER_SOLVER: usize = 200;

/// A node's values under all the random patterns.
type Simulated = [u64; RANDOM_WORDS];

/// Two functions that differ, and the evidence.
pub(super) struct Unequal {
    /// The index of the pair among those that were compared.
    pub(super) pair: usize,
    /// A value for each variable, by the index of its node, under which the two functions differ.
    pub(super) values: Vec<bool>,
}

/// Returns `None` if the two edges of every pair are the same function, and otherwise the first
/// pair that is found to differ.
pub(super) fn first_unequal(aig: &Aig, pairs: &[[Edge; 2]]) -> Option<Unequal> {
    let is_needed = aig.cone(pairs.iter().flatten().copied());
    let mut sweep = Sweep::new();

    // For each node of `aig`, its edge in the swept graph.
    let mut copies = vec![Edge::FALSE; aig.nodes.len()];
    let copy_of = |copies: &[Edge], edge: Edge| copies[edge.index()] ^ edge.is_inverted();
    for (index, fanins) in aig.nodes.values().enumerate().skip(1) {
        if is_needed[index] {
            copies[index] = match *fanins {
                Some([a, b]) => sweep.and(copy_of(&copies, a), copy_of(&copies, b)),
                None => sweep.variable(),
            };
        }
    }

    // Pairs that differ in simulation go first, since they need no long search.
    let mut to_prove: Vec<(usize, [Edge; 2])> =
        pairs.iter().map(|pair| pair.map(|edge| copy_of(&copies, edge))).enumerate().collect();
    to_prove.sort_by_key(|&(_, [a, b])| sweep.random_values(a) == sweep.random_values(b));
    for (pair, [a, b]) in to_prove {
        if sweep.can_differ(a, b, u64::MAX) != Answer::Unsatisfiable {
            let values = copies.iter().map(|copy| sweep.solved_value(copy.node())).collect();
            return Some(Unequal { pair, values });
        }
    }
    None
}

/// The swept graph, which is built so that it uses no two nodes that are known to be equal.
struct Sweep {
    aig: Aig,
    random: Random,
    /// Each node's values under the random patterns.
    simulated: Vec<Simulated>,
    /// Each node's values under the last 64 counterexamples. They tell apart many nodes that the
    /// random patterns do not.
    recent: Vec<u64>,
    /// The number of counterexamples so far.
    counterexamples: u32,
    /// The candidates for merging: edges that have the same values under the random patterns. Each
    /// node is listed in the polarity that is 0 under the first pattern, so that a node is also
    /// found by its inverse.
    classes: FxHashMap<Simulated, Vec<Edge>>,
    /// For each node that is proved equal to an earlier edge, that edge.
    replaced: SecondaryMap<AigNode, Option<Edge>>,
    solver: Solver,
    /// The literal of each node whose clauses the solver has.
    literals: SecondaryMap<AigNode, Option<Lit>>,
    /// The number of calls of [`Sweep::can_differ`] that needed the solver.
    sat_calls: usize,
}

impl Sweep {
    /// A graph that has only the constant.
    fn new() -> Self {
        Self {
            aig: Aig::new(),
            random: Random::new(1),
            simulated: vec![[0; RANDOM_WORDS]],
            recent: vec![0],
            counterexamples: 0,
            classes: FxHashMap::from_iter([([0; RANDOM_WORDS], vec![Edge::FALSE])]),
            replaced: SecondaryMap::new(),
            solver: Solver::default(),
            literals: SecondaryMap::new(),
            sat_calls: 0,
        }
    }

    fn random_values(&self, edge: Edge) -> Simulated {
        self.simulated[edge.index()].map(|word| word ^ edge.mask())
    }

    fn recent_values(&self, edge: Edge) -> u64 {
        self.recent[edge.index()] ^ edge.mask()
    }

    /// Whether a node is 1 under the first random pattern, so that its class lists its inverse.
    fn is_listed_inverted(&self, node: Edge) -> bool {
        self.simulated[node.index()][0] & 1 == 1
    }

    /// A node's value in the solver's last solution. A node that the solver lacks counts as 0.
    fn solved_value(&self, node: AigNode) -> bool {
        self.literals[node].is_some_and(|literal| self.solver.value(literal))
    }

    /// Adds a variable, with random values.
    fn variable(&mut self) -> Edge {
        self.simulated.push(std::array::from_fn(|_| self.random.word()));
        self.recent.push(0);
        let variable = self.aig.variable();

        let listed = variable ^ self.is_listed_inverted(variable);
        self.classes.entry(self.random_values(listed)).or_default().push(listed);
        variable
    }

    /// `a` AND `b`, or an earlier edge that is proved to be the same function.
    fn and(&mut self, a: Edge, b: Edge) -> Edge {
        let edge = self.aig.and(a, b);
        let is_new = edge.index() == self.simulated.len();
        if is_new {
            let a_values = self.random_values(a);
            let b_values = self.random_values(b);
            self.simulated.push(std::array::from_fn(|word| a_values[word] & b_values[word]));
            self.recent.push(self.recent_values(a) & self.recent_values(b));
            self.replaced[edge.node()] = self.equal_earlier(edge);
        }
        self.replaced[edge.node()].map_or(edge, |earlier| earlier ^ edge.is_inverted())
    }

    /// An earlier edge that is proved equal to a new node. Failing that, the node joins its class.
    fn equal_earlier(&mut self, node: Edge) -> Option<Edge> {
        let inverted = self.is_listed_inverted(node);
        let listed = node ^ inverted;
        let values = self.random_values(listed);

        let mut searched = 0;
        for _ in 0..MOST_COMPARISONS {
            let Some(class) = self.classes.get(&values) else { break };
            let is_alike = |&other: &Edge| self.recent_values(other) == self.recent_values(listed);
            let Some(skipped) = class[searched..].iter().position(is_alike) else { break };
            let candidate = class[searched + skipped];
            searched += skipped + 1;

            match self.can_differ(listed, candidate, INTERNAL_CONFLICTS) {
                Answer::Unsatisfiable => return Some(candidate ^ inverted),
                Answer::Satisfiable => self.simulate_counterexample(),
                Answer::Undecided => {}
            }
        }
        self.classes.entry(values).or_default().push(listed);
        None
    }

    /// Simulates the solver's last solution, in place of the oldest of the recent counterexamples.
    fn simulate_counterexample(&mut self) {
        let bit = 1 << (self.counterexamples % u64::BITS);
        self.counterexamples += 1;
        for (index, (node, fanins)) in self.aig.nodes.iter().enumerate().skip(1) {
            self.recent[index] = match *fanins {
                Some([a, b]) => self.recent_values(a) & self.recent_values(b),
                None if self.solved_value(node) => self.recent[index] | bit,
                None => self.recent[index] & !bit,
            };
        }
    }

    /// Asks SAT for values under which two edges differ. `Unsatisfiable` proves them equal.
    fn can_differ(&mut self, a: Edge, b: Edge, conflicts: u64) -> Answer {
        if a == b {
            return Answer::Unsatisfiable;
        }
        self.sat_calls += 1;
        if self.sat_calls.is_multiple_of(CALLS_PER_SOLVER) {
            self.solver = Solver::default();
            self.literals.clear();
        }

        let a = self.encode(a);
        let b = self.encode(b);
        match self.solver.solve(&[a, !b], conflicts) {
            Answer::Unsatisfiable => self.solver.solve(&[!a, b], conflicts),
            answer => answer,
        }
    }

    /// The literal of an edge, if the solver has the edge's clauses.
    fn literal(&self, edge: Edge) -> Option<Lit> {
        self.literals[edge.node()].map(|literal| literal ^ edge.is_inverted())
    }

    /// Gives the solver the clauses that it lacks of an edge's cone. Returns the edge's literal.
    fn encode(&mut self, edge: Edge) -> Lit {
        // A cone can be too deep for recursion, so the nodes wait on a stack.
        let mut pending = vec![edge.node()];
        while let Some(&node) = pending.last() {
            if self.literals[node].is_some() {
                pending.pop();
                continue;
            }
            match self.aig.nodes[node] {
                Some([a, b]) => match (self.literal(a), self.literal(b)) {
                    (Some(a), Some(b)) => self.literals[node] = Some(self.solver.and(a, b)),
                    _ => pending.extend([a.node(), b.node()]),
                },
                None => {
                    let variable = self.solver.variable();
                    if node == Edge::FALSE.node() {
                        self.solver.clause(&[!variable]);
                    }
                    self.literals[node] = Some(variable);
                }
            }
        }
        self.literal(edge).expect("the loop ends when the edge has its literal")
    }
}
