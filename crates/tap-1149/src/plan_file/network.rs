//! Builds the access network of a test plan file, and finds what each of its names stands for.

use std::collections::BTreeMap;

use bistro_formats::tpf::{Attribute, Chain, Part, PlanFile, Word, path_name};
use bistro_ir::plan::{
    AccessChain, AccessNetwork, AccessRegister, AccessRegisterId, RegisterCells,
};
use bistro_ir::{CellId, Design, Error, NetId, Result};
use cranelift_entity::{EntityRef, SecondaryMap};

use crate::pads::Pads;

/// The most bits in a control line, because a phase gives its value as one 64-bit number.
const WIDEST_LINE: usize = 64;

/// An access network under construction, whose registers can be looked up by name.
pub(super) struct NamedNetwork<'a> {
    pub(super) design: &'a Design,
    pub(super) pads: &'a Pads,
    /// Whether the file asks for new registers, in a design that has no test hardware.
    pub(super) builds_registers: bool,
    network: AccessNetwork,
    /// The number of cells that each register has in a chain.
    lengths: SecondaryMap<AccessRegisterId, usize>,
}

impl<'a> NamedNetwork<'a> {
    pub(super) fn new(design: &'a Design, pads: &'a Pads, builds_registers: bool) -> Self {
        let network = AccessNetwork::default();
        Self { design, pads, builds_registers, network, lengths: SecondaryMap::new() }
    }

    pub(super) fn finish(self) -> AccessNetwork {
        self.network
    }

    /// The first register with this name.
    pub(super) fn named(&self, name: &Word) -> Option<AccessRegisterId> {
        let place = self.network.registers.iter().position(|register| register.name == name.text);
        place.map(AccessRegisterId::new)
    }

    /// The number of cells that a register has in a chain.
    pub(super) fn length(&self, id: AccessRegisterId) -> usize {
        self.lengths[id]
    }

    /// Whether a session may tell a register what to do.
    pub(super) fn can_be_steered(&self, id: AccessRegisterId) -> bool {
        let is_in_chain = self.network.chains.iter().any(|chain| chain.registers.contains(&id));
        is_in_chain || matches!(self.network[id].cells, RegisterCells::Unscanned(_))
    }

    /// The general chain with this number, and its place in the network.
    pub(super) fn chain(&self, number: &Word) -> Option<(u32, &AccessChain)> {
        (0..).zip(&self.network.chains).find(|(_, chain)| chain.number.to_string() == number.text)
    }

    /// Adds a register that the file defines at `name`.
    pub(super) fn add(&mut self, name: &Word, cells: RegisterCells) -> AccessRegisterId {
        let length = match &cells {
            RegisterCells::Inputs(pins) | RegisterCells::Outputs(pins) => {
                pins.iter().map(|&pin| self.pads.cells(pin, false).len()).sum()
            }
            RegisterCells::FlipFlops(cells) | RegisterCells::FlipFlopsWithHold(cells) => {
                cells.len()
            }
            RegisterCells::TestOnly(length) => *length as usize,
            _ => 0,
        };
        let mut register = AccessRegister::new(&name.text, cells);
        register.source_line = source_line(name);
        let id = self.network.add_register(register);
        self.lengths[id] = length;
        id
    }

    /// Adds a register for each serial path of the design, under the name that `describe` gives it.
    pub(super) fn add_serial_paths(&mut self) {
        let groups = self.design.plan.serial_groups();
        for (number, path) in groups.iter().flat_map(|group| &group.paths).enumerate() {
            let cells = RegisterCells::SerialPath(number as u32);
            let id = self.network.add_register(AccessRegister::new(path_name(number), cells));
            self.lengths[id] = path.length;
        }
    }

    /// Adds the nets of each control line, from its lowest bit up.
    pub(super) fn add_control_lines(&mut self, lines: &[Part]) -> Result<()> {
        for Part { name, length, .. } in lines {
            let nets = nets_named(self.design, &name.text);
            let is_repeated = nets.iter().any(|net| self.network.control_lines.contains(net));
            if nets.len() != *length || *length > WIDEST_LINE || is_repeated {
                return Err(name.error(
                    format!(
                        "the design has {} nets `{name}`, and the line has {length}",
                        nets.len()
                    ),
                    format!(
                        "name a net or a bus of up to {WIDEST_LINE} bits, once, with its width"
                    ),
                ));
            }
            self.network.control_lines.extend(nets);
        }
        Ok(())
    }

    /// Adds the registers that are in no chain, but that a session may make hold.
    pub(super) fn add_unscanned(&mut self, registers: &[Part]) -> Result<()> {
        for Part { name, .. } in registers {
            let cells = flip_flops_named(self.design, name)?;
            self.add(name, RegisterCells::Unscanned(cells));
        }
        Ok(())
    }

