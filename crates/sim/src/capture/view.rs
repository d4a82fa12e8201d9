//! The test view: one capture as a design of its own, so that an outside fault simulator can check
//! Bistro's coverage.

use bistro_ir::plan::PointKind;
use bistro_ir::{
    Cell, CellKind, Design, Direction, FlipFlop, GateKind, Namer, Net, NetId, Netlist, Origin,
    Port, Result,
};
use bistro_logic::network::{Element, Network, NodeId, Op, Signal};
use cranelift_entity::EntityRef;

use super::cone::Cone;
use super::listing::Listing;
use super::lower::lower;
use crate::faults::Model;

/// The user's logic with test mode on and without scan or self-test hardware, in generic gates.
///
/// A control point's flip-flop becomes an input, and an observation point's becomes an output. The
/// other scanned flip-flops become plain flip-flops on one clock. Clock inputs, outputs that are
/// unknown in test mode, and logic that reads an unknown are left out. Buses are split into single
/// bits.
pub fn test_view(design: &Design) -> Result<Design> {
    let design = &*design.core();
    let network = Network::new(design);
    let cone = Cone::new(design, &network, &design.scan_levels(false), &[])?;
    // Lowering finds the outputs that are known, and refuses an unknown that reaches a flip-flop.
    let capture = lower(&cone, Model::Stuck, Listing::Own)?;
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
    let mut flip_flops = Vec::new();
    for flip_flop in &cone.flip_flops {
        let output = view.declare_state(flip_flop.element.state);
        flip_flops.push(ViewFlipFlop { element: flip_flop.element, output });
    }
    for &node in &cone.order {
        view.copy(node);
    }
    for pin in capture.outputs() {
        let net = view.read(design.netlist.net_of(pin).into()).expect("the output is known");
        view.netlist.add_port(Port::new(design.netlist.bit_name(pin), Direction::Output, net));
    }

    let mut plain = Vec::new();
    for flip_flop in flip_flops {
        let is_test_point = view.add_test_point_ports(flip_flop);
        if !is_test_point {
            plain.push(flip_flop);
        }
    }
    if !plain.is_empty() {
        view.add_flip_flops(&plain);
    }
    Ok(Design::new(view.netlist))
}

/// A flip-flop of the design, with the net that is its output in the view.
#[derive(Clone, Copy)]
struct ViewFlipFlop<'a> {
    element: &'a Element,
    output: NetId,
}

/// The net of the view that stands for a node of the design.
#[derive(Clone, Copy)]
struct NodeCopy {
    net: NetId,
    /// Whether the net has the inverse of the node's value.
    is_inverted: bool,
}

/// The test view while it is being built.
struct View<'a> {
    cone: &'a Cone<'a>,
    netlist: Netlist,
    namer: Namer,
    /// The copy of each node. A node that is constant or unknown has none.
    copies: Vec<Option<NodeCopy>>,
}

