//! Takes the test pins away, parts the user's pins from the logic, and adds the pins of the standard.

use std::collections::BTreeMap;

use bistro_ir::tap::Pins;
use bistro_ir::{Builder, Direction, Net, NetId, Origin, Port, PortBit, Terminal};

use crate::pads::{Pad, Pads};

/// The nets on both sides of where each pin was. For a test pin, and for one that can float, they are one.
pub(super) struct Sides {
    pub(super) inner: BTreeMap<PortBit, NetId>,
    pub(super) outer: BTreeMap<PortBit, NetId>,
}

pub(super) fn part(builder: &mut Builder, pads: &Pads) -> Sides {
    let netlist = &builder.design().netlist;
    let inner = BTreeMap::from_iter(
        [Direction::Input, Direction::Output, Direction::Inout]
            .into_iter()
            .flat_map(|direction| netlist.port_bits(direction)),
    );
    let first_added =
        netlist.ports().find(|(_, port)| port.origin == Origin::Test).map(|(id, _)| id);
    first_added.into_iter().for_each(|port| builder.design_mut().netlist.remove_ports_from(port));
    let mut outer = inner.clone();
    for (&pin, _) in
        pads.all.iter().filter(|pad| matches!(pad.1, Pad::Input | Pad::Clock | Pad::Output))
    {
        let net = builder.net(&format!("{}_pin", builder.design().netlist.bit_name(pin)));
        builder.design_mut().netlist.connect(Terminal::Port(pin), net);
        outer.insert(pin, net);
    }
    Sides { inner, outer }
}

/// A pin whose name the design has taken starts with `dft_`.
pub(super) fn add_port(builder: &mut Builder, name: &str, direction: Direction) -> PortBit {
    let netlist = &builder.design().netlist;
    let is_taken = netlist.nets().any(|net| net.1.name == name)
        || netlist.ports().any(|port| port.1.name == name)
        || netlist.cells().any(|cell| cell.1.name == name);
    let own = if is_taken { builder.name(name) } else { name.into() };
    if is_taken {
        tracing::warn!("the design has a `{name}` of its own, so the port's is `{own}`");
    }
    let netlist = &mut builder.design_mut().netlist;
    let mut port = Port::new(own.clone(), direction, netlist.add_net(Net::added(own)));
    port.origin = Origin::Test;
    netlist.add_port(port).into()
}

pub(super) fn add_standard(builder: &mut Builder) -> Pins {
    let [tck, tms, tdi, trst] =
        ["tck", "tms", "tdi", "trst_n"].map(|name| add_port(builder, name, Direction::Input));
    Pins { tck, tms, tdi, trst, tdo: add_port(builder, "tdo", Direction::Output) }
}
