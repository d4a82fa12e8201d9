//! Classifies the scan dependence of each pair of flip-flops by Shannon residues, as in section 4.2
//! and table 4-2 of Avra.
//!
//! The residues of a next state Z by a flip-flop Q are Z with Q at 0, and Z with Q at 1. Under any
//! one pattern they have one of four *outcomes*: 01, for example, means that Z is 0 with Q at 0,
//! and 1 with Q at 1. The class follows from which outcomes can occur:
//!
//! | Outcomes that occur | Class |
//! | --- | --- |
//! | Neither 01 nor 10 | Independent |
//! | Only 01, or only 10 | Case 1 |
//! | One of 01 and 10, and one of 00 and 11 | Case 2 |
//! | Just 01 and 10 | Case 3 |
//! | Three or four | Case 4 |
//!
//! Random simulation finds most of the outcomes that can occur, and SAT settles the rest. Each call
//! of the solver is a *question*: whether one outcome can occur for one pair of flip-flops.

use bistro_logic::Random;
use bistro_logic::network::NodeId;
use bistro_logic::sat::{Answer, Lit};
use rayon::prelude::*;

use super::dependence::{Dependence, Dependences, Reader};
use super::logic::{Fanout, Logic};
use super::residues::Residues;
use super::simulate::{Values, random_words, simulate, with_state_inverted, words_near};

/// The units of effort that the solvers may spend on a whole design, which the flip-flops share
/// equally. A question costs one unit for each variable of its solver.
const EFFORT: usize = 300_000_000;
/// The units of effort that it costs to give a solver the clauses of one node.
const ENCODING_COST: usize = 4;
/// The nodes that can be simulated for one unit of effort.
const SIMULATED_NODES_PER_COST: usize = 4;
/// Patterns that resemble a SAT solution are simulated only if that may save effort: one question
/// about each unsettled pair must cost at least this many units for each node of the logic.
const SIMULATION_THRESHOLD: usize = 2;
/// The conflicts after which a question is given up. Most questions take very few.
const CONFLICTS: u64 = 2000;
/// A solver assigns every variable that it has, even those of cones that no longer matter. So one
/// with more variables than this is started afresh.
const MOST_VARIABLES: usize = 3000;

/// Classifies every pair of flip-flops that gates join. The flip-flops are taken in parallel.
pub(super) fn classify(logic: &Logic) -> Dependences {
    let mut random = Random::new(1);
    let mut values = Values::new();
    simulate(logic, &mut values, |_| random_words(&mut random));

    let flip_flops = (0..logic.flip_flops.len()).into_par_iter();
    let readers = flip_flops.map(|from| Classifier::new(logic, from).run(&values));
    Dependences { readers: readers.collect() }
}

/// A pair of values of the two residues.
#[derive(Clone, Copy)]
struct Outcome {
    /// Z while Q is 0.
    at_zero: bool,
    /// Z while Q is 1.
    at_one: bool,
}

impl Outcome {
    const STAYS_LOW: Self = Self { at_zero: false, at_one: false };
    const FOLLOWS: Self = Self { at_zero: false, at_one: true };
    const INVERTS: Self = Self { at_zero: true, at_one: false };
    const STAYS_HIGH: Self = Self { at_zero: true, at_one: true };

    /// In the order in which SAT is asked about them. The first two decide whether Z depends on Q.
    const ALL: [Self; 4] = [Self::FOLLOWS, Self::INVERTS, Self::STAYS_LOW, Self::STAYS_HIGH];

    fn shows_dependence(self) -> bool {
        self.at_zero != self.at_one
    }

    fn bit(self) -> u8 {
        1 << (2 * u8::from(self.at_zero) + u8::from(self.at_one))
    }
}

/// The outcomes that are known to occur for one pair of flip-flops.
#[derive(Clone, Copy, Default)]
struct Outcomes {
    bits: u8,
}

impl Outcomes {
    fn insert(&mut self, outcome: Outcome) {
        self.bits |= outcome.bit();
    }

    fn contains(self, outcome: Outcome) -> bool {
        self.bits & outcome.bit() != 0
    }

    fn show_dependence(self) -> bool {
        self.contains(Outcome::FOLLOWS) || self.contains(Outcome::INVERTS)
    }

    /// Three outcomes make case 4, whether or not the fourth occurs.
    fn prove_case_four(self) -> bool {
        self.bits.count_ones() > 2
    }

    /// The class of a pair for which no other outcomes occur.
    fn class(self) -> Dependence {
        let stays_high = self.contains(Outcome::STAYS_HIGH);
        let can_be_constant = stays_high || self.contains(Outcome::STAYS_LOW);
        match self.bits.count_ones() {
            _ if !self.show_dependence() => Dependence::Independent,
            1 => Dependence::Copy { inverted: self.contains(Outcome::INVERTS) },
            2 if can_be_constant => {
                // The deciding level of Q is the one at which both outcomes have the same Z.
                let at = self.contains(Outcome::FOLLOWS) == stays_high;
                Dependence::Decides { at, to: stays_high }
            }
            2 => Dependence::Sum,
            _ => Dependence::Other,
        }
    }
}

/// A flip-flop that reads Q, and whose class is not settled yet.
struct OpenPair {
    reader: usize,
    outcomes: Outcomes,
}

/// Classifies all the readers of one flip-flop, Q.
struct Classifier<'a> {
    logic: &'a Logic<'a>,
    fanout: Fanout,
    /// The nodes of the fan-out cone, each after its fan-ins.
    cone: Vec<NodeId>,
    /// The pairs that wait for their turn. The last is taken first.
    open: Vec<OpenPair>,
    /// What is left of this flip-flop's share of [`EFFORT`].
    effort: usize,
    residues: Residues,
    /// Room for the values of a simulation near a solution.
    near_values: Values,
}

