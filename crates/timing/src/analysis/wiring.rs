//! Who drives and who reads each net, kept up to date through edits.

use bistro_ir::{CellId, CellKind, Design, Direction, GateKind, NetId, Terminal};
use cranelift_entity::SecondaryMap;

/// A terminal, its net, and whether it drives that net. An inout port is two of these.
type Link = (Terminal, NetId, bool);

#[derive(Clone, Debug, Default)]
pub(super) struct Wiring {
    /// Sorted, so that loads are summed in one order however the design came about.
    pub(super) drivers: SecondaryMap<NetId, Vec<Terminal>>,
    pub(super) readers: SecondaryMap<NetId, Vec<Terminal>>,
    cells: Vec<Vec<Link>>,
    ports: Vec<Link>,
}

impl Wiring {
    /// Takes in the new cells, the rewired ones and the ports. Returns the nets that are concerned.
    pub(super) fn update(&mut self, design: &Design, rewired: &[CellId]) -> Vec<NetId> {
        let netlist = &design.netlist;
        let mut touched = Vec::new();
        let added = netlist.cells().skip(self.cells.len()).map(|(id, _)| id);
        self.cells.resize(netlist.cells().len(), Vec::new());
        for id in rewired.iter().copied().chain(added) {
            let link = |(pin, direction, net)| {
                (Terminal::Pin(id, pin as u32), net, direction != Direction::Input)
            };
            let links: Vec<Link> = netlist[id].pins(&design.library).map(link).collect();
            let old = std::mem::take(&mut self.cells[id.as_u32() as usize]);
            self.relink(&old, &links, &mut touched);
            self.cells[id.as_u32() as usize] = links;
        }
        let roles = [
            (Direction::Input, true),
            (Direction::Inout, true),
            (Direction::Inout, false),
            (Direction::Output, false),
        ];
        let links = |(direction, drives)| {
            netlist.port_bits(direction).map(move |(bit, net)| (Terminal::Port(bit), net, drives))
        };
        let ports: Vec<Link> = roles.into_iter().flat_map(links).collect();
        if ports != self.ports {
            let old = std::mem::take(&mut self.ports);
            self.relink(&old, &ports, &mut touched);
            self.ports = ports;
        }
        touched
    }

    fn relink(&mut self, old: &[Link], new: &[Link], touched: &mut Vec<NetId>) {
        for &(terminal, net, drives) in old.iter().chain(new) {
            let list = if drives { &mut self.drivers[net] } else { &mut self.readers[net] };
            // An old link is there, and a new one is not once the old are gone.
            match list.binary_search(&terminal) {
                Ok(place) => _ = list.remove(place),
                Err(place) => list.insert(place, terminal),
            }
            touched.push(net);
        }
    }

    /// The nets that the readers of this one drive.
    pub(super) fn successors(&self, net: NetId) -> impl Iterator<Item = NetId> {
        let cells =
            self.readers[net].iter().chain(&self.drivers[net]).filter_map(|reader| match reader {
                Terminal::Pin(cell, _) => Some(&self.cells[cell.as_u32() as usize]),
                Terminal::Port(_) => None,
            });
        cells.flatten().filter(move |link| link.2 && link.1 != net).map(|link| link.1)
    }

    /// The net of which this one is only another name.
    pub(super) fn assigned_from(&self, design: &Design, net: NetId) -> Option<NetId> {
        let [Terminal::Pin(cell, _)] = self.drivers[net][..] else { return None };
        assignment(design, cell).map(|(from, _)| from)
    }
}

/// The two nets of an `assign`.
pub(super) fn assignment(design: &Design, cell: CellId) -> Option<(NetId, NetId)> {
    match &design.netlist[cell].kind {
        CellKind::Gate(gate) if gate.kind == GateKind::Wire => Some((gate.inputs[0], gate.output)),
        _ => None,
    }
}
