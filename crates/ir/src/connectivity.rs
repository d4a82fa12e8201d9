//! A table of what drives and what reads each net.

use cranelift_entity::EntityRef;

use crate::{CellId, Design, Direction, NetId, Netlist, PortBit};

/// Something that a net is connected to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Terminal {
    /// A pin of a cell, numbered as in [`Cell::pins`](crate::Cell::pins).
    Pin(CellId, u32),
    /// A bit of a port.
    Port(PortBit),
}

impl Netlist {
    /// Moves a terminal to another net.
    pub fn connect(&mut self, terminal: Terminal, net: NetId) {
        match terminal {
            Terminal::Pin(cell, pin) => self[cell].connect(pin as usize, net),
            Terminal::Port(bit) => self[bit.port].nets[bit.offset as usize] = net,
        }
    }
}

/// The drivers and readers of every net, as they were when the table was made. An inout port or pin
/// counts as a driver only. A bus keeper counts as neither, so a stage that moves the readers of a
/// net leaves the keeper where it is.
#[derive(Clone, Debug)]
pub struct Connectivity {
    drivers: ByNet,
    readers: ByNet,
}

impl Connectivity {
    /// Indexes a design.
    pub fn new(design: &Design) -> Self {
        let netlist = &design.netlist;
        let mut drivers = Vec::new();
        let mut readers = Vec::new();
        for (id, cell) in netlist.cells().filter(|(_, cell)| !cell.is_keeper(&design.library)) {
            for (pin, direction, net) in cell.pins(&design.library) {
                let list = if direction == Direction::Input { &mut readers } else { &mut drivers };
                list.push((net, Terminal::Pin(id, pin as u32)));
            }
        }
        for direction in [Direction::Input, Direction::Inout, Direction::Output] {
            let list = if direction == Direction::Output { &mut readers } else { &mut drivers };
            list.extend(netlist.port_bits(direction).map(|(bit, net)| (net, Terminal::Port(bit))));
        }
        let nets = netlist.nets().len();
        Self { drivers: ByNet::new(nets, &drivers), readers: ByNet::new(nets, &readers) }
    }

    /// What drives a net: one thing, unless it is undriven or a tri-state bus.
    pub fn drivers(&self, net: NetId) -> &[Terminal] {
        self.drivers.on(net)
    }

    /// What reads a net: cells in their order, then ports.
    pub fn readers(&self, net: NetId) -> &[Terminal] {
        self.readers.on(net)
    }
}

/// Terminals sorted by net, in one array.
#[derive(Clone, Debug)]
struct ByNet {
    /// Where the terminals of each net start, and then where those of the last net end.
    starts: Vec<u32>,
    terminals: Vec<Terminal>,
}

impl ByNet {
    /// Sorts the pairs by counting. `nets` is the number of nets.
    fn new(nets: usize, pairs: &[(NetId, Terminal)]) -> Self {
        let mut starts = vec![0u32; nets + 1];
        for (net, _) in pairs {
            starts[net.index()] += 1;
        }
        for net in 0..nets {
            starts[net + 1] += starts[net];
        }

        // Each entry is now the end of its net's range. Filling the range backwards keeps the
        // order of the terminals, and leaves the entry at the start.
        let mut terminals: Vec<Terminal> = pairs.iter().map(|&(_, terminal)| terminal).collect();
        for &(net, terminal) in pairs.iter().rev() {
            starts[net.index()] -= 1;
            terminals[starts[net.index()] as usize] = terminal;
        }
        Self { starts, terminals }
    }

    /// The terminals on a net. A net that is newer than the table has none.
    fn on(&self, net: NetId) -> &[Terminal] {
        match self.starts.get(net.index()..net.index() + 2) {
            Some(bounds) => &self.terminals[bounds[0] as usize..bounds[1] as usize],
            None => &[],
        }
    }
}
