//! The user's design in normal mode, cut as generously as possible.
//!
//! A test sees only part of a design: it cannot set what a black box drives, nor see what one
//! reads. A fault that no test detects may therefore still break the chip. In this view, whatever
//! is not combinational logic can take any value, and all that it reads counts as seen. So a fault
//! that has no test here cannot change the design in any use, and is truly redundant.

use bistro_ir::library::StorageKind;
use bistro_ir::plan::Line;
use bistro_ir::{Design, Direction, NetId, PortBit, Terminal};
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::cone::{Cone, ControlLogic, LoadedFlipFlop, Sink, black_box_pins, user_pins};

/// What the view is for. That decides whether clock, set and reset pins count as seen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// To list the faults. Clock trees and reset trees have none, but the logic that computes a set
    /// or a reset does.
    ListFaults,
    /// To prove faults redundant. Every pin counts.
    ProveRedundant,
}

/// A design's network with its test inputs held as in normal mode. Its buses and its combinational
/// loops are not cut.
pub(crate) fn normal_mode<'a>(design: &Design, network: &'a Network) -> Mode<'a> {
    let levels = design.plan.normal_mode.iter();
    let held: Vec<_> = levels.map(|level| (design.netlist.net_of(level.pin), level.high)).collect();
    Mode::new(network, &held, Constants::TestOnly)
}

/// Marks each node that can affect the user's outputs, black boxes, flip-flops or latches in a mode
/// with no cuts, in any number of cycles.
pub(crate) fn live_nodes(design: &Design, mode: &Mode) -> Vec<bool> {
    let network = mode.network();
    let ports = user_pins(design, Direction::Output).chain(user_pins(design, Direction::Inout));
    let nets = ports.map(|(_, net)| net).chain(black_box_pins(design).map(|pin| pin.net));
    let states = network.elements().iter().map(|element| element.state);
    let mut pending: Vec<NodeId> =
        nets.map(NodeId::from).chain(states.filter(|&state| network[state].user)).collect();

    let mut is_live = vec![false; network.nodes().len()];
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut is_live[node.index()], true) {
            continue;
        }
        pending.extend(mode.fanins(node).iter().map(|fanin| fanin.node()));
        if let Op::State(index) = network[node].op {
            let Element { clock, next, reset, set, .. } = network.elements()[index as usize];
            pending.extend([clock, next, reset, set].map(Signal::node));
        }
    }
    is_live
}

impl<'a> Cone<'a> {
    /// The cone of the design in normal mode.
    pub(super) fn in_normal_mode(design: &'a Design, network: &'a Network, aim: Aim) -> Self {
        let mut mode = normal_mode(design, network);
        let is_live = live_nodes(design, &mode);
        let elements: Vec<&Element> =
            network.elements().iter().filter(|element| is_live[element.state.index()]).collect();
        let clocks = Clocks::new(&mode, &elements);

        let mut sinks = cut_buses_and_loops(design, &mut mode);
        sinks.extend(black_box_and_inout_sinks(design, &mode, &clocks, aim));
        let mut flip_flops = Vec::new();
        for &element in &elements {
            if clocks.captures_in_every_cycle(element) {
                flip_flops.push(LoadedFlipFlop { element, group: None });
            } else if mode.fanins(element.state).is_empty() {
                sinks.push(Sink { signal: element.next, reader: None });
            }
            sinks.extend(control_sinks(&mode, element, aim));
        }
        let outputs: Vec<(PortBit, NetId)> = user_pins(design, Direction::Output)
            .filter(|&(_, net)| aim == Aim::ProveRedundant || !clocks.is_repeated_by(&mode, net))
            .collect();

        let seen = (outputs.iter().map(|&(_, net)| net.into()))
            .chain(flip_flops.iter().map(|flip_flop| flip_flop.element.next.node()))
            .chain(sinks.iter().map(|sink| sink.signal.node()));
        let observed = mode.order(seen);
        let (observed_nodes, _) = &observed;
        let ControlLogic { is_clock, is_control } =
            ControlLogic::new(design, network, observed_nodes);
        let inputs: Vec<Line> = user_pins(design, Direction::Input)
            .filter(|&(_, net)| !is_clock[NodeId::from(net).index()])
            .map(|(pin, net)| Line { pin, net })
            .collect();

        // Logic that nothing reads still has faults, which are redundant.
        let net_nodes = design.netlist.nets().map(|(net, _)| NodeId::from(net));
        let user_nets = net_nodes.filter(|&node| network[node].user && !is_control[node.index()]);
        let rest = user_nets.chain(inputs.iter().map(|line| line.net.into()));
        let (order, _) = mode.extend_order(observed, rest);

        let free = free_nodes(&mode, &order, &inputs, &flip_flops);
        Self {
            design,
            mode,
            inputs,
            initialise: None,
            flip_flops,
            outputs,
            order,
            is_control,
            groups: 1,
            unscanned: &[],
            free,
            sinks,
        }
    }
}

