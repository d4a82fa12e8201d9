//! A whole netlist as one clock cycle: from inputs and states to next states and watched nets.
//!
//! The logic is taken while the clock is low, when lock-up latches and clock gates are open. A
//! flip-flop takes its data if its own clock, through any gates, is high while the clock is high.

use bistro_ir::library::StorageKind;
use bistro_ir::{Design, Direction, Error, NetId, PortBit, Result, Role, Terminal};
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::circuit::{Site, Sketch, Wire};
use crate::{Circuit, Fault};

/// Its sources are the inputs, one that is always unknown, and the states. Its outputs are the next
/// states and then the watched nets.
#[derive(Debug)]
pub(crate) struct Machine {
    pub(crate) circuit: Circuit,
    pub(super) inputs: Vec<PortBit>,
    pub(super) initial: Vec<Option<bool>>,
}

/// How a netlist is run.
pub(crate) struct Setup<'a> {
    /// They all pulse together.
    pub(crate) clocks: &'a [PortBit],
    /// An output comes with its pin.
    pub(crate) watched: &'a [(NetId, Option<PortBit>)],
    /// The nets that never change, besides test mode.
    pub(crate) held: &'a [(NetId, bool)],
    /// Whether the states are the chains' cells, in their order, and any other flip-flop is unknown.
    pub(crate) chains_only: bool,
}

/// A net, and the one reader that sees the fault if not all do.
type Place = (NetId, Option<Terminal>);

struct Unfolder<'a> {
    design: &'a Design,
    sketch: Sketch,
    unknown: Wire,
    /// Every place of a fault, with its buffer once it has one.
    places: FxHashMap<Place, Option<Wire>>,
    /// The output ports on each net.
    ports: FxHashMap<NetId, Vec<PortBit>>,
}

/// The wire of each node.
struct Wires(Vec<Wire>);

impl Wires {
    fn of(&self, signal: Signal) -> Wire {
        self.0[signal.index()] ^ signal.is_inverted()
    }
}

impl Machine {
    pub(crate) fn new(design: &Design, setup: &Setup, faults: &[Fault]) -> Result<Self> {
        let Setup { clocks, watched, held, chains_only } = *setup;
        let (netlist, network) = (&design.netlist, Network::new(design));
        let [mut low, high] = [false, true].map(|level| {
            let test_mode = design
                .plan
                .scan
                .as_ref()
                .and_then(|scan| scan.test_mode)
                .map(|line| (line.net, true));
            let held: Vec<_> = clocks
                .iter()
                .map(|&pin| (netlist.net_of(pin), level))
                .chain(test_mode)
                .chain(held.iter().copied())
                .collect();
            Mode::new(&network, &held, Constants::TestOnly)
        });
        netlist
            .nets()
            .filter(|(net, _)| network[NodeId::from(*net)].op == Op::Bus)
            .for_each(|(net, _)| low.cut(net));
        low.cut_loops();

        let mut sketch = Sketch::with_capacity(2 * network.nodes().len());

        let inputs: Vec<(PortBit, NetId)> = netlist
            .port_bits(Direction::Input)
            .filter(|input| !clocks.contains(&input.0))
            .collect();
        let flip_flops = match design.plan.scan.as_ref().filter(|_| chains_only) {
            Some(scan) => scan.cells().filter_map(|place| network.element_of(place.cell)).collect(),
            None => clocked_flip_flops(design, &low)?,
        };
        let driven: Vec<Wire> = inputs.iter().map(|_| sketch.source()).collect();
        let unknown = sketch.source();
        let mut leaves = Wires(vec![unknown; network.nodes().len()]);
        inputs
            .iter()
            .zip(driven)
            .for_each(|(input, wire)| leaves.0[NodeId::from(input.1).index()] = wire);
        flip_flops.iter().for_each(|element| leaves.0[element.state.index()] = sketch.source());
        let mut unfolder = Unfolder {
            design,
            sketch,
            unknown,
            places: FxHashMap::default(),
            ports: FxHashMap::default(),
        };
        netlist
            .port_bits(Direction::Output)
            .for_each(|(pin, net)| unfolder.ports.entry(net).or_default().push(pin));

        // A set or a reset shows at once, so a first pass finds which are active.
        let controls = unfolder.unfold(
            &low,
            flip_flops.iter().flat_map(|element| [element.reset, element.set]),
            &leaves,
        );
        for element in &flip_flops {
            leaves.0[element.state.index()] =
                unfolder.force(element, leaves.of(element.state.into()), &controls);
        }
        unfolder.places = faults.iter().map(|fault| ((fault.net, fault.reader), None)).collect();
        let wires = unfolder.unfold(&low, network.nodes().map(Signal::from), &leaves);
        let watched: Vec<Wire> = watched
            .iter()
            .map(|&(net, pin)| {
                let wire = wires.of(net.into());
                pin.map_or(wire, |pin| unfolder.site((net, Some(Terminal::Port(pin))), wire))
            })
            .collect();
        let places = std::mem::take(&mut unfolder.places);

        for element in
            network.elements().iter().filter(|element| element.kind != StorageKind::FlipFlop)
        {
            let kept = if element.kind == StorageKind::ClockGate {
                element.next
            } else {
                element.state.into()
            };
            leaves.0[element.state.index()] = wires.of(kept);
        }
        let pulses =
            unfolder.unfold(&high, flip_flops.iter().map(|element| element.clock), &leaves);
        let next = |element: &&Element| {
            let next = match pulses.of(element.clock) {
                Wire::TRUE => wires.of(element.next),
                pulse => unfolder.sketch.mux(
                    pulse,
                    leaves.of(element.state.into()),
                    wires.of(element.next),
                ),
            };
            unfolder.force(element, next, &wires)
        };
        let outputs: Vec<Wire> = flip_flops.iter().map(next).chain(watched).collect();

        let nowhere = unfolder.sketch.buffer(unknown);
        let site = |fault: &Fault| {
            Site::from(places[&(fault.net, fault.reader)].unwrap_or(nowhere) ^ fault.high)
        };
        Ok(Self {
            circuit: Circuit::compile(
                &unfolder.sketch,
                &outputs,
                &faults.iter().map(site).collect::<Vec<_>>(),
            ),
            inputs: inputs.into_iter().map(|input| input.0).collect(),
            initial: flip_flops.iter().map(|element| element.initial).collect(),
        })
    }
}

