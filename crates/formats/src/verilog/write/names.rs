//! Gives every port, net and instance a Verilog identifier.
//!
//! The IR has separate name spaces for ports, nets and cells, but Verilog has only one. Where names
//! clash, an input wins over an output, a port over a net, and a net over an instance. The loser
//! gets a fresh name that starts with `dft_`.

use std::borrow::Cow;

use bistro_ir::{
    BusRange, CellId, CellKind, Design, Direction, Error, Namer, Net, NetId, Netlist, PortBit,
    PortId, Result,
};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::verilog::keywords::{is_keyword, is_later_keyword};
use crate::{limits, pins};

/// A name as Verilog spells it: as it is if it can be, and otherwise escaped, as in `\a.b `.
pub(crate) fn identifier(name: &str) -> Cow<'_, str> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$'))
        && !is_keyword(name)
        && !is_later_keyword(name);
    if is_plain { name.into() } else { format!("\\{name} ").into() }
}

/// Whether a name is safe once it is escaped.
///
/// Preprocessors look for macros, comments and strings even within an escaped name.
fn is_writable(name: &str) -> bool {
    !name.contains(['`', '"']) && !name.contains("//") && !name.contains("/*")
}

/// The range in a declaration, as `[left:right] ` with its space, or nothing if there is none.
pub(crate) fn bounds(range: Option<BusRange>) -> String {
    range.map_or(String::new(), |range| format!("[{}:{}] ", range.left, range.right))
}

/// Refers to one bit of a port, in a signal that has the port's range and is called `name`.
pub(super) fn port_bit(netlist: &Netlist, bit: PortBit, name: &str) -> String {
    match netlist[bit.port].range {
        Some(range) => format!("{}[{}]", identifier(name), range.index(bit.offset)),
        None => identifier(name).into(),
    }
}

/// The names by which the module and its ports are known from outside. They are not yet escaped.
pub(crate) struct Interface {
    pub(crate) module: String,
    ports: Vec<String>,
    /// Makes fresh names that clash with none of the above, and with none in the netlist.
    namer: Namer,
}

impl Interface {
    pub(crate) fn new(netlist: &Netlist) -> Self {
        let mut namer = Namer::new(netlist);

        // A `.bench` or BLIF output may repeat the name of an input or of another output.
        let non_outputs = netlist.ports().filter(|(_, port)| port.direction != Direction::Output);
        let mut taken: FxHashSet<&str> = non_outputs.map(|(_, port)| port.name.as_str()).collect();
        let mut ports = Vec::new();
        for (_, port) in netlist.ports() {
            let is_repeated = port.direction == Direction::Output && !taken.insert(&port.name);
            ports.push(if is_repeated {
                namer.fresh(&format!("{}_out", port.name))
            } else if is_writable(&port.name) {
                port.name.clone()
            } else {
                namer.fresh(&port.name)
            });
        }

        let name = &netlist.name;
        let module = if is_writable(name) { name.clone() } else { namer.fresh(name) };
        Self { module, ports, namer }
    }

    pub(crate) fn port(&self, port: PortId) -> &str {
        &self.ports[port.index()]
    }
}

/// The identifiers of everything in the module. Those of nets and cells are already escaped.
pub(crate) struct Names {
    pub(crate) interface: Interface,
    /// The wires to declare, each as the text that follows `wire`.
    pub(super) wires: Vec<String>,
    /// For each net, the port bit whose name it goes by, if there is one.
    naming_ports: Vec<Option<PortBit>>,
    nets: Vec<String>,
    cells: Vec<String>,
}

impl Names {
    /// Fails only if one net is on two inout ports, which Verilog cannot declare.
    pub(crate) fn new(design: &Design) -> Result<Self> {
        let netlist = &design.netlist;
        let mut interface = Interface::new(netlist);
        let naming_ports = naming_ports(netlist, &interface)?;
        let is_open = open_nets(design);
        let mut space = NameSpace::new(netlist, &interface.ports, &mut interface.namer);

        let mut nets = Vec::with_capacity(naming_ports.len());
        for (id, net) in netlist.nets() {
            nets.push(match naming_ports[id.index()] {
                Some(bit) => port_bit(netlist, bit, &interface.ports[bit.port.index()]),
                None if is_open[id.index()] => String::new(),
                None => space.declare_net(net),
            });
        }
        let cells = netlist.cells().map(|(_, cell)| space.instance_name(&cell.name)).collect();

        let wires = space.wires;
        Ok(Self { interface, wires, naming_ports, nets, cells })
    }

    /// How to refer to a net. This is empty for a net that only stands for an open pin.
    pub(super) fn net(&self, net: NetId) -> &str {
        &self.nets[net.index()]
    }

    /// The identifier of a cell. This is empty for a gate that has no name.
    pub(crate) fn cell(&self, cell: CellId) -> &str {
        &self.cells[cell.index()]
    }

    /// Whether a net goes by the name of this port bit, so that no `assign` is needed to join them.
    pub(super) fn is_named_by_port(&self, net: NetId, bit: PortBit) -> bool {
        self.naming_ports[net.index()] == Some(bit)
    }
}

