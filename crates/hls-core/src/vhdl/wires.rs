//! The signals that need no process: those that nothing assigns, and those that a concurrent
//! assignment only wires from other signals.

use std::collections::BTreeMap;

use bistro_ir::data_path::{Bit, Wiring};

use crate::graph::{SignalId, Wire};

/// Each round of substitution doubles the length of the chains of wires that it resolves. A chain
/// may pass through every bit of every wire, and a wire has up to 128 bits. So this many rounds are
/// made beyond the logarithm of the number of wires.
const EXTRA_ROUNDS: u32 = 9;

/// What each such signal is wired from. One wire may read another.
pub(super) type Wires = BTreeMap<SignalId, Wiring<SignalId>>;

/// Rewrites the wires so that none reads another. Returns `None` if they form a loop.
pub(super) fn resolve(mut wires: Wires) -> Option<Vec<Wire>> {
    for _ in 0..wires.len().max(1).ilog2() + EXTRA_ROUNDS {
        let look_through =
            |signal, index| wires.get(&signal).map_or(Bit::of(signal, index), |wire| wire[index]);
        wires = wires
            .iter()
            .map(|(&signal, wiring)| (signal, wiring.substituted(look_through)))
            .collect();
    }

    if wires.values().flat_map(Wiring::sources).any(|signal| wires.contains_key(&signal)) {
        return None;
    }
    Some(wires.into_iter().map(|(signal, wiring)| Wire { signal, wiring }).collect())
}
