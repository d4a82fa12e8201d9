//! The verifier's rules for nets, cells and ports.

use std::hash::BuildHasher;

use cranelift_entity::EntityRef;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::checker::{Checker, is_name, require};
use crate::{CellKind, Design, Direction, NetId, Netlist};

pub(super) fn verify(checker: &mut Checker) {
    let name = &checker.design.netlist.name;
    require!(checker, is_name(name), "{name:?} cannot name a module");
    nets(checker);
    cells(checker);
    ports(checker);
    drivers(checker);
}

/// Each net has a name of its own, and no name is both a bus and a single net.
fn nets(checker: &mut Checker) {
    let netlist = &checker.design.netlist;
    let recurring = recurring_name_hashes(netlist);
    let mut is_bus = FxHashMap::default();
    let mut bus_bits = FxHashSet::default();
    for (id, net) in netlist.nets() {
        let name = net.name.as_str();
        require!(checker, is_name(name), "{name:?} cannot name {id}");
        if !recurring.contains(&FxBuildHasher.hash_one(name)) {
            continue;
        }
        let was_bus = is_bus.insert(name, net.bit.is_some());
        let is_unique = match (was_bus, net.bit) {
            (None, None) => true,
            (None | Some(true), Some(bit)) => bus_bits.insert((name, bit)),
            (Some(_), _) => false,
        };
        require!(checker, is_unique, "there are two nets named `{net}`");
    }
}

/// The hashes that several net names have. A table of a million names would miss the cache at
/// every name, so the hashes are sorted first, and only names that may recur go into a table.
fn recurring_name_hashes(netlist: &Netlist) -> FxHashSet<u64> {
    let names = netlist.nets().map(|(_, net)| net.name.as_str());
    let mut hashes: Vec<u64> = names.map(|name| FxBuildHasher.hash_one(name)).collect();
    hashes.sort_unstable();
    hashes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect()
}

fn cells(checker: &mut Checker) {
    let Design { netlist, library, .. } = checker.design;
    let mut names = FxHashSet::default();
    for (id, cell) in netlist.cells() {
        let name = &cell.name;
        let is_unnamed_gate = name.is_empty() && matches!(cell.kind, CellKind::Gate(_));
        if !is_unnamed_gate && require!(checker, is_name(name), "{name:?} cannot name {id}") {
            require!(checker, names.insert(name), "there are two cells named `{name}`");
        }
        if let Some(first) = cell.parallel_to {
            require!(checker, first < id, "{id} is in parallel with {first}, which is not earlier");
        }

        match &cell.kind {
            CellKind::Gate(gate) => {
                let count = gate.inputs.len();
                let fits = gate.kind.arity().map_or(count > 0, |arity| count == arity);
                require!(checker, fits, "{id} is a {:?} gate with {count} inputs", gate.kind);
            }
            CellKind::Instance(instance) => {
                let Some(cell_type) = library.cells.get(instance.cell.index()) else {
                    let cell_type = instance.cell;
                    checker.report(format!("`{name}` is of {cell_type}, which does not exist"));
                    continue;
                };
                let fits = instance.nets.len() == cell_type.pins.len();
                if !require!(checker, fits, "`{name}` does not have one net for each pin") {
                    continue;
                }
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => {}
        }
        for (_, _, net) in cell.pins(library) {
            let exists = checker.has_net(net);
            require!(checker, exists, "{id} is connected to {net}, which does not exist");
        }
    }
}

fn ports(checker: &mut Checker) {
    let mut inputs = FxHashSet::default();
    for (id, port) in checker.design.netlist.ports() {
        let name = &port.name;
        require!(checker, is_name(name), "{name:?} cannot name {id}");
        let is_unique = port.direction == Direction::Output || inputs.insert(name);
        require!(checker, is_unique, "there are two inputs named `{name}`");
        let fits = port.nets.len() == port.range.map_or(1, |range| range.width());
        require!(checker, fits, "port `{name}` does not have one net for each bit");
        for &net in &port.nets {
            let exists = checker.has_net(net);
            require!(checker, exists, "port `{name}` is on {net}, which does not exist");
        }
    }
}

/// A net has one driver at most, or only drivers that can float.
fn drivers(checker: &mut Checker) {
    let Design { netlist, library, .. } = checker.design;
    // For each net that has a driver, whether all its drivers so far can float.
    let mut all_float: Vec<Option<bool>> = vec![None; netlist.nets().len()];
    let mut contended = Vec::new();
    let mut drive = |net: NetId, floats: bool| {
        let Some(state) = all_float.get_mut(net.index()) else { return };
        if state.replace(floats).is_some_and(|others_float| !(others_float && floats)) {
            contended.push(net);
        }
    };

    for (_, net) in netlist.port_bits(Direction::Input) {
        drive(net, false);
    }
    for cell in netlist.cells().filter_map(|(id, _)| checker.usable_cell(id)) {
        for (pin, direction, net) in cell.pins(library) {
            if direction != Direction::Input {
                drive(net, cell.can_float(pin, library));
            }
        }
    }
    for net in contended {
        checker.report(format!("net `{}` has two drivers", netlist[net]));
    }
}
