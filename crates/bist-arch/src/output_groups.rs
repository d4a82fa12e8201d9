//! Splits the user's outputs into groups. The XOR of each group enters the signature as one bit.
//!
//! Two errors in one group and one cycle cancel. A single fault can corrupt two outputs only if
//! they share logic, so each output joins the group with which it shares the least logic.

use bistro_ir::{Connectivity, Design, NetId, PortBit, Terminal};
use rustc_hash::FxHashMap;

/// About how many nets of each output's fan-in cone are examined. It bounds the work on a large
/// design, and errors on the nets nearest to an output are the most likely to reach it.
const NEAREST_NETS: usize = 64;

/// Splits the outputs into `count` groups. `count` is at most 128.
pub(crate) fn group_outputs(
    design: &Design,
    outputs: impl Iterator<Item = PortBit>,
    count: usize,
) -> Vec<Vec<PortBit>> {
    let connectivity = Connectivity::new(design);
    let mut groups = vec![Vec::new(); count];
    // For each net, the groups that have it in a cone, as a mask with one bit for each group.
    let mut groups_of_net: FxHashMap<NetId, u128> = FxHashMap::default();

    for output in outputs {
        let cone = nearest_nets(design, &connectivity, design.netlist.net_of(output));
        let masks: Vec<u128> =
            cone.iter().map(|net| groups_of_net.get(net).copied().unwrap_or(0)).collect();
        let best = (0..count)
            .min_by_key(|&group| (overlap(&masks, group), groups[group].len()))
            .unwrap_or_default();

        groups[best].push(output);
        for net in cone {
            *groups_of_net.entry(net).or_default() |= 1 << best;
        }
    }
    groups
}

/// How much of an output's cone a group shares. `masks` gives the groups that use each net of the
/// cone, nearest net first. A nearer net weighs more, because more of its errors reach the output.
fn overlap(masks: &[u128], group: usize) -> usize {
    let weighted = masks.iter().rev().zip(1..);
    weighted.filter(|&(mask, _)| mask >> group & 1 == 1).map(|(_, weight)| weight).sum()
}

/// The start of the fan-in cone of `output`, breadth first. The cone ends at flip-flops.
fn nearest_nets(design: &Design, connectivity: &Connectivity, output: NetId) -> Vec<NetId> {
    let mut nets = vec![output];
    let mut expanded = 0;
    while expanded < nets.len() && nets.len() < NEAREST_NETS {
        let net = nets[expanded];
        expanded += 1;
        let [Terminal::Pin(driver, _)] = *connectivity.drivers(net) else { continue };
        let driver = &design.netlist[driver];
        if driver.is_flip_flop(&design.library) {
            continue;
        }
        for input in driver.inputs(&design.library).take(NEAREST_NETS) {
            if !nets.contains(&input) {
                nets.push(input);
            }
        }
    }
    nets
}
