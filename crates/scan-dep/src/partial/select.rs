//! Chooses the flip-flops that partial scan puts in the chains. A scan multiplexer adds delay, so
//! where there is a choice, the flip-flop with more timing slack is scanned.

use rustc_hash::FxHashMap;

use super::feedback::Graph;
use super::s_graph::{Clouds, SGraph};
use crate::options::Selection;

/// For each vertex of the graph, whether its flip-flop is scanned. `slacks` has the slack at the
/// data pin of each.
pub(super) fn choose(graph: &SGraph, selection: Selection, slacks: &[f32]) -> Vec<bool> {
    match selection {
        Selection::Full => vec![true; slacks.len()],
        Selection::NearAcyclic => break_cycles(graph, vec![false; slacks.len()], slacks),
        Selection::Acyclic => break_cycles(graph, graph.reads_itself.clone(), slacks),
        Selection::Balanced => balance(graph, slacks),
    }
}

/// Adds to `scanned` the fewest flip-flops that leave no cycle but self-loops.
fn break_cycles(graph: &SGraph, mut scanned: Vec<bool>, slacks: &[f32]) -> Vec<bool> {
    let edges = graph
        .successors
        .iter()
        .enumerate()
        .flat_map(|(from, successors)| successors.iter().map(move |&to| (from, to)))
        .filter(|&(from, to)| !scanned[from] && !scanned[to]);
    let found = Graph::from_edges(edges).feedback_vertex_set();
    if !found.is_minimum {
        tracing::info!("the search was cut short, so fewer flip-flops might break the cycles");
    }

    let mut chosen = found.vertices;
    for &vertex in &chosen {
        scanned[vertex] = true;
    }
    // The flip-flops with the least slack get the first chance to leave the chains.
    chosen.sort_by(|&a, &b| slacks[a].total_cmp(&slacks[b]));
    for vertex in chosen {
        exchange_for_slack(graph, vertex, &mut scanned, slacks);
    }
    scanned
}

/// Exchanges a scanned flip-flop for the one with the most slack that breaks the same cycles. That
/// may be the flip-flop itself. One that is on no unbroken cycle is simply left out.
fn exchange_for_slack(graph: &SGraph, vertex: usize, scanned: &mut [bool], slacks: &[f32]) {
    scanned[vertex] = false;
    // A substitute must lie on every cycle through the vertex, so any one cycle has all of them.
    let Some(mut substitutes) = graph.cycle_through(vertex, scanned) else { return };
    substitutes.retain(|&other| slacks[other] > slacks[vertex]);
    substitutes.sort_by(|&a, &b| slacks[b].total_cmp(&slacks[a]));

    for substitute in substitutes {
        scanned[substitute] = true;
        if graph.cycle_through(vertex, scanned).is_none() {
            return;
        }
        scanned[substitute] = false;
    }
    scanned[vertex] = true;
}

/// Scans enough flip-flops to leave a balanced structure, as in Gupta's BALLAST: all paths between
/// two clouds of logic pass equally many flip-flops.
///
/// That holds if the clouds can be given levels such that each unscanned flip-flop leads from one
/// level to the next. The flip-flops are left out greedily, as long as such levels exist. The
/// widest registers are tried first, and then the flip-flops with the least slack.
fn balance(graph: &SGraph, slacks: &[f32]) -> Vec<bool> {
    // A register is all the flip-flops between the same two clouds.
    let mut register_widths: FxHashMap<Clouds, usize> = FxHashMap::default();
    for &clouds in &graph.clouds {
        *register_widths.entry(clouds).or_default() += 1;
    }
    let width = |vertex: usize| register_widths[&graph.clouds[vertex]];
    let mut order: Vec<usize> = (0..slacks.len()).collect();
    order.sort_by(|&a, &b| width(b).cmp(&width(a)).then(slacks[a].total_cmp(&slacks[b])));

    let mut levels = CloudLevels::default();
    let mut scanned = vec![true; slacks.len()];
    for vertex in order {
        scanned[vertex] = !levels.try_one_apart(graph.clouds[vertex]);
    }
    scanned
}

/// The level of a cloud, counted from the level of another cloud.
#[derive(Clone, Copy)]
struct RelativeLevel {
    base: usize,
    above_base: i64,
}

/// What is settled so far about the levels of the clouds: a union-find structure with offsets.
#[derive(Default)]
struct CloudLevels {
    /// The level of each cloud that has been tied to another.
    tied: FxHashMap<usize, RelativeLevel>,
}

impl CloudLevels {
    /// The level of a cloud, counted from the root of all the clouds that are tied to it.
    fn level_of(&self, cloud: usize) -> RelativeLevel {
        let mut level = RelativeLevel { base: cloud, above_base: 0 };
        while let Some(next) = self.tied.get(&level.base) {
            level.base = next.base;
            level.above_base += next.above_base;
        }
        level
    }

    /// Puts the cloud after a flip-flop one level above the cloud before it. Returns false if the
    /// two are tied already at another distance.
    fn try_one_apart(&mut self, clouds: Clouds) -> bool {
        let before = self.level_of(clouds.before);
        let after = self.level_of(clouds.after);
        let shortfall = before.above_base + 1 - after.above_base;
        if before.base == after.base {
            return shortfall == 0;
        }
        self.tied.insert(after.base, RelativeLevel { base: before.base, above_base: shortfall });
        true
    }
}
