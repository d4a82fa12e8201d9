//! Keeps the drivers and the readers of each net, and brings them up to date after an edit.

use bistro_ir::{CellId, CellKind, Design, Direction, Gate, GateKind, NetId, Netlist, Terminal};
use cranelift_entity::{EntityRef, SecondaryMap};

/// The connection of one terminal to its net. An inout port has two: one drives and one reads.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Connection {
    terminal: Terminal,
    net: NetId,
    drives: bool,
}

/// The terminals on each net. Each list is sorted, so that loads are summed in the same order
/// whatever edits led to the design.
#[derive(Clone, Debug, Default)]
pub(super) struct Wiring {
    pub(super) drivers: SecondaryMap<NetId, Vec<Terminal>>,
    pub(super) readers: SecondaryMap<NetId, Vec<Terminal>>,
    /// The connections of each cell, as they were at the last update.
    cells: Vec<Vec<Connection>>,
    /// The connections of the ports, as they were at the last update.
    ports: Vec<Connection>,
}

impl Wiring {
    /// Takes in the new cells, the `rewired` cells and any change of the ports. Returns the nets
    /// that those are connected to, or were connected to before.
    pub(super) fn update(&mut self, design: &Design, rewired: &[CellId]) -> Vec<NetId> {
        let netlist = &design.netlist;
        let mut touched = Vec::new();

        let added = netlist.cells().skip(self.cells.len()).map(|(cell, _)| cell);
        self.cells.resize(netlist.cells().len(), Vec::new());
        for cell in rewired.iter().copied().chain(added) {
            let old = std::mem::take(&mut self.cells[cell.index()]);
            let new = cell_connections(design, cell);
            self.reconnect(&old, &new, &mut touched);
            self.cells[cell.index()] = new;
        }

        let ports = port_connections(netlist);
        if ports != self.ports {
            let old = std::mem::take(&mut self.ports);
            self.reconnect(&old, &ports, &mut touched);
            self.ports = ports;
        }
        touched
    }

    /// Removes the `old` connections and adds the `new` ones. Their nets are added to `touched`.
    fn reconnect(&mut self, old: &[Connection], new: &[Connection], touched: &mut Vec<NetId>) {
        for &Connection { terminal, net, drives } in old.iter().chain(new) {
            let terminals = if drives { &mut self.drivers[net] } else { &mut self.readers[net] };
            // Each old connection is found and removed. After that, no new connection is found.
            match terminals.binary_search(&terminal) {
                Ok(place) => {
                    terminals.remove(place);
                }
                Err(place) => terminals.insert(place, terminal),
            }
            touched.push(net);
        }
    }

    /// The other nets that the cells on `net` drive. The cells that drive `net` count too, because
    /// an inout pin is listed as a driver but is also read.
    pub(super) fn successors(&self, net: NetId) -> impl Iterator<Item = NetId> {
        let terminals = self.readers[net].iter().chain(&self.drivers[net]);
        let cells = terminals.filter_map(|terminal| match terminal {
            Terminal::Pin(cell, _) => Some(&self.cells[cell.index()]),
            Terminal::Port(_) => None,
        });
        cells
            .flatten()
            .filter(move |connection| connection.drives && connection.net != net)
            .map(|connection| connection.net)
    }

    /// If an `assign` is the only driver of `net`, the input of that `assign`.
    pub(super) fn assigned_from(&self, design: &Design, net: NetId) -> Option<NetId> {
        let [Terminal::Pin(cell, _)] = self.drivers[net][..] else { return None };
        assignment(design, cell).map(|assignment| assignment.inputs[0])
    }
}

/// The gate of a cell that is an `assign`, and so only gives its input net a second name.
pub(super) fn assignment(design: &Design, cell: CellId) -> Option<&Gate> {
    match &design.netlist[cell].kind {
        CellKind::Gate(gate) if gate.kind == GateKind::Wire => Some(gate),
        _ => None,
    }
}

fn cell_connections(design: &Design, cell: CellId) -> Vec<Connection> {
    let connection = |(pin, direction, net)| Connection {
        terminal: Terminal::Pin(cell, pin as u32),
        net,
        drives: direction != Direction::Input,
    };
    design.netlist[cell].pins(&design.library).map(connection).collect()
}

fn port_connections(netlist: &Netlist) -> Vec<Connection> {
    let connections = |direction, drives| {
        let pins = netlist.port_bits(direction);
        pins.map(move |(pin, net)| Connection { terminal: Terminal::Port(pin), net, drives })
    };
    connections(Direction::Input, true)
        .chain(connections(Direction::Inout, true))
        .chain(connections(Direction::Inout, false))
        .chain(connections(Direction::Output, false))
        .collect()
}
