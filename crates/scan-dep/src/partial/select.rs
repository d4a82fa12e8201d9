//! Chooses the flip-flops to scan.

use rustc_hash::FxHashMap;

use super::feedback::Graph;
use super::graph::Dependences;
use crate::Selection;

/// For each flip-flop, whether it is scanned. `slacks` are those at their data pins.
pub(super) fn choose(graph: &Dependences, selection: Selection, slacks: &[f32]) -> Vec<bool> {
    match selection {
        Selection::Full => vec![true; slacks.len()],
        Selection::NearAcyclic => break_cycles(graph, &vec![false; slacks.len()], slacks),
        Selection::Acyclic => break_cycles(graph, &graph.reads_itself, slacks),
        Selection::Balanced => balance(graph, slacks),
    }
}

/// The fewest that, with the `given` ones, leave no cycle but self-loops. Each is then exchanged
/// for the one with the most slack that would do as well.
fn break_cycles(graph: &Dependences, given: &[bool], slacks: &[f32]) -> Vec<bool> {
    let edges = graph
        .successors
        .iter()
        .enumerate()
        .flat_map(|(from, all)| all.iter().map(move |&to| (from, to)));
    let (mut chosen, proved) =
        Graph::from_edges(edges.filter(|&(from, to)| !given[from] && !given[to]))
            .feedback_vertices();
    if !proved {
        tracing::info!("the search was cut short, so fewer flip-flops might break the cycles");
    }
    let mut scanned = given.to_vec();
    chosen.iter().for_each(|&vertex| scanned[vertex] = true);
    chosen.sort_by(|&a, &b| slacks[a].total_cmp(&slacks[b]));
    for vertex in chosen {
        scanned[vertex] = false;
        // Whatever could stand in for it lies on each of its cycles, and so on this one.
        let mut others = graph.cycle_through(vertex, &scanned).unwrap_or_default();
        others.retain(|&other| other == vertex || slacks[other] > slacks[vertex]);
        others.sort_by(|&a, &b| slacks[b].total_cmp(&slacks[a]));
        for other in others {
            scanned[other] = true;
            if other == vertex || graph.cycle_through(vertex, &scanned).is_none() {
                break;
            }
            scanned[other] = false;
        }
    }
    scanned
}

/// After Gupta's BALLAST: all paths between two clouds must pass as many flip-flops. Clouds are
/// given levels, and a flip-flop stays unscanned only if it leads from one level to the next. They
/// are tried greedily, the widest registers first and then those with the least slack.
fn balance(graph: &Dependences, slacks: &[f32]) -> Vec<bool> {
    let mut widths: FxHashMap<[usize; 2], usize> = FxHashMap::default();
    graph.clouds.iter().for_each(|&clouds| *widths.entry(clouds).or_default() += 1);
    let mut order: Vec<usize> = (0..slacks.len()).collect();
    order.sort_by(|&a, &b| {
        widths[&graph.clouds[b]]
            .cmp(&widths[&graph.clouds[a]])
            .then(slacks[a].total_cmp(&slacks[b]))
    });
    // For each cloud that is tied to another: that one, and its own level above it.
    let mut ties: FxHashMap<usize, (usize, i64)> = FxHashMap::default();
    let mut scanned = vec![true; slacks.len()];
    for vertex in order {
        let root = |cloud| {
            std::iter::successors(Some((cloud, 0)), |(cloud, level)| {
                ties.get(cloud).map(|tie| (tie.0, level + tie.1))
            })
            .last()
            .unwrap_or((cloud, 0))
        };
        let [(from, low), (to, high)] = graph.clouds[vertex].map(root);
        scanned[vertex] = from == to && high != low + 1;
        if from != to {
            ties.insert(to, (from, low + 1 - high));
        }
    }
    scanned
}