/// Where the clocks of a design's storage elements start.
struct Clocks {
    origins: FxHashSet<NodeId>,
    /// Whether all flip-flops and latches take the same edge of the same input.
    is_single: bool,
}

impl Clocks {
    fn new(mode: &Mode, elements: &[&Element]) -> Self {
        let edges: FxHashSet<Signal> =
            elements.iter().map(|element| mode.origin(element.clock)).collect();
        let origins: FxHashSet<NodeId> = edges.iter().map(|edge| edge.node()).collect();
        let is_single = edges.len() == 1 && origins.iter().all(|&origin| is_input(mode, origin));
        Self { is_single, origins }
    }

    /// Whether an element's next value is sure to be the one on its data pin. Only then may a
    /// second cycle start from what the first has computed.
    fn captures_in_every_cycle(&self, element: &Element) -> bool {
        let is_synchronous = element.reset == Signal::FALSE && element.set == Signal::FALSE;
        self.is_single && element.kind == StorageKind::FlipFlop && is_synchronous
    }

    /// Whether a net only repeats a clock input.
    fn is_repeated_by(&self, mode: &Mode, net: NetId) -> bool {
        let origin = mode.origin(net.into()).node();
        self.origins.contains(&origin) && is_input(mode, origin)
    }
}

/// Whether a node is an input, or an inout that the chip never drives.
fn is_input(mode: &Mode, node: NodeId) -> bool {
    let network = mode.network();
    matches!(network[node].op, Op::Input | Op::Bus) && network.fanins(node).is_empty()
}

/// Makes each bus, and a net on each combinational loop, a leaf. Returns what their drivers read.
fn cut_buses_and_loops(design: &Design, mode: &mut Mode) -> Vec<Sink> {
    let network = mode.network();
    let nets = design.netlist.nets().map(|(net, _)| net);
    let mut cut: Vec<NetId> =
        nets.filter(|&net| network[NodeId::from(net)].op == Op::Bus).collect();
    for &bus in &cut {
        mode.cut(bus);
    }
    cut.extend(mode.cut_loops());

    let mut sinks = Vec::new();
    for node in cut.into_iter().map(NodeId::from) {
        let reads_pins = !matches!(network[node].op, Op::Wire | Op::Bus);
        for (index, &signal) in network.fanins(node).iter().enumerate() {
            let reader = network.terminal(node, index).filter(|_| reads_pins);
            sinks.push(Sink { signal, reader });
        }
    }
    sinks
}

fn black_box_and_inout_sinks(design: &Design, mode: &Mode, clocks: &Clocks, aim: Aim) -> Vec<Sink> {
    let mut sinks = Vec::new();
    for pin in black_box_pins(design) {
        let is_clock = pin.is_clock || clocks.is_repeated_by(mode, pin.net);
        // An open input pin has a net to itself, on which nothing can be tested.
        let driver = &mode.network()[NodeId::from(pin.net)];
        let is_open = driver.op == Op::Unknown && driver.owner.is_none();
        if aim == Aim::ProveRedundant || !(is_clock || is_open) {
            sinks.push(Sink { signal: pin.net.into(), reader: Some(pin.terminal) });
        }
    }
    for (pin, net) in user_pins(design, Direction::Inout) {
        if aim == Aim::ProveRedundant || !clocks.is_repeated_by(mode, net) {
            sinks.push(Sink { signal: net.into(), reader: Some(Terminal::Port(pin)) });
        }
    }
    sinks
}

/// The clock, the set and the reset of an element, as far as they count as seen.
fn control_sinks(mode: &Mode, element: &Element, aim: Aim) -> Vec<Sink> {
    let signals = match aim {
        Aim::ProveRedundant => vec![element.clock, element.reset, element.set],
        Aim::ListFaults => [element.reset, element.set]
            .into_iter()
            .filter_map(|control| computing_net(mode, control))
            .collect(),
    };
    let live = signals.into_iter().filter(|signal| signal.as_constant().is_none());
    live.map(|signal| Sink { signal, reader: None }).collect()
}

/// The net at the root of a control's tree of buffers, if a gate computes that net.
fn computing_net(mode: &Mode, control: Signal) -> Option<Signal> {
    let is_computed = mode.fanins(mode.origin(control).node()).len() > 1;
    let nets = mode.repeated(control).filter(|signal| mode.network().net(signal.node()).is_some());
    nets.last().filter(|_| is_computed)
}

/// The leaves of the logic that are neither constants, inputs nor loaded flip-flops.
fn free_nodes(
    mode: &Mode,
    order: &[NodeId],
    inputs: &[Line],
    flip_flops: &[LoadedFlipFlop],
) -> Vec<NodeId> {
    let states = flip_flops.iter().map(|flip_flop| flip_flop.element.state);
    let sources: FxHashSet<NodeId> =
        inputs.iter().map(|line| line.net.into()).chain(states).collect();
    let is_free = |node: &NodeId| {
        mode.fanins(*node).is_empty()
            && mode.value((*node).into()).is_none()
            && mode.network()[*node].op != Op::Zero
            && !sources.contains(node)
    };
    order.iter().copied().filter(is_free).collect()
}