impl<'a> Classifier<'a> {
    fn new(logic: &'a Logic<'a>, from: usize) -> Self {
        let fanout = logic.fanout(from);
        let cone = logic.sorted(&fanout.nodes);
        let open = cone
            .iter()
            .flat_map(|&node| logic.stored_by(node))
            .filter(|&&reader| reader != from)
            .map(|&reader| OpenPair { reader, outcomes: Outcomes::default() })
            .collect();
        let effort = EFFORT / logic.flip_flops.len();
        let residues = Residues::new();
        Self { logic, fanout, cone, open, effort, residues, near_values: Values::new() }
    }

    /// The readers in ascending order, each with its class. `values` are those of random patterns.
    fn run(mut self, values: &Values) -> Vec<Reader> {
        record_outcomes(self.logic, self.fanout.state, &self.cone, values, &mut self.open);
        // The pairs that are known to be dependent may be beneficial, so they get the effort first.
        self.open.sort_by_key(|pair| pair.outcomes.show_dependence());

        let mut readers = Vec::new();
        while let Some(mut pair) = self.open.pop() {
            if self.residues.variables > MOST_VARIABLES {
                self.residues = Residues::new();
            }
            let dependence = self.settle(&mut pair);
            readers.push(Reader { flip_flop: pair.reader, dependence });
        }
        readers.sort_unstable_by_key(|reader| reader.flip_flop);
        readers
    }

    /// Asks SAT about each outcome that has not been seen, until the class of a pair is known.
    fn settle(&mut self, pair: &mut OpenPair) -> Dependence {
        let mut is_proved = true;
        // The literals of the two residues, once the first question has needed them.
        let mut literals = None;
        for outcome in Outcome::ALL {
            let is_independent = !outcome.shows_dependence() && !pair.outcomes.show_dependence();
            if is_independent || pair.outcomes.prove_case_four() {
                break;
            }
            if pair.outcomes.contains(outcome) {
                continue;
            }
            if self.effort == 0 {
                is_proved = false;
                break;
            }

            let [at_zero, at_one] = *literals.get_or_insert_with(|| self.encode(pair.reader));
            self.spend(self.residues.variables);
            let assumptions = [at_zero ^ !outcome.at_zero, at_one ^ !outcome.at_one];
            match self.residues.solver.solve(&assumptions, CONFLICTS) {
                Answer::Satisfiable => {
                    pair.outcomes.insert(outcome);
                    if outcome.shows_dependence() {
                        self.simulate_near_solution(pair);
                    }
                }
                Answer::Unsatisfiable => {}
                Answer::Undecided => {
                    // Hard logic would make the later questions slow too, so they get less effort.
                    self.effort /= 2;
                    is_proved = false;
                }
            }
        }

        if is_proved || pair.outcomes.prove_case_four() {
            pair.outcomes.class()
        } else {
            Dependence::Undecided
        }
    }

    /// Gives the solver both residues of a reader's next state, and returns their literals.
    fn encode(&mut self, reader: usize) -> [Lit; 2] {
        let nodes_before = self.residues.node_count();
        let next_state = self.logic.next_state(reader);
        let literals = self.residues.residues(self.logic, &self.fanout, next_state);
        self.spend(ENCODING_COST * (self.residues.node_count() - nodes_before));
        literals
    }

    fn spend(&mut self, effort: usize) {
        self.effort = self.effort.saturating_sub(effort);
    }

    /// Simulates patterns that are near the solver's last solution, for the `current` pair and all
    /// the open ones. What opens a path to one bit of a register tends to open it to the other
    /// bits, so this can save many questions.
    fn simulate_near_solution(&mut self, current: &mut OpenPair) {
        let node_count = self.logic.order.len();
        let unsettled = self.open.iter().filter(|pair| !pair.outcomes.prove_case_four()).count();
        if unsettled * self.residues.variables < SIMULATION_THRESHOLD * node_count {
            return;
        }

        // The effort that is left serves as a seed that differs from one simulation to the next.
        let mut random = Random::new(self.effort as u64);
        simulate(self.logic, &mut self.near_values, |leaf| match self.residues.value(leaf) {
            Some(level) => words_near(level, &mut random),
            None => random_words(&mut random),
        });

        let pairs = self.open.iter_mut().chain([current]);
        record_outcomes(self.logic, self.fanout.state, &self.cone, &self.near_values, pairs);
        self.spend(node_count / SIMULATED_NODES_PER_COST);
    }
}

/// Adds to each pair the outcomes that occur under some simulated patterns. `state` is the node of
/// Q, and `cone` is its fan-out cone.
fn record_outcomes<'p>(
    logic: &Logic,
    state: NodeId,
    cone: &[NodeId],
    values: &Values,
    pairs: impl IntoIterator<Item = &'p mut OpenPair>,
) {
    let inverted_values = with_state_inverted(logic, cone, values);
    let patterns_at = |word: u64, level: bool| if level { word } else { !word };

    for pair in pairs {
        let next = logic.next_state(pair.reader);
        let as_simulated = values[next.node()].map(|word| word ^ next.mask());
        let as_inverted = inverted_values[&next.node()].map(|word| word ^ next.mask());
        for (word, &q) in values[state].iter().enumerate() {
            // The simulated value is the residue at 0 in the patterns where Q was 0, and the
            // residue at 1 in the other patterns.
            let at_zero = (!q & as_simulated[word]) | (q & as_inverted[word]);
            let at_one = (q & as_simulated[word]) | (!q & as_inverted[word]);
            for outcome in Outcome::ALL {
                if patterns_at(at_zero, outcome.at_zero) & patterns_at(at_one, outcome.at_one) != 0
                {
                    pair.outcomes.insert(outcome);
                }
            }
        }
    }
}
