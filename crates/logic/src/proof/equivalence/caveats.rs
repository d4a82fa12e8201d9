//! Warns of what a proof of equivalence does not cover, so that nobody reads more into it.

use cranelift_entity::EntityRef;

use crate::network::{Mode, NodeId, Op};

/// The most names that one warning lists.
const MOST_NAMES: usize = 3;

/// Warns with `caveat`, followed by the first few of `names`. With no names there is no warning.
pub(super) fn warn(caveat: &str, names: &[String]) {
    if names.is_empty() {
        return;
    }
    let listed: Vec<String> =
        names.iter().take(MOST_NAMES).map(|name| format!("`{name}`")).collect();
    let listed = listed.join(", ");
    match names.len().saturating_sub(MOST_NAMES) {
        0 => tracing::warn!("{caveat} {listed}"),
        more => tracing::warn!("{caveat} {listed} and {more} more"),
    }
}

/// The number of unknown values that the logic of a design reads from nets that the user did not
/// name, such as an `x` in an expression or an open input pin of a gate.
pub(super) fn unnamed_unknowns(mode: &Mode, is_unnamed: impl Fn(NodeId) -> bool) -> usize {
    let network = mode.network();
    let mut is_read = vec![false; network.nodes().len()];
    for node in network.nodes() {
        for fanin in mode.fanins(node) {
            // A wire from a net that nothing drives only passes on that the net floats.
            let floats = network[node].op == Op::Wire && network[fanin.node()].owner.is_none();
            is_read[fanin.index()] |= !floats;
        }
    }
    let is_unknown = |node: &NodeId| network[*node].op == Op::Unknown && is_read[node.index()];
    network.nodes().filter(is_unknown).filter(|&node| is_unnamed(node)).count()
}
