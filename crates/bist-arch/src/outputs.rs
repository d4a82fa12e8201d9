//! Which of the user's outputs are summed before a signature takes them in.

use bistro_ir::{Connectivity, Design, NetId, PortBit, Terminal};
use rustc_hash::FxHashMap;

/// How many of the nets just behind an output are compared with other outputs'.
const NEIGHBOURHOOD: usize = 64;

/// Deals the outputs out to `count` channels, which are at most 128.
///
/// Two errors in one channel and one cycle cancel, so an output goes to the channel whose outputs
/// share the least logic with it.
pub(crate) fn deal(
    design: &Design,
    outputs: impl Iterator<Item = PortBit>,
    count: usize,
) -> Vec<Vec<PortBit>> {
    let mut channels = vec![Vec::new(); count];
    let connectivity = Connectivity::new(design);
    let mut used_by: FxHashMap<NetId, u128> = FxHashMap::default();
    for output in outputs {
        let near = neighbourhood(design, &connectivity, design.netlist.net_of(output));
        let users: Vec<u128> =
            near.iter().map(|net| used_by.get(net).copied().unwrap_or(0)).collect();
        // The nearer a shared net is, the more of its errors reach both outputs.
        let overlap = |place: usize| {
            users
                .iter()
                .rev()
                .zip(1..)
                .filter(|(by, _)| *by >> place & 1 == 1)
                .map(|(_, weight)| weight)
                .sum::<usize>()
        };
        let cost = |&place: &usize| (overlap(place), channels[place].len());
        let place = (0..count).min_by_key(cost).unwrap_or_default();
        channels[place].push(output);
        near.into_iter().for_each(|net| *used_by.entry(net).or_default() |= 1 << place);
    }
    channels
}

/// The nets behind `net`, nearest first, not looking past flip-flops.
fn neighbourhood(design: &Design, connectivity: &Connectivity, net: NetId) -> Vec<NetId> {
    let mut nets = vec![net];
    let mut next = 0;
    while let Some(&net) = nets.get(next).filter(|_| nets.len() < NEIGHBOURHOOD) {
        next += 1;
        let [Terminal::Pin(cell, _)] = *connectivity.drivers(net) else { continue };
        let cell = &design.netlist[cell];
        for input in cell
            .inputs(&design.library)
            .filter(|_| !cell.is_flip_flop(&design.library))
            .take(NEIGHBOURHOOD)
        {
            if !nets.contains(&input) {
                nets.push(input);
            }
        }
    }
    nets
}