/// The flip-flops whose clock is low with the chip's. In test mode the others are outside the
/// test, and unknown.
fn clocked_flip_flops<'a>(design: &Design, low: &Mode<'a>) -> Result<Vec<&'a Element>> {
    let flip_flops =
        low.network().elements().iter().filter(|element| element.kind == StorageKind::FlipFlop);
    let (clocked, others): (Vec<&Element>, Vec<&Element>) =
        flip_flops.partition(|element| low.value(element.clock) == Some(false));
    match others.first().filter(|_| design.plan.scan.is_none()) {
        Some(other) => Err(Error::new(format!(
            "`{}` does not take the rising edge of an input",
            design.cell_name(other.cell)
        ))
        .remedy("leave out --sequential, or give the design a self-test first")),
        None => Ok(clocked),
    }
}

impl Unfolder<'_> {
    /// A stored value under an element's set and reset.
    fn force(&mut self, element: &Element, mut value: Wire, wires: &Wires) -> Wire {
        let order = if element.set_wins { [false, true] } else { [true, false] };
        for high in order {
            match wires.of(if high { element.set } else { element.reset }) {
                Wire::FALSE => {}
                active => value = self.sketch.and(&[value ^ high, !active]) ^ high,
            }
        }
        value
    }

    /// The wire behind the buffer of a fault's place, if it is one.
    fn site(&mut self, place: Place, wire: Wire) -> Wire {
        self.places
            .get_mut(&place)
            .map_or(wire, |site| *site.get_or_insert_with(|| self.sketch.buffer(wire)))
    }

    /// What a node sees of one of its fan-ins. The self-test watches an output at its port.
    fn read(&mut self, network: &Network, node: NodeId, place: usize, wires: &Wires) -> Wire {
        let fanin = network.fanins(node)[place];
        let wire = wires.of(fanin);
        let (Some(net), Some(reader @ Terminal::Pin(cell, _))) =
            (network.net(fanin.node()), network.terminal(node, place))
        else {
            return wire;
        };
        if self.design.netlist[cell].role != Role::Bist {
            return self.site((net, Some(reader)), wire);
        }
        let ports = self.ports.get(&net).cloned().unwrap_or_default();
        ports.into_iter().fold(wire, |wire, pin| self.site((net, Some(Terminal::Port(pin))), wire))
    }

    /// Adds the logic that these signals depend on.
    fn unfold(
        &mut self,
        mode: &Mode,
        roots: impl Iterator<Item = Signal>,
        leaves: &Wires,
    ) -> Wires {
        let network = mode.network();
        let constant =
            |node: NodeId| mode.value(node.into()).map_or(self.unknown, |high| Wire::FALSE ^ high);
        let mut wires = Wires(network.nodes().map(constant).collect());
        for id in mode.order(roots.map(Signal::node)).0 {
            let (node, fanins) = (&network[id], mode.fanins(id));
            let wire = match (mode.value(id.into()), node.op, fanins) {
                (Some(high), ..) => Wire::FALSE ^ high,
                (_, Op::Zero, _) => Wire::FALSE ^ node.inverted,
                (_, Op::Bus, _) | (_, _, []) => leaves.of(id.into()),
                (_, Op::State(_), [data]) => wires.of(*data),
                _ => {
                    let operands: Vec<Wire> = (0..network.fanins(id).len())
                        .map(|place| self.read(network, id, place, &wires))
                        .collect();
                    let wire = match node.op {
                        Op::Mux => self.sketch.mux(operands[0], operands[1], operands[2]),
                        Op::Or => self.sketch.or(&operands),
                        Op::Xor => self.sketch.xor(&operands),
                        _ => self.sketch.and(&operands),
                    };
                    wire ^ node.inverted
                }
            };
            wires.0[id.index()] = network.net(id).map_or(wire, |net| self.site((net, None), wire));
        }
        wires
    }
}
