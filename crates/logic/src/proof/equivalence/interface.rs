//! Compares the ports of two designs, as a module that instantiates them would see them.
//!
//! The rest of the proof pairs port bits by name. That would hide a bus that is declared the other
//! way round, although a parent module connects a bus from left to right.

use bistro_ir::{BusRange, Design, Direction, Origin, Port};
use rustc_hash::{FxHashMap, FxHashSet};

use super::caveats;
use super::side::Mismatch;

/// Fails if a port has another direction or other bounds, and warns of lesser differences.
pub(super) fn compare(original: &Design, revised: &Design) -> Result<(), Mismatch> {
    let original_ports = uniquely_named_ports(original);
    let revised_ports = uniquely_named_ports(revised);
    let revised_by_name: FxHashMap<&str, (usize, &Port)> = (revised_ports.iter().enumerate())
        .map(|(position, &port)| (port.name.as_str(), (position, port)))
        .collect();

    let mut last_positions: FxHashMap<Direction, usize> = FxHashMap::default();
    let mut reordered = Vec::new();
    for port in &original_ports {
        let Some(&(position, partner)) = revised_by_name.get(port.name.as_str()) else { continue };
        require_alike(port, partner)?;
        // Many formats list all inputs before all outputs, so each direction has its own order.
        if last_positions.insert(port.direction, position).is_some_and(|last| last > position) {
            reordered.push(port.name.clone());
        }
    }

    caveats::warn(
        "ports are paired by name, and the designs differ in the position of",
        &reordered,
    );
    caveats::warn("only the original has the input", &only_in(original, revised, Direction::Input));
    let mut extra_outputs = only_in(revised, original, Direction::Output);
    extra_outputs.extend(only_in(revised, original, Direction::Inout));
    extra_outputs.retain(|name| !name.starts_with("dft_") && name != "tdo");
    caveats::warn("the original lacks, and so the proof ignores, the output", &extra_outputs);
    Ok(())
}

fn require_alike(original: &Port, revised: &Port) -> Result<(), Mismatch> {
    let name = &original.name;
    if original.direction != revised.direction {
        return Err(format!("port `{name}` has another direction"));
    }
    if let (Some(before), Some(after)) = (original.range, revised.range)
        && before != after
    {
        let spell = |range: BusRange| format!("[{}:{}]", range.left, range.right);
        let before = spell(before);
        let after = spell(after);
        return Err(format!("port `{name}` is declared {after}, and {before} in the original"));
    }
    Ok(())
}

/// The ports, without those that share their name. A `.bench` file may repeat a name.
fn uniquely_named_ports(design: &Design) -> Vec<&Port> {
    let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
    for (_, port) in design.netlist.ports() {
        *counts.entry(&port.name).or_default() += 1;
    }
    let ports = design.netlist.ports().map(|(_, port)| port);
    ports.filter(|port| counts[port.name.as_str()] == 1).collect()
}

/// The names of the user's port bits in one direction that `design` has and `other` lacks.
fn only_in(design: &Design, other: &Design, direction: Direction) -> Vec<String> {
    let netlist = &design.netlist;
    let other_names: FxHashSet<String> =
        other.netlist.port_bits(direction).map(|(bit, _)| other.netlist.bit_name(bit)).collect();
    // A format such as `.bench` has a clock that it does not name.
    let implies_clock = other.netlist.ports().any(|(_, port)| port.origin == Origin::Implied);
    if direction == Direction::Input && implies_clock {
        return Vec::new();
    }

    let bits = netlist.port_bits(direction).map(|(bit, _)| bit);
    bits.filter(|bit| netlist[bit.port].origin == Origin::User)
        .map(|bit| netlist.bit_name(bit))
        .filter(|name| !other_names.contains(name))
        .collect()
}
