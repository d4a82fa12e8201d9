//! Improves a Hamiltonian cycle by local search.
//!
//! The move is to exchange two neighbouring segments of the cycle. That replaces three edges and
//! reverses nothing, which matters because an edge and its reverse have unrelated weights.

use bistro_logic::Random;

use super::graph::{Graph, Weight};

/// The exchanges that the whole search may weigh. It bounds the time on a very large design.
const EFFORT: usize = 20_000_000;
/// The first descent ends after this many sweeps in a row with no gain.
const PATIENCE: usize = 30;
/// The patience of each descent after a perturbation, which has only a small change to mend.
const PATIENCE_AFTER_PERTURBATION: usize = 4;
/// The most times that the search perturbs its best cycle and descends again.
const MOST_PERTURBATIONS: usize = 200;
/// The fewest nodes that a perturbation reverses. One exchange could undo a reversal of two.
const FEWEST_REVERSED: usize = 3;
/// The most nodes that a perturbation reverses, so that most of the cycle is kept.
const MOST_REVERSED: usize = 8;

/// A cycle that is at least as cheap as the given one.
///
/// The search descends to a local minimum. While that still has an edge of positive weight, it is
/// perturbed, and the search descends again.
pub(super) fn improve(graph: &Graph, cycle: Vec<usize>) -> Vec<usize> {
    let positions = vec![0; cycle.len()];
    let mut tour = Tour { graph, cycle, positions, effort: EFFORT, random: Random::new(1) };
    tour.descend(PATIENCE);

    let total = |cycle: &[usize]| graph.weights_around(cycle).sum::<Weight>();
    let mut best = tour.cycle.clone();
    for _ in 0..MOST_PERTURBATIONS {
        if tour.effort == 0 || graph.weights_around(&best).all(|weight| weight <= 0) {
            break;
        }
        tour.cycle.clone_from(&best);
        tour.perturb();
        tour.descend(PATIENCE_AFTER_PERTURBATION);
        if total(&tour.cycle) <= total(&best) {
            best.clone_from(&tour.cycle);
        }
    }
    best
}

/// The cycle that the search is changing.
struct Tour<'a> {
    graph: &'a Graph,
    cycle: Vec<usize>,
    /// The position of each node in `cycle`.
    positions: Vec<usize>,
    /// The exchanges that may still be weighed.
    effort: usize,
    random: Random,
}

impl Tour<'_> {
    fn update_positions(&mut self) {
        for (position, &node) in self.cycle.iter().enumerate() {
            self.positions[node] = position;
        }
    }

    /// The node that comes so many steps after `node`.
    fn after(&self, node: usize, steps: usize) -> usize {
        self.cycle[(self.positions[node] + steps) % self.cycle.len()]
    }

    /// Reverses a few neighbouring nodes at a random place.
    fn perturb(&mut self) {
        let count = self.cycle.len();
        self.cycle.rotate_left(self.random.below(count));
        let length = FEWEST_REVERSED + self.random.below(MOST_REVERSED - FEWEST_REVERSED + 1);
        self.cycle[..length.min(count)].reverse();
    }

    /// Sweeps over all nodes, trying to give each a better successor, until `patience` sweeps in a
    /// row have gained nothing.
    fn descend(&mut self, patience: usize) {
        self.update_positions();
        let mut sweeps_without_gain = 0;
        while sweeps_without_gain < patience && self.effort > 0 {
            // Every second such sweep also makes exchanges that change no weight, which may open
            // the way to a gain.
            let least_gain = if sweeps_without_gain % 2 == 1 { 0 } else { 1 };
            let mut gained = false;
            for from in 0..self.cycle.len() {
                gained |= self.try_new_successor(from, least_gain);
            }
            sweeps_without_gain = if gained { 0 } else { sweeps_without_gain + 1 };
        }
    }

    /// Makes one exchange that gives `from` a new successor, if some exchange gains at least
    /// `least_gain`. Returns whether the cycle became cheaper.
    fn try_new_successor(&mut self, from: usize, least_gain: Weight) -> bool {
        let graph = self.graph;
        let present = graph.weight(from, self.after(from, 1));
        // The new edge must be no heavier than the present one. If that costs nothing, only gainful
        // edges are worth a try.
        let mut successors: Vec<usize> = if present > 0 {
            (0..self.cycle.len()).filter(|&to| graph.weight(from, to) <= present).collect()
        } else {
            let no_heavier = graph.gainful_edges(from).filter(|edge| edge.weight <= present);
            no_heavier.map(|edge| edge.to).collect()
        };
        self.effort = self.effort.saturating_sub(1 + successors.len());

        let first_to_try = self.random.below(successors.len().max(1));
        successors.rotate_left(first_to_try);
        let gain = successors.into_iter().find_map(|to| self.exchange(from, to, least_gain));
        gain.is_some_and(|gain| gain > 0)
    }

    /// Moves a segment that starts at `to` to just after `from`, if the segment has some end for
    /// which that gains at least `least_gain`. Returns the gain.
    ///
    /// ```text
    /// before:  from  [next .. before_to]  [to .. last]  beyond
    /// after:   from  [to .. last]  [next .. before_to]  beyond
    /// ```
    fn exchange(&mut self, from: usize, to: usize, least_gain: Weight) -> Option<Weight> {
        // The start and the end of the segment are counted in steps after `from`.
        let count = self.cycle.len();
        let start = (self.positions[to] + count - self.positions[from]) % count;
        if start <= 1 || self.effort == 0 {
            return None;
        }
        self.effort = self.effort.saturating_sub(count - start);
        let first_end = start + self.random.below(count - start);

        let weight = |from, to| self.graph.weight(from, to);
        let next = self.after(from, 1);
        let before_to = self.after(from, start - 1);
        let gain_at_start = weight(from, next) + weight(before_to, to) - weight(from, to);
        let gain_with = |end: usize| {
            let last = self.after(from, end);
            let beyond = self.after(from, end + 1);
            gain_at_start + weight(last, beyond) - weight(last, next) - weight(before_to, beyond)
        };
        let ends = (first_end..count).chain(start..first_end);
        let (end, gain) =
            ends.map(|end| (end, gain_with(end))).find(|&(_, gain)| gain >= least_gain)?;

        self.cycle.rotate_left(self.positions[from]);
        self.cycle[1..=end].rotate_left(start - 1);
        self.update_positions();
        Some(gain)
    }
}
