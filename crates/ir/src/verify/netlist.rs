//! The verifier's rules for nets, cells and ports.

use std::hash::BuildHasher;

use cranelift_entity::EntityRef;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Verdict, is_name, require};
use crate::{CellKind, Design, Direction, NetId, Netlist, PortBit};

pub(super) fn verify(design: &Design) -> Verdict {
    let netlist = &design.netlist;
    require!(is_name(&netlist.name), "{:?} cannot name a module", netlist.name);
    nets(netlist)?;
    cells(design)?;
    ports(netlist)?;
    drivers(design)
}

/// The direction of a pin of the chip, if there is such a pin.
pub(super) fn direction(design: &Design, bit: PortBit) -> Result<Direction, String> {
    let netlist = &design.netlist;
    require!(bit.port.index() < netlist.ports().len(), "{} does not exist", bit.port);
    let port = &netlist[bit.port];
    require!((bit.offset as usize) < port.nets.len(), "`{}` has no bit {}", port.name, bit.offset);
    Ok(port.direction)
}

pub(super) fn exists(netlist: &Netlist, net: NetId) -> bool {
    net.index() < netlist.nets().len()
}

fn nets(netlist: &Netlist) -> Verdict {
    // A table of a million names misses the cache at every one, so only those that may recur go in.
    let hash = |name: &str| FxBuildHasher.hash_one(name);
    let mut hashes = Vec::from_iter(netlist.nets().map(|(_, net)| hash(net.name.as_str())));
    hashes.sort_unstable();
    let recurring: FxHashSet<u64> =
        hashes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
    let (mut is_bus, mut bits) = (FxHashMap::default(), FxHashSet::default());
    for (id, net) in netlist.nets() {
        let name = net.name.as_str();
        require!(is_name(name), "{name:?} cannot name {id}");
        if !recurring.contains(&hash(name)) {
            continue;
        }
        let unique = match (is_bus.insert(name, net.bit.is_some()), net.bit) {
            (None, None) => true,
            (None | Some(true), Some(bit)) => bits.insert((name, bit)),
            (Some(_), _) => false,
        };
        require!(unique, "there are two nets named `{net}`");
    }
    Ok(())
}

fn cells(design: &Design) -> Verdict {
    let Design { netlist, library, .. } = design;
    let mut names = FxHashSet::default();
    for (id, cell) in netlist.cells() {
        let name = &cell.name;
        if !name.is_empty() || !matches!(cell.kind, CellKind::Gate(_)) {
            require!(is_name(name), "{name:?} cannot name {id}");
            require!(names.insert(name), "there are two cells named `{name}`");
        }
        match &cell.kind {
            CellKind::Gate(gate) => {
                let count = gate.inputs.len();
                let fits = gate.kind.arity().map_or(count > 0, |arity| count == arity);
                require!(fits, "{id} is a {:?} gate with {count} inputs", gate.kind);
            }
            CellKind::Instance(instance) => {
                let known = instance.cell.index() < library.cells().len();
                require!(known, "`{name}` is of {}, which does not exist", instance.cell);
                let fits = instance.nets.len() == library[instance.cell].pins.len();
                require!(fits, "`{name}` does not have one net for each pin");
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => {}
        }
        for (_, _, net) in cell.pins(library) {
            require!(exists(netlist, net), "{id} is connected to {net}, which does not exist");
        }
    }
    Ok(())
}

fn ports(netlist: &Netlist) -> Verdict {
    let mut inputs = FxHashSet::default();
    for (id, port) in netlist.ports() {
        let name = &port.name;
        require!(is_name(name), "{name:?} cannot name {id}");
        let unique = port.direction == Direction::Output || inputs.insert(name);
        require!(unique, "there are two inputs named `{name}`");
        let width = port.range.map_or(1, |range| range.width());
        require!(port.nets.len() == width, "port `{name}` does not have one net for each bit");
        for &net in &port.nets {
            require!(exists(netlist, net), "port `{name}` is on {net}, which does not exist");
        }
    }
    Ok(())
}

fn drivers(design: &Design) -> Verdict {
    let Design { netlist, library, .. } = design;
    // For each driven net, whether all its drivers so far can float.
    let mut floating: Vec<Option<bool>> = vec![None; netlist.nets().len()];
    let mut drive = |net: NetId, floats: bool| {
        let shared = floating[net.index()].replace(floats).is_none_or(|others| others && floats);
        require!(shared, "net `{}` has two drivers", netlist[net]);
        Ok(())
    };
    netlist.port_bits(Direction::Input).try_for_each(|(_, net)| drive(net, false))?;
    for (_, cell) in netlist.cells() {
        for (pin, _, net) in cell.pins(library).filter(|pin| pin.1 != Direction::Input) {
            drive(net, cell.can_float(pin, library))?;
        }
    }
    Ok(())
}
