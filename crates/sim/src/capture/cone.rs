//! Finds which nodes take part in a capture, and which of them are the user's to count faults on.

use bistro_ir::library::StorageKind;
use bistro_ir::plan::Line;
use bistro_ir::{Design, Direction, Error, NetId, Origin, PortBit, Result};
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

pub(super) struct Cone<'a> {
    pub(super) design: &'a Design,
    pub(super) mode: Mode<'a>,
    pub(super) inputs: Vec<Line>,
    /// The net that initialises unscanned flip-flops, if the self-test drives it.
    pub(super) initialise: Option<NetId>,
    /// The flip-flops that a test loads, each with its capture group unless it is in all.
    pub(super) flip_flops: Vec<(&'a Element, Option<usize>)>,
    /// The user's outputs, but for those that only repeat the test clock.
    pub(super) outputs: Vec<(PortBit, NetId)>,
    /// What the outputs and flip-flops read, then the rest of the user's logic.
    pub(super) order: Vec<NodeId>,
    /// The nodes that lead only to clock, set and reset pins. They have no faults.
    pub(super) control: Vec<bool>,
}

impl<'a> Cone<'a> {
    /// `driven` are the inputs that the logic reads from another net than their pin's.
    pub(super) fn new(
        design: &'a Design,
        network: &'a Network,
        held: &[(NetId, bool)],
        driven: &[Line],
    ) -> Result<Self> {
        let netlist = &design.netlist;
        let mut mode = Mode::new(network, held, Constants::TestOnly);
        driven.iter().for_each(|line| mode.cut(line.net));
        let initialise = design
            .unscanned()
            .and_then(|left| left.initialise)
            .map(|line| line.net)
            .filter(|&net| mode.value(net.into()).is_none());
        initialise.iter().for_each(|&net| mode.cut(net));
        // A bus is unknown whatever drives it, so no loop runs through one.
        let nets = netlist.nets().map(|(net, _)| NodeId::from(net));
        let buses = nets.clone().filter(|&node| network[node].op == Op::Bus);
        buses.clone().filter_map(|bus| network.net(bus)).for_each(|net| mode.cut(net));
        let flip_flops = loaded_flip_flops(design, network);
        let users = |bit: &(PortBit, NetId)| netlist[bit.0.port].origin == Origin::User;
        let test_clock = design.plan.clock.map(|pin| NodeId::from(netlist.net_of(pin)));
        let is_data =
            |&(_, net): &(PortBit, NetId)| Some(mode.origin(net.into()).node()) != test_clock;
        let outputs: Vec<_> =
            netlist.port_bits(Direction::Output).filter(users).filter(is_data).collect();

        let sinks = || {
            let nexts = flip_flops.iter().map(|(element, _)| element.next.node());
            outputs.iter().map(|output| output.1.into()).chain(nexts)
        };
        let elements = network.elements().iter();
        let mut clocks = leading_to(network, elements.clone().map(|element| element.clock));
        let mut control = leading_to(network, elements.flat_map(|e| [e.reset, e.set]));
        let observed = mode.order(sinks());
        for node in &observed.0 {
            (clocks[node.index()], control[node.index()]) = (false, false);
        }
        control.iter_mut().zip(&clocks).for_each(|(control, clock)| *control |= clock);

        let driven: FxHashMap<PortBit, NetId> =
            driven.iter().map(|line| (line.pin, line.net)).collect();
        let inputs: Vec<Line> = (netlist.port_bits(Direction::Input).filter(users))
            .map(|(pin, net)| Line { pin, net: driven.get(&pin).copied().unwrap_or(net) })
            .filter(|line| {
                !clocks[NodeId::from(line.net).index()] && Some(line.pin) != design.plan.clock
            })
            .collect();

        let drivers = buses.flat_map(|bus| network.fanins(bus)).map(|fanin| fanin.node());
        let rest = nets.filter(|&node| network[node].user && !control[node.index()]).chain(drivers);
        let (order, looped) =
            mode.extend_order(observed, rest.chain(inputs.iter().map(|l| l.net.into())));
        if let Some(&net) = looped.first() {
            let cause = format!("net `{}` lies on a combinational loop", netlist[net]);
            return Err(Error::new(cause)
                .remedy("run `bistro scan` first, which breaks loops in test mode"));
        }
        Ok(Self { design, mode, inputs, initialise, flip_flops, outputs, order, control })
    }
}

fn loaded_flip_flops<'a>(
    design: &Design,
    network: &'a Network,
) -> Vec<(&'a Element, Option<usize>)> {
    let elements =
        network.elements().iter().filter(|element| element.kind == StorageKind::FlipFlop);
    let Some(scan) = &design.plan.scan else {
        return elements.map(|element| (element, None)).collect();
    };
    let mut groups: FxHashMap<_, _> = scan
        .cells()
        .map(|place| (place.cell, &scan.domains[place.domain as usize]))
        .map(|(cell, domain)| (cell, (!domain.ungated).then_some(domain.group as usize)))
        .collect();
    groups.extend(scan.unscanned.iter().flat_map(|left| &left.cells).map(|&cell| (cell, None)));
    elements.filter_map(|element| Some((element, *groups.get(&element.cell)?))).collect()
}

/// Marks all that these signals depend on, as far back as flip-flops and inputs.
fn leading_to(network: &Network, signals: impl Iterator<Item = Signal>) -> Vec<bool> {
    let mut marked = vec![false; network.nodes().len()];
    let mut pending: Vec<NodeId> = signals.map(Signal::node).collect();
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut marked[node.index()], true) {
            continue;
        }
        pending.extend(network.fanins(node).iter().map(|fanin| fanin.node()));
        if let Op::State(place) = network[node].op {
            let element = &network.elements()[place as usize];
            pending.extend((element.kind == StorageKind::Latch).then(|| element.next.node()));
        }
    }
    marked
}
