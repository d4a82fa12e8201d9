//! The flat netlist: its nets and ports, and the tables that hold them and the cells.

use std::fmt;
use std::ops::{Index, IndexMut};

use cranelift_entity::EntityRef;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::cell::Cell;
use crate::ids::{CellId, NetId, PortId};

/// One wire. No two nets share both `name` and `bit`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Net {
    /// The name of the net or of its bus, with no format's escapes. Levels of hierarchy are joined
    /// by `.`.
    pub name: String,
    /// The net's index, if it is one bit of a bus.
    #[serde(default)]
    pub bit: Option<i32>,
    /// Whether Bistro made up the name.
    #[serde(default)]
    pub added: bool,
}

impl Net {
    /// A one-bit net that the user named.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), bit: None, added: false }
    }

    /// One bit of a bus that the user named.
    pub fn bus_bit(name: impl Into<String>, bit: i32) -> Self {
        Self { bit: Some(bit), ..Self::new(name) }
    }

    /// A net that Bistro named.
    pub fn added(name: impl Into<String>) -> Self {
        Self { added: true, ..Self::new(name) }
    }
}

impl fmt::Display for Net {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.bit {
            Some(bit) => write!(f, "{}[{bit}]", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// Which way a port or a pin carries its signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// Into the module or the cell.
    Input,
    /// Out of the module or the cell.
    Output,
    /// Either way.
    Inout,
}

/// Where a port came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Origin {
    /// The user declared the port.
    #[default]
    User,
    /// The port is the clock that the user's format, such as `.bench`, takes for granted.
    Implied,
    /// A stage added the port for testing.
    Test,
    /// The user declared the port, and connected it to the power or ground pins of cells. No test
    /// drives it.
    Supply,
}

/// The bounds of a bus as Verilog writes them: `[left:right]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BusRange {
    /// The index of the first, most significant, bit.
    pub left: i32,
    /// The index of the last bit.
    pub right: i32,
}

impl BusRange {
    /// The number of bits.
    pub fn width(self) -> usize {
        self.left.abs_diff(self.right) as usize + 1
    }

    /// The index of the bit that is `offset` places from the left.
    pub fn index(self, offset: u32) -> i32 {
        if self.left >= self.right {
            self.left.saturating_sub_unsigned(offset)
        } else {
            self.left.saturating_add_unsigned(offset)
        }
    }
}

/// A port of the top module.
///
/// Its nets need not bear its name. An output may share its net and its name with another port,
/// as `.bench` files allow; a writer whose format forbids that renames it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Port {
    /// The name of the port, with no format's escapes.
    pub name: String,
    /// The direction of the port.
    pub direction: Direction,
    /// The bounds of the port, if it is a bus.
    #[serde(default)]
    pub range: Option<BusRange>,
    /// The net on each bit, from left to right.
    pub nets: Vec<NetId>,
    /// Who made the port.
    #[serde(default)]
    pub origin: Origin,
}

impl Port {
    /// A one-bit port of the user's.
    pub fn new(name: impl Into<String>, direction: Direction, net: NetId) -> Self {
        Self { name: name.into(), direction, range: None, nets: vec![net], origin: Origin::User }
    }

    /// A bus port of the user's.
    pub fn bus(
        name: impl Into<String>,
        direction: Direction,
        range: BusRange,
        nets: Vec<NetId>,
    ) -> Self {
        Self { name: name.into(), direction, range: Some(range), nets, origin: Origin::User }
    }

    /// The bit that is `offset` places from the left, as the user would write it.
    pub(crate) fn bit_name(&self, offset: u32) -> String {
        match self.range {
            Some(range) => format!("{}[{}]", self.name, range.index(offset)),
            None => self.name.clone(),
        }
    }
}

/// One bit of a port: a pin of the chip.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(deny_unknown_fields)]
pub struct PortBit {
    /// The port.
    pub port: PortId,
    /// The bit, as a place in [`Port::nets`].
    #[serde(default)]
    pub offset: u32,
}

impl From<PortId> for PortBit {
    fn from(port: PortId) -> Self {
        Self { port, offset: 0 }
    }
}

/// Ports, nets and cells, flat, in the order of their declaration. Index it with their ids.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Netlist {
    /// The name of the top module.
    pub name: String,
    /// The ports of the top module. A port's id is its place here.
    pub(crate) ports: Vec<Port>,
    /// The nets. A net's id is its place here.
    pub(crate) nets: Vec<Net>,
    /// The cells. A cell's id is its place here.
    pub(crate) cells: Vec<Cell>,
}

/// Gives one of the netlist's tables its accessors.
macro_rules! table {
    ($field:ident, $add:ident, $id:ident, $item:ident) => {
        impl Netlist {
            #[doc = concat!("Appends a [`", stringify!($item), "`].")]
            pub fn $add(&mut self, item: $item) -> $id {
                self.$field.push(item);
                $id::new(self.$field.len() - 1)
            }

            #[doc = concat!("Every [`", stringify!($item), "`] with its id, in order.")]
            pub fn $field(&self) -> impl ExactSizeIterator<Item = ($id, &$item)> + Clone {
                self.$field.iter().enumerate().map(|(index, item)| ($id::new(index), item))
            }
        }

        impl Index<$id> for Netlist {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self.$field[id.index()]
            }
        }

        impl IndexMut<$id> for Netlist {
            #[inline]
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.index()]
            }
        }
    };
}

table!(ports, add_port, PortId, Port);
table!(nets, add_net, NetId, Net);
table!(cells, add_cell, CellId, Cell);

impl Netlist {
    /// An empty module.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ports: Vec::new(), nets: Vec::new(), cells: Vec::new() }
    }

    /// Removes the port `first` and every later port, but leaves their nets. The caller must make
    /// sure that nothing refers to those ports any more.
    pub fn remove_ports_from(&mut self, first: PortId) {
        self.ports.truncate(first.index());
    }

    /// A netlist with only the first `nets` nets and the first `cells` cells, and with `ports`.
    pub(crate) fn beginning(&self, ports: Vec<Port>, nets: usize, cells: usize) -> Self {
        Self {
            name: self.name.clone(),
            ports,
            nets: self.nets[..nets].to_vec(),
            cells: self.cells[..cells].to_vec(),
        }
    }

    /// Makes room for this many more nets, and as many cells.
    pub fn reserve(&mut self, count: usize) {
        self.nets.reserve(count);
        self.cells.reserve(count);
    }

    /// Every bit of every port of one direction, with its net.
    pub fn port_bits(&self, direction: Direction) -> impl Iterator<Item = (PortBit, NetId)> {
        self.ports().filter(move |(_, port)| port.direction == direction).flat_map(|(id, port)| {
            (0..).zip(&port.nets).map(move |(offset, &net)| (PortBit { port: id, offset }, net))
        })
    }

    /// The net on one bit of a port.
    pub fn net_of(&self, bit: PortBit) -> NetId {
        self[bit.port].nets[bit.offset as usize]
    }

    /// One bit of a port as the user would write it: `clk` or `data[3]`.
    pub fn bit_name(&self, bit: PortBit) -> String {
        self[bit.port].bit_name(bit.offset)
    }

    /// The ports, as the table that a [`PortId`] indexes.
    pub(crate) fn port_table(&self) -> &[Port] {
        &self.ports
    }
}
