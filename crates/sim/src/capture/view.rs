//! One capture as a design of its own, for outside fault simulators.

use bistro_ir::plan::PointKind;
use bistro_ir::{
    Cell, CellKind, Design, Direction, FlipFlop, GateKind, Namer, Net, NetId, Netlist, Origin,
    Port, Result,
};
use bistro_logic::network::{Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;

use super::Capture;
use super::cone::Cone;

/// The user's logic with test mode on and without scan or self-test hardware, in generic gates.
///
/// A control point's flip-flop is an input, and an observation point's an output. The other
/// scanned flip-flops are plain flip-flops on one clock. Clock inputs, outputs that are unknown in
/// test mode, and logic that reads an unknown are left out. Buses are split into single bits.
pub fn test_view(design: &Design) -> Result<Design> {
    let design = &*design.core();
    let capture = Capture::new(design)?;
    let network = Network::new(design);
    let cone = Cone::new(design, &network, &design.scan_levels(false), &[])?;
    let mut view = View {
        cone: &cone,
        netlist: Netlist::new(design.netlist.name.clone()),
        namer: Namer::new(&design.netlist),
        copies: vec![None; network.nodes().len()],
    };
    for line in &cone.inputs {
        let net = view.declare(line.net.into());
        view.netlist.add_port(Port::new(design.netlist.bit_name(line.pin), Direction::Input, net));
    }
    let states: Vec<NetId> =
        cone.flip_flops.iter().map(|(element, _)| view.state(element.state)).collect();
    cone.order.iter().for_each(|&node| view.copy(node));
    for bit in capture.outputs() {
        let net = view.read(design.netlist.net_of(bit).into()).expect("the output is known");
        view.netlist.add_port(Port::new(design.netlist.bit_name(bit), Direction::Output, net));
    }
    let mut plain = Vec::new();
    for ((element, _), state) in cone.flip_flops.iter().zip(states) {
        let mut points =
            design.plan.points.iter().filter(|point| point.cell == element.cell).peekable();
        plain.extend(points.peek().is_none().then_some((element, state)));
        for point in points {
            let port = match point.kind {
                PointKind::Observe => Port::new(
                    view.namer.fresh("observed"),
                    Direction::Output,
                    view.read(element.next).expect("what is captured is known"),
                ),
                PointKind::And | PointKind::Or => {
                    Port::new(view.netlist[state].name.clone(), Direction::Input, state)
                }
            };
            view.netlist.add_port(port);
        }
    }
    if !plain.is_empty() {
        let name = view.namer.fresh("clk");
        let clock = view.netlist.add_net(Net::added(name.clone()));
        let mut port = Port::new(name, Direction::Input, clock);
        port.origin = Origin::Implied;
        view.netlist.add_port(port);
        for (element, state) in plain {
            let data = view.read(element.next).expect("what is captured is known");
            let kind = CellKind::FlipFlop(Box::new(FlipFlop::new(clock, data, state)));
            view.netlist.add_cell(Cell::new(design.netlist[element.cell].name.clone(), kind));
        }
    }
    Ok(Design::new(view.netlist))
}

struct View<'a> {
    cone: &'a Cone<'a>,
    netlist: Netlist,
    namer: Namer,
    /// For each known node, the net that stands for it and whether that is its inverse.
    copies: Vec<Option<(NetId, bool)>>,
}

impl View<'_> {
    /// A net for a node, under the node's name if it has one.
    fn declare(&mut self, node: NodeId) -> NetId {
        let named =
            self.cone.mode.network().net(node).map(|net| self.cone.design.netlist[net].clone());
        let net = self.netlist.add_net(named.unwrap_or_else(|| Net::added(self.namer.fresh("n"))));
        self.copies[node.index()] = Some((net, false));
        net
    }

    /// A net for a flip-flop's state: its output, if it has one that shows the state as it is.
    fn state(&mut self, state: NodeId) -> NetId {
        let (design, network) = (self.cone.design, self.cone.mode.network());
        let outputs = network[state]
            .owner
            .into_iter()
            .flat_map(|id| design.netlist[id].outputs(&design.library));
        let plain =
            outputs.map(NodeId::from).find(|&output| network.fanins(output) == [state.into()]);
        let net = self.declare(plain.unwrap_or(state));
        self.copies[state.index()] = Some((net, false));
        net
    }

    fn gate(&mut self, kind: GateKind, inputs: &[NetId]) -> NetId {
        let output = self.netlist.add_net(Net::added(self.namer.fresh("n")));
        self.netlist.add_cell(Cell::gate(kind, inputs, output));
        output
    }

    fn read(&mut self, signal: Signal) -> Option<NetId> {
        if let Some(high) = self.cone.mode.value(signal) {
            return Some(self.gate(if high { GateKind::One } else { GateKind::Zero }, &[]));
        }
        let (net, inverted) = self.copies[signal.index()]?;
        Some(if inverted == signal.is_inverted() { net } else { self.gate(GateKind::Not, &[net]) })
    }

    fn copy(&mut self, id: NodeId) {
        let mode = &self.cone.mode;
        let (network, fanins) = (mode.network(), mode.fanins(id));
        let node = &network[id];
        if self.copies[id.index()].is_some() || mode.value(id.into()).is_some() {
            return;
        }
        let is_users_net = node.user && network.net(id).is_some();
        let assigned = node.op == Op::Wire && network.net(fanins[0].node()).is_some();
        if let Some(signal) = mode.repeats(id).filter(|_| !is_users_net || assigned) {
            let copy = self.copies[signal.index()];
            self.copies[id.index()] =
                copy.map(|(net, inverted)| (net, inverted ^ signal.is_inverted()));
            return;
        }
        let kinds = match (node.op, fanins.len()) {
            (Op::Zero, _) => [GateKind::Zero, GateKind::One],
            (Op::Bus, _) | (_, 0) => return,
            (_, 1) => [GateKind::Buf, GateKind::Not],
            (Op::Or, _) => [GateKind::Or, GateKind::Nor],
            (Op::Xor, _) => [GateKind::Xor, GateKind::Xnor],
            (Op::Mux, _) => [GateKind::Mux; 2],
            _ => [GateKind::And, GateKind::Nand],
        };
        let inputs: Option<Vec<NetId>> = fanins.iter().map(|&fanin| self.read(fanin)).collect();
        if let Some(inputs) = inputs {
            let output = self.declare(id);
            self.netlist.add_cell(Cell::gate(kinds[usize::from(node.inverted)], inputs, output));
        }
    }
}
