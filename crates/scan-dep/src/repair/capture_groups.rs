//! Divides the clock domains into few capture groups, so that no logic joins two domains of one
//! group. This is graph colouring, done greedily with the largest domains first.

use std::cmp::Reverse;

use cranelift_entity::EntityRef;
use petgraph::graphmap::UnGraphMap;

use crate::rules::Survey;
use crate::rules::clocks::ClockDomain;

/// The domains that one pass over the logic traces, each in one bit of a word.
const DOMAINS_PER_PASS: usize = 64;

/// The capture group of each domain. The groups are numbered from 0, without gaps.
pub(super) fn capture_groups(survey: &Survey, domains: &[ClockDomain]) -> Vec<usize> {
    let crossings = crossings(survey, domains);
    let mut largest_first: Vec<usize> = (0..domains.len()).collect();
    largest_first.sort_by_key(|&domain| Reverse(domains[domain].cells.len()));

    let mut groups: Vec<Option<usize>> = vec![None; domains.len()];
    for domain in largest_first {
        let is_free =
            |&group: &usize| crossings.neighbors(domain).all(|other| groups[other] != Some(group));
        groups[domain] = (0..domains.len()).find(is_free);
    }
    groups.into_iter().map(Option::unwrap_or_default).collect()
}

/// The graph that joins two domains if logic leads from a flip-flop of one to a flip-flop of the
/// other.
fn crossings(survey: &Survey, domains: &[ClockDomain]) -> UnGraphMap<usize, ()> {
    let mut graph = UnGraphMap::new();
    if domains.len() < 2 {
        return graph;
    }
    let mode = &survey.capture;
    let (order, _) = mode.order(survey.scanned.iter().map(|element| element.next.node()));
    let flip_flops_of = |domain: usize| {
        domains[domain].cells.iter().filter_map(|&cell| survey.network.element_of(cell))
    };

    for first in (0..domains.len()).step_by(DOMAINS_PER_PASS) {
        let senders = first..domains.len().min(first + DOMAINS_PER_PASS);
        let bit_of = |sender: usize| 1u64 << (sender - first);

        // For each node, the senders that reach it.
        let mut reached_by = vec![0u64; survey.network.nodes().len()];
        for sender in senders.clone() {
            for flip_flop in flip_flops_of(sender) {
                reached_by[flip_flop.state.index()] = bit_of(sender);
            }
        }
        for &node in &order {
            for fanin in mode.fanins(node) {
                reached_by[node.index()] |= reached_by[fanin.index()];
            }
        }

        for receiver in 0..domains.len() {
            let arriving = flip_flops_of(receiver)
                .fold(0, |senders, flip_flop| senders | reached_by[flip_flop.next.index()]);
            for sender in senders.clone() {
                if sender != receiver && arriving & bit_of(sender) != 0 {
                    graph.add_edge(sender, receiver, ());
                }
            }
        }
    }
    graph
}
