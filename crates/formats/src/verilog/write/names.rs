//! Gives every port, net and instance a Verilog identifier.
//!
//! Verilog has one name space where the IR has three. A name goes to an input before an output,
//! to a port before a net, and to a net before an instance. The loser gets a fresh one.

use std::borrow::Cow;

use bistro_ir::{
    BusRange, CellId, CellKind, Design, Direction, Error, Namer, NetId, Netlist, PortBit, PortId,
    Result,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::limits;
use crate::verilog::keywords::{is_keyword, is_later_keyword};

/// A name as Verilog spells it, escaped if need be.
pub(crate) fn identifier(name: &str) -> Cow<'_, str> {
    let plain = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$'))
        && !is_keyword(name)
        && !is_later_keyword(name);
    if plain { name.into() } else { format!("\\{name} ").into() }
}

/// Preprocessors look for macros, comments and strings even within an escaped name.
fn is_writable(name: &str) -> bool {
    !name.contains(['`', '"']) && !name.contains("//") && !name.contains("/*")
}

/// `[left:right] `, or nothing.
pub(crate) fn bounds(range: Option<BusRange>) -> String {
    range.map_or(String::new(), |range| format!("[{}:{}] ", range.left, range.right))
}

/// One bit of a port, in a signal of the port's shape that is called `name`.
pub(super) fn port_bit(netlist: &Netlist, bit: PortBit, name: &str) -> String {
    match netlist[bit.port].range {
        Some(range) => format!("{}[{}]", identifier(name), range.index(bit.offset)),
        None => identifier(name).into(),
    }
}

/// The names, not yet escaped, by which the module is known outside.
pub(crate) struct Interface {
    pub(crate) module: String,
    ports: Vec<String>,
    namer: Namer,
}

impl Interface {
    pub(crate) fn new(netlist: &Netlist) -> Self {
        let mut namer = Namer::new(netlist);
        let inward = netlist.ports().filter(|(_, port)| port.direction != Direction::Output);
        let mut taken: FxHashSet<&str> = inward.map(|(_, port)| port.name.as_str()).collect();
        let mut ports = Vec::new();
        for (_, port) in netlist.ports() {
            ports.push(if port.direction == Direction::Output && !taken.insert(&port.name) {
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
        &self.ports[port.as_u32() as usize]
    }
}

/// The identifiers within the module.
pub(crate) struct Names {
    pub(crate) interface: Interface,
    /// What follows `wire` in each declaration.
    pub(super) wires: Vec<String>,
    /// For each net, the port that stands for it, if any.
    homes: Vec<Option<PortBit>>,
    /// Empty for the net of an open pin.
    nets: Vec<String>,
    cells: Vec<String>,
}

impl Names {
    pub(crate) fn new(design: &Design) -> Result<Self> {
        let netlist = &design.netlist;
        let mut interface = Interface::new(netlist);
        let homes = homes(netlist, &interface)?;
        let open = open_nets(design);
        let Interface { ports, namer, .. } = &mut interface;
        let mut taken: FxHashSet<&str> = ports.iter().map(String::as_str).collect();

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

        let (mut wires, mut nets) = (Vec::new(), Vec::with_capacity(homes.len()));
        for (((_, net), home), open) in netlist.nets().zip(&homes).zip(open) {
            let name = net.name.as_str();
            nets.push(if let Some(bit) = *home {
                port_bit(netlist, bit, &ports[bit.port.as_u32() as usize])
            } else if open {
                String::new()
            } else if let Some((bit, &range)) =
                net.bit.and_then(|bit| Some((bit, buses.get(name)?)))
            {
                if taken.insert(name) {
                    wires.push(format!("{}{}", bounds(Some(range)), identifier(name)));
                }
                format!("{}[{bit}]", identifier(name))
            } else {
                let keeps = net.bit.is_none() && is_writable(name) && taken.insert(name);
                let name =
                    if keeps { identifier(name).into() } else { namer.fresh(&net.to_string()) };
                wires.push(name.clone());
                name
            });
        }
        let cells = netlist.cells().map(|(_, cell)| match cell.name.as_str() {
            "" => String::new(),
            name if is_writable(name) && !taken.contains(name) => identifier(name).into(),
            name => namer.fresh(&format!("{name}_cell")),
        });
        let cells = cells.collect();
        Ok(Self { interface, wires, homes, nets, cells })
    }

    pub(super) fn net(&self, net: NetId) -> &str {
        &self.nets[net.as_u32() as usize]
    }

    pub(crate) fn cell(&self, cell: CellId) -> &str {
        &self.cells[cell.as_u32() as usize]
    }

    /// Whether a net goes by the name of this port, so that no `assign` need join them.
    pub(super) fn is_home(&self, net: NetId, bit: PortBit) -> bool {
        self.homes[net.as_u32() as usize] == Some(bit)
    }
}

fn homes(netlist: &Netlist, interface: &Interface) -> Result<Vec<Option<PortBit>>> {
    let mut homes = vec![None; netlist.nets().len()];
    for (bit, id) in netlist.port_bits(Direction::Output).chain(netlist.port_bits(Direction::Input))
    {
        let index = netlist[bit.port].range.map(|range| range.index(bit.offset));
        if netlist[id].name == interface.port(bit.port) && netlist[id].bit == index {
            homes[id.as_u32() as usize] = Some(bit);
        }
    }
    // An `assign` works one way only, so the net of an inout must be the port itself.
    let mut seen = FxHashSet::default();
    for (bit, id) in netlist.port_bits(Direction::Inout) {
        if !seen.insert(id) {
            return Err(Error::new(format!("net `{}` is on two inout ports", netlist[id]))
                .remedy("join the two pins outside the module"));
        }
        homes[id.as_u32() as usize] = Some(bit);
    }
    Ok(homes)
}

/// For each net, whether Bistro added it and it goes nowhere but to a pin of an instance, all of
/// whose bits are like that.
fn open_nets(design: &Design) -> Vec<bool> {
    let Design { netlist, library, .. } = design;
    let mut connections = vec![0u8; netlist.nets().len()];
    let pins = netlist.cells().flat_map(|(_, cell)| cell.pins(library).map(|pin| pin.2));
    for net in pins.chain(netlist.ports().flat_map(|(_, port)| port.nets.iter().copied())) {
        let count = &mut connections[net.as_u32() as usize];
        *count = count.saturating_add(1);
    }
    let is_loose = |net: &NetId| netlist[*net].added && connections[net.as_u32() as usize] == 1;
    let mut open = vec![false; connections.len()];
    for (_, cell) in netlist.cells() {
        let CellKind::Instance(instance) = &cell.kind else { continue };
        for group in crate::pins::groups(&library[instance.cell]) {
            if instance.nets[group.clone()].iter().all(is_loose) {
                instance.nets[group].iter().for_each(|net| open[net.as_u32() as usize] = true);
            }
        }
    }
    open
}