impl View<'_> {
    /// Adds a net for a node, under the node's name if it has one.
    fn declare(&mut self, node: NodeId) -> NetId {
        let net = match self.cone.mode.network().net(node) {
            Some(original) => self.cone.design.netlist[original].clone(),
            None => Net::added(self.namer.fresh("n")),
        };
        let net = self.netlist.add_net(net);
        self.copies[node.index()] = Some(NodeCopy { net, is_inverted: false });
        net
    }

    /// Adds a net for a flip-flop's state. It takes the name of the flip-flop's true output, if
    /// there is one.
    fn declare_state(&mut self, state: NodeId) -> NetId {
        let design = self.cone.design;
        let network = self.cone.mode.network();
        let true_output = (network[state].owner.into_iter())
            .flat_map(|cell| design.netlist[cell].outputs(&design.library))
            .map(NodeId::from)
            .find(|&output| network.fanins(output) == [state.into()]);
        let net = self.declare(true_output.unwrap_or(state));
        self.copies[state.index()] = Some(NodeCopy { net, is_inverted: false });
        net
    }

    fn add_gate(&mut self, kind: GateKind, inputs: &[NetId]) -> NetId {
        let output = self.netlist.add_net(Net::added(self.namer.fresh("n")));
        self.netlist.add_cell(Cell::gate(kind, inputs, output));
        output
    }

    /// A net that has a signal's value, unless that value is unknown. It adds a constant or an
    /// inverter if it must.
    fn read(&mut self, signal: Signal) -> Option<NetId> {
        if let Some(high) = self.cone.mode.value(signal) {
            return Some(self.add_gate(if high { GateKind::One } else { GateKind::Zero }, &[]));
        }
        let copy = self.copies[signal.index()]?;
        if copy.is_inverted == signal.is_inverted() {
            Some(copy.net)
        } else {
            Some(self.add_gate(GateKind::Not, &[copy.net]))
        }
    }

    /// Copies one node of the logic, after its fan-ins.
    fn copy(&mut self, id: NodeId) {
        let mode = &self.cone.mode;
        if self.copies[id.index()].is_some() || mode.value(id.into()).is_some() {
            return;
        }
        let network = mode.network();
        let node = &network[id];
        let fanins = mode.fanins(id);

        // A node that repeats another needs no gate, unless it is a buffer or an inverter of the
        // user's, which has faults.
        let is_user_net = node.user && network.net(id).is_some();
        let is_assignment = node.op == Op::Wire && network.net(fanins[0].node()).is_some();
        if let Some(signal) = mode.repeats(id).filter(|_| !is_user_net || is_assignment) {
            self.copies[id.index()] = self.copies[signal.index()].map(|copy| NodeCopy {
                net: copy.net,
                is_inverted: copy.is_inverted ^ signal.is_inverted(),
            });
            return;
        }

        let (plain, inverting) = match (node.op, fanins.len()) {
            (Op::Zero, _) => (GateKind::Zero, GateKind::One),
            (Op::Bus, _) | (_, 0) => return,
            (_, 1) => (GateKind::Buf, GateKind::Not),
            (Op::Or, _) => (GateKind::Or, GateKind::Nor),
            (Op::Xor, _) => (GateKind::Xor, GateKind::Xnor),
            (Op::Mux, _) => (GateKind::Mux, GateKind::Mux),
            _ => (GateKind::And, GateKind::Nand),
        };
        let kind = if node.inverted { inverting } else { plain };
        let inputs: Option<Vec<NetId>> = fanins.iter().map(|&fanin| self.read(fanin)).collect();
        if let Some(inputs) = inputs {
            let output = self.declare(id);
            self.netlist.add_cell(Cell::gate(kind, inputs, output));
        }
    }

    /// Adds a port for each test point that uses this flip-flop. Returns whether there is any.
    fn add_test_point_ports(&mut self, flip_flop: ViewFlipFlop) -> bool {
        let ViewFlipFlop { element, output } = flip_flop;
        let mut is_test_point = false;
        for point in self.cone.design.plan.points.iter().filter(|point| point.cell == element.cell)
        {
            let port = match point.kind {
                PointKind::Observe => {
                    let name = self.namer.fresh("observed");
                    let observed = self.read(element.next).expect("what is captured is known");
                    Port::new(name, Direction::Output, observed)
                }
                PointKind::And | PointKind::Or => {
                    Port::new(self.netlist[output].name.clone(), Direction::Input, output)
                }
            };
            self.netlist.add_port(port);
            is_test_point = true;
        }
        is_test_point
    }

    /// Adds a clock input, and these flip-flops on it.
    fn add_flip_flops(&mut self, flip_flops: &[ViewFlipFlop]) {
        let name = self.namer.fresh("clk");
        let clock = self.netlist.add_net(Net::added(name.clone()));
        let mut port = Port::new(name, Direction::Input, clock);
        port.origin = Origin::Implied;
        self.netlist.add_port(port);

        for &ViewFlipFlop { element, output } in flip_flops {
            let data = self.read(element.next).expect("what is captured is known");
            let kind = CellKind::FlipFlop(Box::new(FlipFlop::new(clock, data, output)));
            let name = self.cone.design.netlist[element.cell].name.clone();
            self.netlist.add_cell(Cell::new(name, kind));
        }
    }
}
