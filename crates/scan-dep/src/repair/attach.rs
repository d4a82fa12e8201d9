//! Finds where one gate can serve many pins: as far up their buffer tree as possible.

use std::collections::BTreeMap;

use bistro_ir::{Connectivity, NetId, Terminal};
use bistro_logic::network::Signal;

use crate::rules::Survey;

/// Pins on one net that all need the signal `key`, or all its inverse.
pub(super) struct Attachment<K> {
    pub(super) net: NetId,
    pub(super) key: K,
    pub(super) inverted: bool,
    pub(super) readers: Vec<Terminal>,
}

/// Merges demands upwards. One moves to the input of a buffer, an inverter or an open clock gate
/// when every reader of its output makes the same demand, so no other logic is disturbed.
pub(super) fn merge<K: Copy + Ord>(
    survey: &Survey,
    demands: Vec<Attachment<K>>,
) -> Vec<Attachment<K>> {
    let connectivity = Connectivity::new(survey.design);
    let mut merged: BTreeMap<(NetId, K, bool), Vec<Terminal>> = BTreeMap::new();
    let mut pending = demands;
    while let Some(Attachment { net, key, inverted, readers }) = pending.pop() {
        let all = merged.entry((net, key, inverted)).or_default();
        all.extend(readers);
        if all.len() == connectivity.readers(net).len()
            && let Some((reader, above, inverts)) = repeater_input(survey, net)
        {
            merged.remove(&(net, key, inverted));
            pending.push(Attachment {
                net: above,
                key,
                inverted: inverted ^ inverts,
                readers: vec![reader],
            });
        }
    }
    merged
        .into_iter()
        .map(|((net, key, inverted), readers)| Attachment { net, key, inverted, readers })
        .collect()
}

/// If a net's driver only repeats one input: that pin, its net, and whether the driver inverts.
fn repeater_input(survey: &Survey, net: NetId) -> Option<(Terminal, NetId, bool)> {
    let network = survey.network;
    let mut reader = Signal::from(net);
    let cell = &survey.design.netlist[network[reader.node()].owner?];
    if cell.dont_touch || cell.outputs(&survey.design.library).count() > 1 {
        return None;
    }
    for signal in survey.capture.repeated(reader).skip(1) {
        if let Some(above) = network.net(signal.node()) {
            let place = network
                .fanins(reader.node())
                .iter()
                .position(|fanin| fanin.node() == signal.node())?;
            return Some((network.terminal(reader.node(), place)?, above, signal.is_inverted()));
        }
        reader = signal;
    }
    None
}
