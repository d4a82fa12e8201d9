//! Classifies each pair of flip-flops by its Shannon residues, as in Avra's table 4-2.
//!
//! The class follows from which of the four pairs of values the two residues can take together.
//! Simulation finds most of those that they can, and SAT settles the rest.

use bistro_logic::Random;
use bistro_logic::network::{NodeId, Signal};
use bistro_logic::sat::Answer;
use cranelift_entity::SecondaryMap;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::logic::{Function, Logic};
use super::residues::Residues;

/// The patterns are four words with even odds, and four that lean to 0 or to 1 for wide gates.
type Words = [u64; 8];
/// The solvers' work on a whole design, in variables times calls.
const EFFORT: usize = 300_000_000;
/// What encoding one node costs, in the same unit.
const ENCODING: usize = 4;
const CONFLICTS: u64 = 2000;
/// A solver assigns every variable that it has, so one with more than this is started afresh.
const MOST_VARIABLES: usize = 3000;

/// How one flip-flop's next state Z depends on another's output Q.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dependence {
    /// Not at all, whatever the gates suggest.
    Independent,
    /// Case 1: Z is Q or its inverse.
    Copy {
        /// Whether it is the inverse.
        inverted: bool,
    },
    /// Case 2: one level of Q decides Z, and the other does not.
    Decides {
        /// That level of Q.
        at: bool,
        /// What Z then is.
        to: bool,
    },
    /// Case 3: Z is the sum of Q and something else.
    Sum,
    /// Case 4: in any other way.
    Other,
    /// The proof was given up. Such a pair is avoided like case 4.
    Undecided,
}

/// For Z with Q at 0, then for Z with Q at 1: whether that pair of values occurs.
#[derive(Clone, Copy, Default)]
struct Occurring([[bool; 2]; 2]);

impl Occurring {
    fn count(self) -> usize {
        self.0.as_flattened().iter().filter(|&&occurs| occurs).count()
    }

    fn differ(self) -> bool {
        self.0[0][1] || self.0[1][0]
    }

    fn class(self) -> Dependence {
        let [[zeros, rises], [falls, ones]] = self.0;
        match self.count() {
            _ if !self.differ() => Dependence::Independent,
            1 => Dependence::Copy { inverted: falls },
            2 if zeros || ones => Dependence::Decides { at: rises == ones, to: ones },
            2 => Dependence::Sum,
            _ => Dependence::Other,
        }
    }
}

/// For each flip-flop, the others that gates lead to from it, ascending, each with its class.
pub(super) fn classify(logic: &Logic) -> Vec<Vec<(usize, Dependence)>> {
    let (mut random, mut values) = (Random::new(1), SecondaryMap::new());
    simulate(logic, &logic.order, &mut values, |_| leaning(&mut random));
    let classify = |from| {
        let reached = logic.reached_from(from);
        let readers =
            reached.iter().flat_map(|&node| logic.stored_by(node)).filter(|&&to| to != from);
        let pairs = readers.map(|&to| (to, Occurring::default())).collect();
        let effort = EFFORT / logic.states.len();
        Readers { logic, state: logic.states[from], reached, pairs, effort }.classify(&values)
    };
    (0..logic.states.len()).into_par_iter().map(classify).collect()
}

fn simulate(
    logic: &Logic,
    order: &[NodeId],
    values: &mut SecondaryMap<NodeId, Words>,
    mut leaf: impl FnMut(NodeId) -> Words,
) {
    for &node in order {
        values[node] = evaluate(logic, node, |fanin| &values[fanin]).unwrap_or_else(|| leaf(node));
    }
}

fn leaning(random: &mut Random) -> Words {
    let mut all_of = |count: usize| (0..count).fold(!0, |all, _| all & random.word());
    [all_of(1), all_of(1), all_of(1), all_of(1), all_of(2), !all_of(2), all_of(4), !all_of(4)]
}

/// A node's words from its fan-ins', unless it is a leaf.
fn evaluate<'a>(logic: &Logic, node: NodeId, of: impl Fn(NodeId) -> &'a Words) -> Option<Words> {
    let ((function, inverted), fanins) = (logic.function(node), logic.mode.fanins(node));
    let read = |fanin: &Signal| of(fanin.node()).map(|word| word ^ fanin.mask());
    let fold = |start: u64, join: fn(u64, u64) -> u64| {
        fanins
            .iter()
            .map(read)
            .fold([start; 8], |all, next| std::array::from_fn(|word| join(all[word], next[word])))
    };
    let words = match function {
        Function::Leaf => return None,
        Function::Constant(high) => [u64::from(high).wrapping_neg(); 8],
        Function::And => fold(!0, |a, b| a & b),
        Function::Or => fold(0, |a, b| a | b),
        Function::Xor => fold(0, |a, b| a ^ b),
        Function::Mux => {
            let [select, low, high] = [0, 1, 2].map(|place| read(&fanins[place]));
            std::array::from_fn(|word| !select[word] & low[word] | select[word] & high[word])
        }
    };
    Some(words.map(|word| if inverted { !word } else { word }))
}

