//! Derives encoding constraints from a machine, which predict what codes will make its logic small.
//!
//! Face and dominance constraints save product terms in two-level logic, as in De Micheli's
//! symbolic minimisation. Adjacency constraints give multi-level logic common factors, as in the
//! programs MUSTANG and JEDI.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::EntityRef;

use super::functions::symbolic_cube;
use super::table::Fsm;
use crate::synthesis::cover::{Cover, Cube};
use crate::synthesis::encode::{Wishes, least_width};

/// The most states in a group that gives adjacency constraints. A larger group says little about
/// any one pair of its states.
const LARGEST_GROUP: usize = 32;
/// The comparisons with rows of the table that the search for dominances may make.
const DOMINANCE_EFFORT: usize = 20_000_000;
/// The weight of giving a state all zeros, for each implicant that this would make needless. It is
/// spread over the bits of the code, and is well below 1 because only one state can have that code.
const ZERO_CODE_WEIGHT: f64 = 0.3;
/// The weight of each 1 in a state's code, for each state that leads to it, in multi-level logic.
/// Each 1 is a next-state function that has to read those transitions.
const SET_BIT_WEIGHT: f64 = 0.1;

/// How much adjacency constraints count.
#[derive(Clone, Copy)]
pub(super) struct AdjacencyWeights {
    /// A factor on all of them. A face constraint weighs 1 for each of its implicants.
    pub(super) scale: f64,
    /// A further factor on those between the successors of one state.
    pub(super) successors: f64,
}

/// The face constraints on one symbolic input, which has `symbols` values.
///
/// An implicant of the symbolic cover stays one product term if the values that it groups have a
/// face to themselves. So each group is a constraint, weighted by the number of its implicants.
pub(super) fn faces(cover: &Cover, input: usize, symbols: usize) -> Wishes {
    let mut weights = BTreeMap::<Vec<usize>, f64>::new();
    for implicant in &cover.cubes {
        let group: Vec<usize> = cover.space.symbols(implicant, input).collect();
        // Every encoding suits a group of one value, and the group of all values.
        if (2..symbols).contains(&group.len()) {
            *weights.entry(group).or_default() += 1.0;
        }
    }
    Wishes { faces: weights.into_iter().collect(), ..Wishes::new(symbols) }
}

/// Adds the constraints that come from the next states of the symbolic cover.
///
/// Take two implicants that only set the same next state. They can be one product term if all other
/// rows between them lead to one state, and the code of that state dominates. Neither implicant is
/// needed at all if their next state has the code of all zeros.
pub(super) fn add_dominances(wishes: &mut Wishes, fsm: &Fsm, cover: &Cover) {
    let space = &cover.space;
    let states = fsm.states.len();
    let rows: Vec<(Cube, usize)> = fsm
        .transitions
        .iter()
        .filter_map(|row| row.to.map(|to| (symbolic_cube(space, row, 0..states), to.index())))
        .collect();
    let pairs_per_state = DOMINANCE_EFFORT / (states * rows.len()).max(1);

    let mut weights = BTreeMap::<[usize; 2], f64>::new();
    for state in 0..states {
        let implicants: Vec<&Cube> =
            cover.cubes.iter().filter(|cube| space.driven(cube).eq([state])).collect();
        let count = implicants.len();
        let pairs = (0..count).flat_map(|first| (0..first).map(move |second| (first, second)));
        for (first, second) in pairs.take(pairs_per_state) {
            let supercube = implicants[first] | implicants[second];
            let states_between: BTreeSet<usize> = rows
                .iter()
                .filter(|(conditions, to)| *to != state && space.meet(conditions, &supercube))
                .map(|&(_, to)| to)
                .collect();
            if states_between.len() == 1
                && let Some(&dominating) = states_between.first()
            {
                *weights.entry([dominating, state]).or_default() += 1.0 / count as f64;
            }
        }

        let width = least_width(states).max(1);
        wishes.zeros.push((state, ZERO_CODE_WEIGHT * count as f64 / width as f64));
    }
    wishes.dominances = weights.into_iter().collect();
}

/// Adds the constraints for multi-level logic. States should have near codes if they lead to the
/// same state, if they follow the same state, or if they set the same output.
///
/// This also replaces the constraints that ask for codes of all zeros.
pub(super) fn add_adjacencies(wishes: &mut Wishes, fsm: &Fsm, factors: AdjacencyWeights) {
    let states = fsm.states.len();
    let mut predecessors = vec![BTreeSet::new(); states];
    let mut successors = vec![BTreeSet::new(); states];
    let mut setters_of_output = vec![BTreeSet::new(); fsm.outputs.len()];
    for row in &fsm.transitions {
        let from = row.from.index();
        if let Some(to) = row.to {
            predecessors[to.index()].insert(from);
            successors[from].insert(to.index());
        }
        for (setters, &level) in setters_of_output.iter_mut().zip(&row.outputs) {
            if level == Some(true) {
                setters.insert(from);
            }
        }
    }

    // A common next state counts as one common output for each 1 in its code: about half the bits.
    let ones_in_a_code = least_width(states) as f64 / 2.0;
    let kinds_of_group = [
        (&predecessors, ones_in_a_code),
        (&successors, factors.successors),
        (&setters_of_output, 1.0),
    ];
    let mut weights = BTreeMap::<[usize; 2], f64>::new();
    for (groups, weight) in kinds_of_group {
        for group in groups.iter().filter(|group| group.len() <= LARGEST_GROUP) {
            let pair_weight = factors.scale * weight / group.len() as f64;
            for &a in group {
                for &b in group.range(..a) {
                    *weights.entry([a, b]).or_default() += pair_weight;
                }
            }
        }
    }
    wishes.adjacencies = weights.into_iter().collect();

    let zero_weight = |from: &BTreeSet<usize>| SET_BIT_WEIGHT * factors.scale * from.len() as f64;
    wishes.zeros = predecessors.iter().map(zero_weight).enumerate().collect();
}
