//! Finds which nodes of a design take part in a capture, and which of them carry only clocks, sets
//! and resets.

use bistro_ir::library::{Purpose, StorageKind};
use bistro_ir::plan::Line;
use bistro_ir::{
    CellId, CellKind, Design, Direction, Error, NetId, Origin, PortBit, Result, Terminal,
};
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

/// The logic cone of a capture: everything between its sources and what a test sees.
pub(super) struct Cone<'a> {
    pub(super) design: &'a Design,
    /// The design's network, with the test's control nets held.
    pub(super) mode: Mode<'a>,
    /// The user's inputs other than clocks, with the nets that the logic reads.
    pub(super) inputs: Vec<Line>,
    /// The net that initialises unscanned flip-flops, if the self-test drives it.
    pub(super) initialise: Option<NetId>,
    pub(super) flip_flops: Vec<LoadedFlipFlop<'a>>,
    /// The user's outputs, except for those that only repeat a test clock.
    pub(super) outputs: Vec<(PortBit, NetId)>,
    /// The nodes in topological order: first all that the outputs and the flip-flops read, and then
    /// the rest of the user's logic.
    pub(super) order: Vec<NodeId>,
    /// For each node, whether it leads only to clock, set and reset pins, and so has no faults.
    pub(super) is_control: Vec<bool>,
    /// The number of capture groups, which is at least 1.
    pub(super) groups: usize,
    /// The flip-flops that partial scan leaves out.
    pub(super) unscanned: &'a [CellId],
    /// Nodes that may take any value, such as the outputs of black boxes. A test has none, because
    /// it cannot set them.
    pub(super) free: Vec<NodeId>,
    /// Further signals that count as seen, such as the inputs of black boxes. A test has none.
    pub(super) sinks: Vec<Sink>,
}

/// A signal that leaves the logic, though not at an output or at a flip-flop.
#[derive(Clone, Copy)]
pub(super) struct Sink {
    pub(super) signal: Signal,
    /// The pin that reads the signal, if the signal is a net.
    pub(super) reader: Option<Terminal>,
}

/// A flip-flop to which a pattern gives a value.
#[derive(Clone, Copy)]
pub(super) struct LoadedFlipFlop<'a> {
    pub(super) element: &'a Element,
    /// The flip-flop's capture group, or `None` if it captures with every group.
    pub(super) group: Option<usize>,
}

impl<'a> Cone<'a> {
    /// The cone while the nets in `held` stay at their levels. `isolated` lists the inputs that the
    /// logic reads from another net than their pin's.
    pub(super) fn new(
        design: &'a Design,
        network: &'a Network,
        held: &[(NetId, bool)],
        isolated: &[Line],
    ) -> Result<Self> {
        let netlist = &design.netlist;
        let net_nodes = netlist.nets().map(|(net, _)| NodeId::from(net));
        let buses = net_nodes.clone().filter(|&node| network[node].op == Op::Bus);

        // The cone ends at each net that the test drives.
        let mut mode = Mode::new(network, held, Constants::TestOnly);
        for line in isolated {
            mode.cut(line.net);
        }
        let initialise = (design.unscanned().and_then(|unscanned| unscanned.initialise))
            .map(|line| line.net)
            .filter(|&net| mode.value(net.into()).is_none());
        if let Some(net) = initialise {
            mode.cut(net);
        }
        // A bus is unknown whatever drives it, so no loop runs through one.
        for net in buses.clone().filter_map(|bus| network.net(bus)) {
            mode.cut(net);
        }

        // What a clock gate stores depends on a clock that the test may never pulse.
        for gate in network.elements().iter().filter(|gate| gate.kind == StorageKind::ClockGate) {
            for net in netlist[gate.cell].outputs(&design.library) {
                mode.cut(net);
            }
        }

        let flip_flops = loaded_flip_flops(design, network);
        let outputs = data_outputs(design, &mode);
        let next_states = flip_flops.iter().map(|flip_flop| flip_flop.element.next.node());
        let observed = mode.order(outputs.iter().map(|&(_, net)| net.into()).chain(next_states));
        let (observed_nodes, _) = &observed;
        let ControlLogic { is_clock, is_control } =
            ControlLogic::new(design, network, observed_nodes);
        let inputs = data_inputs(design, isolated, &is_clock);

        // Logic that no test can see still has faults, which count as undetected.
        let user_nets = net_nodes.filter(|&node| network[node].user && !is_control[node.index()]);
        let bus_drivers = buses.flat_map(|bus| network.fanins(bus)).map(|fanin| fanin.node());
        let rest = user_nets.chain(bus_drivers).chain(inputs.iter().map(|line| line.net.into()));
        let (order, looped) = mode.extend_order(observed, rest);
        if let Some(&net) = looped.first() {
            let cause = format!("net `{}` lies on a combinational loop", netlist[net]);
            return Err(Error::stage_order(cause)
                .remedy("run `bistro scan` first, which breaks loops in test mode"));
        }
        Ok(Self {
            design,
            mode,
            inputs,
            initialise,
            flip_flops,
            outputs,
            order,
            is_control,
            groups: design.plan.scan.as_ref().map_or(0, |scan| scan.capture.len()).max(1),
            unscanned: design.unscanned().map_or(&[], |unscanned| &unscanned.cells),
            free: Vec::new(),
            sinks: Vec::new(),
        })
    }
}

/// The bits of the user's ports that have this direction.
pub(super) fn user_pins(
    design: &Design,
    direction: Direction,
) -> impl Iterator<Item = (PortBit, NetId)> {
    let netlist = &design.netlist;
    netlist.port_bits(direction).filter(|(pin, _)| netlist[pin.port].origin == Origin::User)
}