/// The module's one name space, while the nets and then the instances are named.
struct NameSpace<'a> {
    /// The names that the ports and the wires so far have kept.
    taken: FxHashSet<&'a str>,
    /// The range of each bus that can be declared as one wire.
    buses: FxHashMap<&'a str, BusRange>,
    namer: &'a mut Namer,
    wires: Vec<String>,
}

impl<'a> NameSpace<'a> {
    fn new(netlist: &'a Netlist, port_names: &'a [String], namer: &'a mut Namer) -> Self {
        let taken: FxHashSet<&str> = port_names.iter().map(String::as_str).collect();

        // The IR keeps only the bits of a bus that are used. The wire spans them all, downwards.
        let mut buses: FxHashMap<&str, BusRange> = FxHashMap::default();
        for (_, net) in netlist.nets() {
            if let Some(bit) = net.bit {
                let range = buses.entry(&net.name).or_insert(BusRange { left: bit, right: bit });
                *range = BusRange { left: range.left.max(bit), right: range.right.min(bit) };
            }
        }
        buses.retain(|name, range| {
            !taken.contains(name) && is_writable(name) && range.width() <= limits::WIDTH.most
        });
        Self { taken, buses, namer, wires: Vec::new() }
    }

    /// Declares the wire of a net, unless its bus has one already, and returns how to refer to it.
    fn declare_net(&mut self, net: &'a Net) -> String {
        let name = net.name.as_str();
        if let Some(bit) = net.bit
            && let Some(&range) = self.buses.get(name)
        {
            if self.taken.insert(name) {
                self.wires.push(format!("{}{}", bounds(Some(range)), identifier(name)));
            }
            return format!("{}[{bit}]", identifier(name));
        }

        let keeps_name = net.bit.is_none() && is_writable(name) && self.taken.insert(name);
        let wire =
            if keeps_name { identifier(name).into() } else { self.namer.fresh(&net.to_string()) };
        self.wires.push(wire.clone());
        wire
    }

    fn instance_name(&mut self, name: &str) -> String {
        if name.is_empty() {
            String::new()
        } else if is_writable(name) && !self.taken.contains(name) {
            identifier(name).into()
        } else {
            self.namer.fresh(&format!("{name}_cell"))
        }
    }
}

/// For each net, the port bit whose name it goes by, if there is one.
fn naming_ports(netlist: &Netlist, interface: &Interface) -> Result<Vec<Option<PortBit>>> {
    let mut naming_ports = vec![None; netlist.nets().len()];

    // An input or an output names its net if the two have the same name in the IR.
    let outputs = netlist.port_bits(Direction::Output);
    for (bit, id) in outputs.chain(netlist.port_bits(Direction::Input)) {
        let bus_index = netlist[bit.port].range.map(|range| range.index(bit.offset));
        if netlist[id].name == interface.port(bit.port) && netlist[id].bit == bus_index {
            naming_ports[id.index()] = Some(bit);
        }
    }

    // An `assign` works in one direction only, so an inout always names its net.
    let mut inout_nets = FxHashSet::default();
    for (bit, id) in netlist.port_bits(Direction::Inout) {
        if !inout_nets.insert(id) {
            return Err(Error::unsupported(format!("net `{}` is on two inout ports", netlist[id]))
                .remedy("join the two pins outside the module"));
        }
        naming_ports[id.index()] = Some(bit);
    }
    Ok(naming_ports)
}

/// For each net, whether it only stands for an open pin, and so is written as `.pin()`.
///
/// Such a net was added by Bistro, and is connected to one pin of an instance and to nothing else.
/// Verilog cannot leave part of a bus open, so all the nets on the pin's port must be like that.
fn open_nets(design: &Design) -> Vec<bool> {
    let Design { netlist, library, .. } = design;
    let pin_nets = netlist.cells().flat_map(|(_, cell)| cell.pins(library).map(|(_, _, net)| net));
    let port_nets = netlist.ports().flat_map(|(_, port)| port.nets.iter().copied());
    let mut connections = vec![0u8; netlist.nets().len()];
    for net in pin_nets.chain(port_nets) {
        connections[net.index()] = connections[net.index()].saturating_add(1);
    }

    let is_dangling = |net: &NetId| netlist[*net].added && connections[net.index()] == 1;
    let mut is_open = vec![false; connections.len()];
    for (_, cell) in netlist.cells() {
        let CellKind::Instance(instance) = &cell.kind else { continue };
        for numbers in pins::by_port(&library[instance.cell]) {
            let nets = &instance.nets[numbers];
            if nets.iter().all(is_dangling) {
                for net in nets {
                    is_open[net.index()] = true;
                }
            }
        }
    }
    is_open
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_escaped_if_it_is_a_keyword_or_is_not_plain() {
        assert_eq!(identifier("sum_1$"), "sum_1$");
        for name in ["wire", "logic", "1st", "alu.carry"] {
            assert_eq!(identifier(name), format!("\\{name} "));
        }
    }
}