/// The flip-flops that read one state.
struct Readers<'a> {
    logic: &'a Logic<'a>,
    state: NodeId,
    /// What depends on the state, in order.
    reached: Vec<NodeId>,
    /// Those that are not classified yet.
    pairs: Vec<(usize, Occurring)>,
    effort: usize,
}

impl Readers<'_> {
    fn classify(mut self, values: &SecondaryMap<NodeId, Words>) -> Vec<(usize, Dependence)> {
        self.observe(values);
        // The pairs that may be beneficial get the effort first.
        self.pairs.sort_by_key(|(_, occurring)| occurring.differ());
        let (reached, mut residues) =
            (FxHashSet::from_iter(self.reached.iter().copied()), Residues::new());
        let (mut classes, mut near) = (Vec::new(), None);
        while let Some((to, mut occurring)) = self.pairs.pop() {
            if residues.variables > MOST_VARIABLES {
                residues = Residues::new();
            }
            let (mut literals, mut is_decided) = (None, true);
            for (asked, [at_zero, at_one]) in
                [[0, 1], [1, 0], [0, 0], [1, 1]].into_iter().enumerate()
            {
                if occurring.count() > 2 || asked == 2 && !occurring.differ() {
                    break;
                } else if occurring.0[at_zero][at_one] {
                    continue;
                } else if self.effort == 0 {
                    is_decided = false;
                    break;
                }
                let [first, second] = *literals.get_or_insert_with(|| {
                    let (literals, added) =
                        residues.by(self.logic, (self.state, &reached), self.logic.next(to));
                    self.spend(ENCODING * added);
                    literals
                });
                self.spend(residues.variables);
                match residues
                    .solver
                    .solve(&[first ^ (at_zero == 0), second ^ (at_one == 0)], CONFLICTS)
                {
                    Answer::Satisfiable => {
                        occurring.0[at_zero][at_one] = true;
                        if at_zero != at_one {
                            self.try_near(&residues, &mut near, &mut occurring, to);
                        }
                    }
                    Answer::Unsatisfiable => {}
                    Answer::Undecided => (self.effort, is_decided) = (self.effort / 2, false),
                }
            }
            classes.push((
                to,
                if is_decided || occurring.count() > 2 {
                    occurring.class()
                } else {
                    Dependence::Undecided
                },
            ));
        }
        classes.sort_unstable_by_key(|class| class.0);
        classes
    }

    fn spend(&mut self, effort: usize) {
        self.effort = self.effort.saturating_sub(effort);
    }

    /// What opens the way to one bit of a register tends to open it to the rest, so this simulates
    /// patterns near a solution.
    fn try_near(
        &mut self,
        solved: &Residues,
        values: &mut Option<SecondaryMap<NodeId, Words>>,
        occurring: &mut Occurring,
        to: usize,
    ) {
        let open = self.pairs.iter().filter(|pair| pair.1.count() < 3).count();
        if open * solved.variables < 2 * self.logic.order.len() {
            return;
        }
        let mut random = Random::new(self.effort as u64);
        let values = values.get_or_insert_default();
        simulate(self.logic, &self.logic.order, values, |leaf| match solved.value(leaf) {
            Some(high) => {
                let flips = random.word() & random.word();
                let thinned = |word: usize| {
                    (1..=word as u32).fold(flips, |flips, turn| flips & flips.rotate_left(7 * turn))
                };
                std::array::from_fn(|word| {
                    u64::from(high).wrapping_neg() ^ thinned(word % 4).rotate_left(word as u32)
                })
            }
            None => leaning(&mut random),
        });
        self.pairs.push((to, *occurring));
        self.observe(values);
        self.pairs.pop().into_iter().for_each(|pair| *occurring = pair.1);
        self.spend(self.logic.order.len() / 4);
    }

    /// Notes the residues' values under simulated patterns.
    fn observe(&mut self, values: &SecondaryMap<NodeId, Words>) {
        let mut flipped = FxHashMap::<NodeId, Words>::default();
        for &node in &self.reached {
            let words =
                evaluate(self.logic, node, |fanin| flipped.get(&fanin).unwrap_or(&values[fanin]));
            flipped.insert(node, words.unwrap_or_else(|| values[node].map(|word| !word)));
        }
        for (to, occurring) in &mut self.pairs {
            let next = self.logic.next(*to);
            for ((q, own), other) in
                values[self.state].iter().zip(values[next.node()]).zip(flipped[&next.node()])
            {
                let [at_zero, at_one] =
                    [!q & own | q & other, q & own | !q & other].map(|word| word ^ next.mask());
                for (row, first) in occurring.0.iter_mut().zip([!at_zero, at_zero]) {
                    row.iter_mut()
                        .zip([!at_one, at_one])
                        .for_each(|(occurs, second)| *occurs |= first & second != 0);
                }
            }
        }
    }
}