/// The user's outputs, except for those that only repeat a test clock.
fn data_outputs(design: &Design, mode: &Mode) -> Vec<(PortBit, NetId)> {
    let clock_pins = design.plan.clock_pins();
    let clocks: Vec<NodeId> =
        clock_pins.into_iter().map(|pin| design.netlist.net_of(pin).into()).collect();
    // An inout that the chip always drives is no bus, and counts as an output.
    let is_always_driven = |net: NetId| mode.network()[NodeId::from(net)].op != Op::Bus;
    user_pins(design, Direction::Output)
        .chain(user_pins(design, Direction::Inout).filter(|&(_, net)| is_always_driven(net)))
        .filter(|&(_, net)| !clocks.contains(&mode.origin(net.into()).node()))
        .collect()
}

/// The user's inputs, except for the test clocks and those that lead only to clock pins.
fn data_inputs(design: &Design, isolated: &[Line], is_clock: &[bool]) -> Vec<Line> {
    let test_clocks = design.plan.clock_pins();
    let replacements: FxHashMap<PortBit, NetId> =
        isolated.iter().map(|line| (line.pin, line.net)).collect();
    user_pins(design, Direction::Input)
        .map(|(pin, net)| Line { pin, net: replacements.get(&pin).copied().unwrap_or(net) })
        .filter(|line| !is_clock[NodeId::from(line.net).index()])
        .filter(|line| !test_clocks.contains(&line.pin))
        .collect()
}

/// The flip-flops that the scan plan lists, scanned or not. With no scan plan, all of them.
fn loaded_flip_flops<'a>(design: &Design, network: &'a Network) -> Vec<LoadedFlipFlop<'a>> {
    let flip_flops =
        network.elements().iter().filter(|element| element.kind == StorageKind::FlipFlop);
    let Some(scan) = &design.plan.scan else {
        return flip_flops.map(|element| LoadedFlipFlop { element, group: None }).collect();
    };

    let mut groups: FxHashMap<CellId, Option<usize>> = FxHashMap::default();
    for scan_cell in scan.cells() {
        let domain = &scan.domains[scan_cell.domain as usize];
        groups.insert(scan_cell.cell, (!domain.ungated).then_some(domain.group as usize));
    }
    for &cell in scan.unscanned.iter().flat_map(|unscanned| &unscanned.cells) {
        groups.insert(cell, None);
    }
    flip_flops
        .filter_map(|element| Some(LoadedFlipFlop { element, group: *groups.get(&element.cell)? }))
        .collect()
}

/// The nodes that steer storage elements and carry no data. Each list has an entry for each node.
pub(super) struct ControlLogic {
    /// Whether the node leads to a clock pin, and a test does not observe it.
    pub(super) is_clock: Vec<bool>,
    /// Whether the node leads to a clock, set or reset pin, and a test does not observe it.
    pub(super) is_control: Vec<bool>,
}

impl ControlLogic {
    pub(super) fn new(design: &Design, network: &Network, observed: &[NodeId]) -> Self {
        let elements = network.elements();
        let box_clocks = black_box_pins(design).filter(|pin| pin.is_clock);
        let clocks = elements.iter().map(|element| element.clock);
        let mut is_clock = fanin_cone(network, clocks.chain(box_clocks.map(|pin| pin.net.into())));
        let mut is_control =
            fanin_cone(network, elements.iter().flat_map(|element| [element.reset, element.set]));
        for node in observed {
            is_clock[node.index()] = false;
            is_control[node.index()] = false;
        }
        for (is_control, is_clock) in is_control.iter_mut().zip(&is_clock) {
            *is_control |= is_clock;
        }
        Self { is_clock, is_control }
    }
}

/// An input pin or an inout pin of a black box.
pub(crate) struct BlackBoxPin {
    pub(super) terminal: Terminal,
    pub(super) net: NetId,
    /// Whether the library says that the pin is a clock.
    pub(super) is_clock: bool,
}

/// Every pin through which a black box reads a net.
pub(crate) fn black_box_pins(design: &Design) -> impl Iterator<Item = BlackBoxPin> {
    let black_boxes = design.netlist.cells().filter_map(|(id, cell)| {
        let CellKind::Instance(instance) = &cell.kind else { return None };
        design.library[instance.cell].is_black_box().then_some((id, instance))
    });
    black_boxes.flat_map(|(id, instance)| {
        let pins = (0..).zip(design.library[instance.cell].pins.iter().zip(&instance.nets));
        pins.filter(|(_, (pin, _))| pin.direction != Direction::Output).map(
            move |(number, (pin, &net))| BlackBoxPin {
                terminal: Terminal::Pin(id, number),
                net,
                is_clock: pin.purpose == Purpose::Clock,
            },
        )
    })
}

/// Marks all that these signals depend on, through latches and back to flip-flops and inputs.
fn fanin_cone(network: &Network, signals: impl Iterator<Item = Signal>) -> Vec<bool> {
    let mut marked = vec![false; network.nodes().len()];
    let mut pending: Vec<NodeId> = signals.map(Signal::node).collect();
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut marked[node.index()], true) {
            continue;
        }
        pending.extend(network.fanins(node).iter().map(|fanin| fanin.node()));
        if let Op::State(place) = network[node].op {
            let element = &network.elements()[place as usize];
            if element.kind == StorageKind::Latch {
                pending.push(element.next.node());
            }
        }
    }
    marked
}