    /// Adds the general chains. A register is defined where a chain first names it.
    pub(super) fn add_chains(&mut self, file: &PlanFile) -> Result<()> {
        for chain in file.chains.iter().filter(|chain| !chain.is_boundary) {
            let mut registers = Vec::new();
            for part in &chain.registers {
                let id = match self.named(&part.name) {
                    Some(id) => id,
                    None => self.define(part)?,
                };
                if registers.contains(&id) {
                    return Err(listed_twice(&part.name, chain));
                }
                self.require_length(id, part)?;
                registers.push(id);
            }
            if registers.is_empty() {
                let cause = format!("chain {} is empty", chain.number);
                return Err(chain.number.error(cause, "leave it out"));
            }
            let number = chain.number.text.parse().expect("the reader takes only such numbers");
            self.network.chains.push(AccessChain::new(number, registers));
        }
        Ok(())
    }

    /// Adds a register that a general chain names for the first time.
    fn define(&mut self, part: &Part) -> Result<AccessRegisterId> {
        let name = &part.name;
        if !self.builds_registers {
            return Err(name.error(
                format!("`{name}` is none of the design's chains, and no boundary register"),
                "use the names that `bistro write --format tpf` gives",
            ));
        }
        let cells = match part.attribute {
            Some(Attribute::Input | Attribute::Output) => {
                let cause = format!("`{name}` is not in the boundary chain");
                return Err(name.error(cause, "list it there too"));
            }
            Some(Attribute::TestOnly) => RegisterCells::TestOnly(part.length as u32),
            Some(Attribute::HasHold) => {
                RegisterCells::FlipFlopsWithHold(flip_flops_named(self.design, name)?)
            }
            _ => RegisterCells::FlipFlops(flip_flops_named(self.design, name)?),
        };
        Ok(self.add(name, cells))
    }

    /// Checks the LENGTH that a general chain gives a register.
    fn require_length(&self, id: AccessRegisterId, part: &Part) -> Result<()> {
        let actual = match &self.network[id].cells {
            // No vector of the file depends on this length, so it may count the pins or the cells.
            RegisterCells::Inputs(pins) | RegisterCells::Outputs(pins)
                if !self.builds_registers =>
            {
                let with_cells =
                    pins.iter().filter(|&&pin| !self.pads.cells(pin, false).is_empty());
                with_cells.count().max(part.length)
            }
            _ => self.length(id),
        };
        if actual == part.length {
            return Ok(());
        }
        Err(part.name.error(
            format!("`{}` has {actual} cells, not {}", part.name, part.length),
            "correct its LENGTH; a pin that can float has several",
        ))
    }
}

/// The line of a word, in the form that the IR keeps for messages.
pub(super) fn source_line(word: &Word) -> Option<u32> {
    u32::try_from(word.line).ok()
}

pub(super) fn listed_twice(name: &Word, chain: &Chain) -> Error {
    name.error(format!("`{name}` is twice in chain {}", chain.number), "list it once")
}

/// The net with this name, or the bits of the bus with this name from the lowest index up.
fn nets_named(design: &Design, name: &str) -> Vec<NetId> {
    let nets = design.netlist.nets();
    let named =
        nets.filter(|(_, net)| net.name == name || net.bit.is_some() && net.to_string() == name);
    let by_index: BTreeMap<Option<i32>, NetId> = named.map(|(id, net)| (net.bit, id)).collect();
    by_index.into_values().collect()
}

/// The flip-flops whose outputs bear a register's name, from the lowest index up. If there are
/// none, the flip-flops whose instances bear it.
fn flip_flops_named(design: &Design, name: &Word) -> Result<Vec<CellId>> {
    let Design { netlist, library, .. } = design;
    let mut by_output = BTreeMap::new();
    let mut by_instance = BTreeMap::new();
    for cell in design.flip_flops() {
        let mut outputs = netlist[cell].outputs(library);
        if let Some(index) = outputs.find_map(|net| index_in(&netlist[net].to_string(), &name.text))
        {
            by_output.insert(index, cell);
        }
        if let Some(index) = index_in(&netlist[cell].name, &name.text) {
            by_instance.insert(index, cell);
        }
    }
    let cells = if by_output.is_empty() { by_instance } else { by_output };
    if cells.is_empty() {
        return Err(name.error(
            format!("`{name}` names no flip-flops"),
            "name a register after the nets or the instances of its flip-flops",
        ));
    }
    Ok(cells.into_values().collect())
}

/// The index that follows the register's name `R` in `R[3]`, `R_3`, `R_reg[3]` or `R_reg_3_`. A
/// name with no index has index 0.
fn index_in(name: &str, register: &str) -> Option<i64> {
    let rest = name.strip_prefix(register)?;
    let rest = rest.strip_prefix("_reg").unwrap_or(rest);
    if rest.is_empty() {
        return Some(0);
    }
    rest.strip_prefix(['[', '_'])?.trim_end_matches([']', '_']).parse().ok()
}

#[cfg(test)]
mod tests {
    use super::index_in;

    #[test]
    fn a_bit_is_known_by_the_names_that_synthesisers_give_it() {
        for name in ["R[3]", "R_3", "R_reg[3]", "R_reg_3_"] {
            assert_eq!(index_in(name, "R"), Some(3), "{name}");
        }
        assert_eq!(index_in("R_reg", "R"), Some(0));
        assert_eq!(index_in("R2[3]", "R"), None);
    }
}
