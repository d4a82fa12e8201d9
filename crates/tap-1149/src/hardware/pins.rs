//! Changes the chip's ports: removes the test pins, cuts the user's pins from the logic so that
//! boundary cells can go between, and adds the pins of the TAP.

use std::collections::BTreeMap;

use bistro_ir::tap::Pins;
use bistro_ir::{Builder, Design, Direction, Net, NetId, Origin, Port, PortBit, Terminal};

use crate::pads::{Pad, Pads};

/// The nets on both sides of each pin of the core. For a test pin, and for a pin that can float,
/// the two are the same net.
pub(super) struct Sides {
    /// The net on the side of the logic.
    pub(super) inner: BTreeMap<PortBit, NetId>,
    /// The net on the side of the package.
    pub(super) outer: BTreeMap<PortBit, NetId>,
}

/// Removes the test pins, and moves each plain input and output of the user's to a new net.
pub(super) fn cut(builder: &mut Builder, pads: &Pads) -> Sides {
    let netlist = &mut builder.design_mut().netlist;
    let directions = [Direction::Input, Direction::Output, Direction::Inout];
    let inner: BTreeMap<PortBit, NetId> =
        directions.into_iter().flat_map(|direction| netlist.port_bits(direction)).collect();
    let first_added = netlist.ports().find(|(_, port)| port.origin == Origin::Test);
    if let Some((first, _)) = first_added {
        netlist.remove_ports_from(first);
    }

    let mut outer = inner.clone();
    for (&pin, pad) in &pads.all {
        if matches!(pad, Pad::Input | Pad::Clock | Pad::Output) {
            let net = builder.net(&format!("{}_pin", builder.design().netlist.bit_name(pin)));
            builder.design_mut().netlist.connect(Terminal::Port(pin), net);
            outer.insert(pin, net);
        }
    }
    let sides = Sides { inner, outer };
    move_keepers_to_pins(builder.design_mut(), pads, &sides);
    sides
}

/// Moves each bus keeper on an input to the side of the package, where the input can float.
fn move_keepers_to_pins(design: &mut Design, pads: &Pads, sides: &Sides) {
    let inputs = pads.all.iter().filter(|(_, pad)| matches!(pad, Pad::Input | Pad::Clock));
    let moved: BTreeMap<NetId, NetId> =
        inputs.map(|(pin, _)| (sides.inner[pin], sides.outer[pin])).collect();

    let mut moves = Vec::new();
    for (id, cell) in design.netlist.cells().filter(|(_, cell)| cell.is_keeper(&design.library)) {
        for (pin, _, net) in cell.pins(&design.library) {
            moves.extend(moved.get(&net).map(|&outer| (Terminal::Pin(id, pin as u32), outer)));
        }
    }
    for (terminal, net) in moves {
        design.netlist.connect(terminal, net);
    }
}

/// Adds a pin of the TAP. If the design uses the name already, the pin's name starts with `dft_`.
pub(super) fn add_port(builder: &mut Builder, wanted: &str, direction: Direction) -> PortBit {
    let netlist = &builder.design().netlist;
    let is_taken = netlist.nets().any(|(_, net)| net.name == wanted)
        || netlist.ports().any(|(_, port)| port.name == wanted)
        || netlist.cells().any(|(_, cell)| cell.name == wanted);
    let mut name = wanted.to_owned();
    if is_taken {
        name = builder.name(wanted);
        tracing::warn!("the design has a `{wanted}` of its own, so the TAP's is `{name}`");
    }

    let netlist = &mut builder.design_mut().netlist;
    let net = netlist.add_net(Net::added(&name));
    let mut port = Port::new(name, direction, net);
    port.origin = Origin::Test;
    netlist.add_port(port).into()
}

/// Adds the five pins of the standard.
pub(super) fn add_standard(builder: &mut Builder) -> Pins {
    Pins {
        tck: add_port(builder, "tck", Direction::Input),
        tms: add_port(builder, "tms", Direction::Input),
        tdi: add_port(builder, "tdi", Direction::Input),
        trst: add_port(builder, "trst_n", Direction::Input),
        tdo: add_port(builder, "tdo", Direction::Output),
    }
}
