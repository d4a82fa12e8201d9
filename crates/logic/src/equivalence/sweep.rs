//! SAT sweeping: proves pairs of edges equal by first merging the equal nodes beneath them.
//!
//! Random simulation proposes nodes that may be equal, and SAT decides, from the inputs upwards.
//! Each proof is then small, even where one proof of the whole would be out of reach.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::Random;
use crate::aig::{Aig, AigNode, Edge};
use crate::sat::{Answer, Lit, Solver};

/// Words of random values that each node is simulated with.
const RANDOM_WORDS: usize = 16;
/// Conflicts to spend on two inner nodes before leaving them apart.
const INNER_EFFORT: u64 = 1000;
/// Earlier nodes that one node is compared with.
const COMPARISONS: usize = 2;
/// Questions after which the solver starts afresh, to shed cones that no longer matter.
const QUESTIONS_PER_SOLVER: usize = 200;

/// The first pair found unequal, with a value for each variable, by node, that shows it.
pub(super) fn first_unequal(aig: &Aig, pairs: &[[Edge; 2]]) -> Option<(usize, Vec<bool>)> {
    let needed = aig.cone(pairs.iter().flatten().copied());
    let mut sweep = Sweep::new();
    let mut merged = vec![Edge::FALSE; aig.nodes.len()];
    let new = |merged: &[Edge], edge: Edge| merged[edge.index()] ^ edge.is_inverted();
    for (place, fanins) in aig.nodes.values().enumerate().skip(1).filter(|node| needed[node.0]) {
        merged[place] = match *fanins {
            Some([a, b]) => sweep.and(new(&merged, a), new(&merged, b)),
            None => sweep.variable(),
        };
    }
    // Differences that simulation already shows come first, since they need no search.
    let mut open: Vec<(usize, [Edge; 2])> =
        pairs.iter().map(|pair| pair.map(|edge| new(&merged, edge))).enumerate().collect();
    open.sort_by_key(|&(_, [a, b])| sweep.random_values(a) == sweep.random_values(b));
    let (place, _) = open
        .into_iter()
        .find(|&(_, [a, b])| sweep.can_differ(a, b, u64::MAX) != Answer::Unsatisfiable)?;
    let value =
        |edge: &Edge| sweep.literals[edge.node()].is_some_and(|lit| sweep.solver.value(lit));
    Some((place, merged.iter().map(value).collect()))
}

/// A second graph, built so that no two of its nodes are known to be equal.
struct Sweep {
    aig: Aig,
    random: Random,
    values: Vec<[u64; RANDOM_WORDS]>,
    /// Each node's value in the last 64 counterexamples.
    recent: Vec<u64>,
    counterexamples: u32,
    /// Edges with equal random values, which start with a 0.
    classes: FxHashMap<[u64; RANDOM_WORDS], Vec<Edge>>,
    replaced: SecondaryMap<AigNode, Option<Edge>>,
    solver: Solver,
    literals: SecondaryMap<AigNode, Option<Lit>>,
    questions: usize,
}

impl Sweep {
    fn new() -> Self {
        Self {
            aig: Aig::new(),
            random: Random::new(1),
            values: vec![[0; RANDOM_WORDS]],
            recent: vec![0],
            counterexamples: 0,
            classes: FxHashMap::from_iter([([0; RANDOM_WORDS], vec![Edge::FALSE])]),
            replaced: SecondaryMap::new(),
            solver: Solver::default(),
            literals: SecondaryMap::new(),
            questions: 0,
        }
    }

    fn random_values(&self, edge: Edge) -> [u64; RANDOM_WORDS] {
        self.values[edge.index()].map(|word| word ^ edge.mask())
    }

    fn recent_values(&self, edge: Edge) -> u64 {
        self.recent[edge.index()] ^ edge.mask()
    }

    fn variable(&mut self) -> Edge {
        self.values.push(std::array::from_fn(|_| self.random.word()));
        self.recent.push(0);
        let variable = self.aig.variable();
        let normal = variable ^ (self.values[variable.index()][0] & 1 == 1);
        self.classes.entry(self.random_values(normal)).or_default().push(normal);
        variable
    }

    fn and(&mut self, a: Edge, b: Edge) -> Edge {
        let edge = self.aig.and(a, b);
        if edge.index() == self.values.len() {
            let (x, y) = (self.random_values(a), self.random_values(b));
            self.values.push(std::array::from_fn(|word| x[word] & y[word]));
            self.recent.push(self.recent_values(a) & self.recent_values(b));
            self.replaced[edge.node()] = self.equal_earlier(edge);
        }
        self.replaced[edge.node()].map_or(edge, |earlier| earlier ^ edge.is_inverted())
    }

    /// An earlier edge that is proved equal to a new node. Failing that, the node joins its class.
    fn equal_earlier(&mut self, node: Edge) -> Option<Edge> {
        let inverted = self.values[node.index()][0] & 1 == 1;
        let normal = node ^ inverted;
        let key = self.random_values(normal);
        let mut searched = 0;
        for _ in 0..COMPARISONS {
            let class = self.classes.get(&key).map_or(&[][..], |class| &class[searched..]);
            let alike = |&other: &Edge| self.recent_values(other) == self.recent_values(normal);
            let Some(place) = class.iter().position(alike) else { break };
            let other = class[place];
            searched += place + 1;
            match self.can_differ(normal, other, INNER_EFFORT) {
                Answer::Unsatisfiable => return Some(other ^ inverted),
                Answer::Satisfiable => self.remember_counterexample(),
                Answer::Undecided => {}
            }
        }
        self.classes.entry(key).or_default().push(normal);
        None
    }

    fn remember_counterexample(&mut self) {
        let bit = 1 << (self.counterexamples % 64);
        self.counterexamples += 1;
        for (place, (node, fanins)) in self.aig.nodes.iter().enumerate().skip(1) {
            self.recent[place] = match (*fanins, self.literals[node]) {
                (Some([a, b]), _) => self.recent_values(a) & self.recent_values(b),
                (None, Some(lit)) if self.solver.value(lit) => self.recent[place] | bit,
                (None, _) => self.recent[place] & !bit,
            };
        }
    }

    fn can_differ(&mut self, a: Edge, b: Edge, effort: u64) -> Answer {
        if a == b {
            return Answer::Unsatisfiable;
        }
        self.questions += 1;
        if self.questions.is_multiple_of(QUESTIONS_PER_SOLVER) {
            self.solver = Solver::default();
            self.literals.clear();
        }
        let (a, b) = (self.literal(a), self.literal(b));
        match self.solver.solve(&[a, !b], effort) {
            Answer::Unsatisfiable => self.solver.solve(&[!a, b], effort),
            answer => answer,
        }
    }

    /// An edge in the solver, whose clauses are added on first use.
    fn literal(&mut self, edge: Edge) -> Lit {
        let known =
            |sweep: &Self, edge: Edge| sweep.literals[edge.node()].map(|l| l ^ edge.is_inverted());
        let mut pending = vec![edge.node()];
        while let Some(&node) = pending.last() {
            if self.literals[node].is_some() {
                pending.pop();
                continue;
            }
            match self.aig.nodes[node] {
                Some([a, b]) => match (known(self, a), known(self, b)) {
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
        known(self, edge).expect("the loop ends when the edge has its literal")
    }
}
