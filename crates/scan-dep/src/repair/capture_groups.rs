//! Divides the clock domains into few capture groups, so that no logic joins two domains of one
//! group. This is graph colouring, done greedily with the largest domains first.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use bistro_logic::network::NodeId;
use cranelift_entity::EntityRef;
use petgraph::graphmap::UnGraphMap;
use rustc_hash::FxHashMap;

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
    let flip_flops_of = |domain: usize| {
        domains[domain].cells.iter().filter_map(|&cell| survey.network.element_of(cell))
    };
    let mut receivers: FxHashMap<NodeId, Vec<usize>> = FxHashMap::default();
    for domain in 0..domains.len() {
        for flip_flop in flip_flops_of(domain) {
            receivers.entry(flip_flop.next.node()).or_default().push(domain);
        }
    }

    let logic = CapturedLogic::new(survey);
    for first in (0..domains.len()).step_by(DOMAINS_PER_PASS) {
        let senders = first..domains.len().min(first + DOMAINS_PER_PASS);
        let bit_of = |sender: usize| 1u64 << (sender - first);
        let starts = senders.clone().flat_map(|sender| {
            flip_flops_of(sender).map(move |flip_flop| (flip_flop.state, bit_of(sender)))
        });

        let mut arriving: BTreeMap<usize, u64> = BTreeMap::new();
        logic.spread(starts, |node, bits| {
            for &receiver in receivers.get(&node).into_iter().flatten() {
                *arriving.entry(receiver).or_default() |= bits;
            }
        });
        for (receiver, bits) in arriving {
            for sender in senders.clone().filter(|&sender| bits & bit_of(sender) != 0) {
                if sender != receiver {
                    graph.add_edge(sender, receiver, ());
                }
            }
        }
    }
    graph
}

/// The logic in front of the scanned flip-flops, with its edges in the forward direction. A pass
/// over it visits only what its senders reach, so that many small domains take linear time.
struct CapturedLogic {
    /// The nodes, each after its fan-ins.
    order: Vec<NodeId>,
    /// For each node of the network, its place in `order`, if it has one.
    places: Vec<Option<usize>>,
    /// Each edge as the places of the node that is read and of its reader, in ascending order.
    edges: Vec<(usize, usize)>,
}

impl CapturedLogic {
    fn new(survey: &Survey) -> Self {
        let mode = &survey.capture;
        let (order, _) = mode.order(survey.scanned.iter().map(|element| element.next.node()));
        let mut places = vec![None; survey.network.nodes().len()];
        let mut edges = Vec::new();
        for (place, &node) in order.iter().enumerate() {
            let sources = mode.fanins(node).iter().filter_map(|fanin| places[fanin.index()]);
            edges.extend(sources.map(|source| (source, place)));
            places[node.index()] = Some(place);
        }
        edges.sort_unstable();
        Self { order, places, edges }
    }

    /// Spreads bits forwards from some nodes. Calls `visit` once for each node that any reach.
    fn spread(
        &self,
        starts: impl Iterator<Item = (NodeId, u64)>,
        mut visit: impl FnMut(NodeId, u64),
    ) {
        let placed = starts.filter_map(|(node, bits)| Some((self.places[node.index()]?, bits)));
        let mut pending: BTreeMap<usize, u64> = placed.collect();
        while let Some((place, bits)) = pending.pop_first() {
            visit(self.order[place], bits);
            let first = self.edges.partition_point(|&(source, _)| source < place);
            for &(_, reader) in
                self.edges[first..].iter().take_while(|&&(source, _)| source == place)
            {
                *pending.entry(reader).or_default() |= bits;
            }
        }
    }
}
