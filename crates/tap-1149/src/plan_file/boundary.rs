//! Deals the design's pins out to the registers of a test plan file's boundary chain.
//!
//! A register that is named after a port takes that port. Any other takes the next free pins of
//! its direction.

use std::collections::BTreeSet;

use bistro_formats::tpf::{Attribute, Chain, Part, PlanFile};
use bistro_ir::plan::RegisterCells;
use bistro_ir::{Direction, Error, PortBit, PortId, Result};

use super::network::{NamedNetwork, listed_twice};
use crate::pads::{Pad, sort_by_index};

pub(super) fn add_registers(network: &mut NamedNetwork, file: &PlanFile) -> Result<()> {
    let chain = boundary_chain(file)?;
    let named_ports = chain.registers.iter().filter_map(|part| port_named(network, part));
    let reserved: BTreeSet<PortId> = named_ports.collect();
    let mut free: Vec<PortBit> = network.pads.all.keys().copied().collect();

    for part in &chain.registers {
        let name = &part.name;
        if network.named(name).is_some() {
            return Err(listed_twice(name, chain));
        }
        if !matches!(part.attribute, Some(Attribute::Input | Attribute::Output)) {
            return Err(name.error(
                format!("`{name}` is in the boundary chain, but has no direction"),
                "mark it INPUTBS or OUTPUTBS",
            ));
        }
        let mut pins = take_pins(network, part, &reserved, &mut free);
        if pins.len() != part.length {
            return Err(name.error(
                format!("there are {} pins for `{name}`, not {}", pins.len(), part.length),
                "correct its LENGTH, or name it after its port",
            ));
        }
        sort_by_index(&network.design.netlist, &mut pins);
        let is_input = part.attribute == Some(Attribute::Input);
        let cells =
            if is_input { RegisterCells::Inputs(pins) } else { RegisterCells::Outputs(pins) };
        network.add(name, cells);
    }
    Ok(())
}

/// The one boundary chain, in a file whose chains all have different numbers.
fn boundary_chain(file: &PlanFile) -> Result<&Chain> {
    let mut numbers = BTreeSet::new();
    for Chain { number, .. } in &file.chains {
        if !numbers.insert(&number.text) {
            return Err(number.error(format!("there are two chains {number}"), "renumber one"));
        }
    }
    let mut boundary_chains = file.chains.iter().filter(|chain| chain.is_boundary);
    match (boundary_chains.next(), boundary_chains.next()) {
        (Some(chain), None) => Ok(chain),
        _ => Err(Error::invalid("a plan needs exactly one boundary chain")
            .remedy("give one chain CHAIN_TYPE = BOUNDARY_SCAN")),
    }
}

/// The port that has a register's name and its direction.
fn port_named(network: &NamedNetwork, part: &Part) -> Option<PortId> {
    let netlist = &network.design.netlist;
    let mut ports = network.pads.all.keys().map(|pin| pin.port);
    ports.find(|&port| netlist[port].name == part.name.text && has_direction(network, port, part))
}

/// Whether a port suits a register. An inout port counts as an output.
fn has_direction(network: &NamedNetwork, port: PortId, part: &Part) -> bool {
    let is_input = network.design.netlist[port].direction == Direction::Input;
    is_input == (part.attribute == Some(Attribute::Input))
}

/// Takes a register's pins from `free`. The ports in `reserved` go only to their namesakes.
fn take_pins(
    network: &NamedNetwork,
    part: &Part,
    reserved: &BTreeSet<PortId>,
    free: &mut Vec<PortBit>,
) -> Vec<PortBit> {
    if let Some(port) = port_named(network, part) {
        return free.extract_if(.., |pin| pin.port == port).collect();
    }
    // A register that the plan builds applies patterns, which the cell of a clock cannot do.
    let is_excluded_clock =
        |pin: &PortBit| network.builds_registers && matches!(network.pads.all[pin], Pad::Clock);
    let suits = |pin: &mut PortBit| {
        has_direction(network, pin.port, part)
            && !reserved.contains(&pin.port)
            && !is_excluded_clock(pin)
    };
    free.extract_if(.., suits).take(part.length).collect()
}
