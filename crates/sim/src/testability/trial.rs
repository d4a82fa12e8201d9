//! Puts test points into the logic of a capture, to try them out without changing the netlist.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::OnceLock;

use bistro_ir::plan::PointKind;
use bistro_ir::{NetId, Terminal};

use super::schedule::Schedule;
use crate::capture::Capture;
use crate::circuit::{Circuit, FaultSite, Feedback, LogicGraph, Primitive, Wire};
use crate::faults::Coverage;
use crate::lanes::Instructions;
use crate::patterns::Patterns;
use crate::sequential::ClockedCircuit;

/// A test point that is not built yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    /// The net that the point controls or observes. It must be one of [`Trial::nets`].
    pub net: NetId,
    /// What the point does to that net.
    pub kind: PointKind,
}

/// The logic of a capture with test points in it.
///
/// Its faults are those of the capture. Its sources are those of the capture, followed by one for
/// each control point, in the order of the points.
#[derive(Clone, Debug)]
pub struct Trial {
    pub(super) graph: LogicGraph,
    /// The wires that a test sees: outputs, scanned flip-flops and observation points.
    pub(super) observed: Vec<Wire>,
    /// For each fault, the wire that it holds at 0.
    pub(super) fault_wires: Vec<Wire>,
    /// The nets that can take a point, in ascending order, each with its wire.
    pub(super) nets: Vec<(NetId, Wire)>,
    /// The unscanned flip-flops, each after those that it reads.
    pub(super) feedback: Vec<Feedback>,
    /// It is made on first use, because a trial that is only simulated does not need it.
    pub(super) schedule: OnceLock<Schedule>,
}

impl Trial {
    /// A single capture with these points in it. A reader that `spared` accepts is connected ahead
    /// of any control point on its net, so it does not see that point.
    pub fn new(capture: &Capture, points: &[Point], spared: impl Fn(Terminal) -> bool) -> Self {
        let (graph, copies) = copy_with_points(capture, points, spared);

        let nets: Vec<(NetId, Wire)> =
            capture.nets.iter().map(|&(net, wire)| (net, copies.driver(wire))).collect();
        let mut observed: Vec<Wire> =
            capture.scanned_responses().into_iter().map(|wire| copies.controlled(wire)).collect();
        observed.extend(observed_nets(points).map(|net| wire_of(&nets, net)));
        let mut feedback = capture.feedback();
        for flip_flop in &mut feedback {
            flip_flop.next = copies.controlled(flip_flop.next);
        }
        let fault_wires = capture.sites.iter().map(|site| copies.faulty(site.held_low)).collect();
        Self { graph, observed, fault_wires, nets, feedback, schedule: OnceLock::new() }
    }

    /// The nets that can take a point. They are the user's nets, at the boundaries of cells.
    pub fn nets(&self) -> impl Iterator<Item = NetId> {
        self.nets.iter().map(|&(net, _)| net)
    }

    /// Whether the logic has unscanned flip-flops, so that each pattern depends on those before it.
    pub fn is_sequential(&self) -> bool {
        !self.feedback.is_empty()
    }

    /// Simulates only these faults, and gives their coverage in this order. Unscanned flip-flops
    /// start at 0.
    pub fn grade(&self, faults: &[usize], patterns: &dyn Patterns) -> Coverage {
        let circuit = self.compile(faults.iter().map(|&fault| self.fault_wires[fault]));
        if self.is_sequential() {
            let clocked = ClockedCircuit::new(&circuit, &self.feedback, 0);
            clocked.grade(patterns, Some(false), Instructions::Auto)
        } else {
            circuit.grade(patterns, Instructions::Auto)
        }
    }

    /// A circuit with one fault for each of these wires, which holds it at 0. The circuit's first
    /// outputs are the next values of the unscanned flip-flops.
    pub(super) fn compile(&self, fault_wires: impl Iterator<Item = Wire>) -> Circuit {
        let next_values = self.feedback.iter().map(|flip_flop| flip_flop.next);
        let outputs: Vec<Wire> = next_values.chain(self.observed.iter().copied()).collect();
        let sites: Vec<FaultSite> = fault_wires.map(FaultSite::from).collect();
        Circuit::compile(&self.graph, &outputs, &sites)
    }

    pub(super) fn schedule(&self) -> &Schedule {
        self.schedule.get_or_init(|| Schedule::new(&self.graph, &self.feedback))
    }

    /// The wire of one of [`Trial::nets`].
    pub(super) fn wire_of(&self, net: NetId) -> Wire {
        wire_of(&self.nets, net)
    }
}

fn wire_of(nets: &[(NetId, Wire)], net: NetId) -> Wire {
    let place = nets.binary_search_by_key(&net, |&(net, _)| net).expect("the net can take a point");
    let (_, wire) = nets[place];
    wire
}

fn observed_nets(points: &[Point]) -> impl Iterator<Item = NetId> {
    points.iter().filter(|point| point.kind == PointKind::Observe).map(|point| point.net)
}

/// What one node of the capture has become. Without a test point, all three wires are the same.
#[derive(Clone, Copy)]
struct NodeCopy {
    /// The node's own output. An observation point reads this wire.
    driver: Wire,
    /// The wire on which the node's faults lie.
    faulty: Wire,
    /// The wire after any control points. The node's readers see this wire.
    controlled: Wire,
}

/// The copy of each node of the capture.
struct Copies(Vec<NodeCopy>);

impl Copies {
    fn driver(&self, original: Wire) -> Wire {
        self.0[original.index()].driver ^ original.is_inverted()
    }

    fn faulty(&self, original: Wire) -> Wire {
        self.0[original.index()].faulty ^ original.is_inverted()
    }

    fn controlled(&self, original: Wire) -> Wire {
        self.0[original.index()].controlled ^ original.is_inverted()
    }
}

/// A control point whose gate has yet to be added.
struct ControlPoint {
    /// The wire of its net in the capture.
    wire: Wire,
    kind: PointKind,
    /// The source that is 1 while the point forces its net.
    enable: Wire,
}

/// Copies the graph of a capture node by node, and adds the control points on the way.
fn copy_with_points(
    capture: &Capture,
    points: &[Point],
    spared: impl Fn(Terminal) -> bool,
) -> (LogicGraph, Copies) {
    let mut graph = LogicGraph::with_capacity(capture.graph.nodes.len() + 2 * points.len());
    graph.sources = capture.graph.sources;

    // Each of these three is consumed in the order of the nodes.
    let mut controls = Vec::new();
    for &Point { net, kind } in points.iter().filter(|point| point.kind != PointKind::Observe) {
        let wire = wire_of(&capture.nets, net);
        controls.push(ControlPoint { wire, kind, enable: graph.source() });
    }
    controls.sort_by_key(|control| Reverse(control.wire.index()));
    let mut new_stems = new_stems(capture, points).into_iter().peekable();
    let mut branches = capture.branches.iter().peekable();

    let mut copies = Copies(Vec::with_capacity(capture.graph.nodes.len()));
    for (index, &primitive) in capture.graph.nodes.values().enumerate() {
        let driver = match primitive {
            Primitive::Zero => Wire::FALSE,
            Primitive::Source(_) => graph.add(primitive),
            Primitive::Buffer(wire) => {
                let branch = branches.next_if(|(_, buffer)| buffer.index() == index);
                let has_point = copies.driver(wire) != copies.controlled(wire);
                let is_spared = has_point && branch.is_some_and(|&(reader, _)| spared(reader));
                graph.buffer(if is_spared { copies.driver(wire) } else { copies.controlled(wire) })
            }
            Primitive::And(a, b) => {
                graph.add(Primitive::And(copies.controlled(a), copies.controlled(b)))
            }
            Primitive::Xor(a, b) => {
                graph.add(Primitive::Xor(copies.controlled(a), copies.controlled(b)))
            }
        };
        let is_new_stem = new_stems.next_if_eq(&index).is_some();
        let faulty = if is_new_stem { graph.buffer(driver) } else { driver };

        let mut controlled = faulty;
        while let Some(control) = controls.pop_if(|control| control.wire.index() == index) {
            let forces_high = (control.kind == PointKind::Or) ^ control.wire.is_inverted();
            controlled = graph.and(&[controlled ^ forces_high, !control.enable]) ^ forces_high;
        }
        copies.0.push(NodeCopy { driver, faulty, controlled });
    }
    (graph, copies)
}

/// The nodes that have one reader in the capture, and get a second from an observation point.
///
/// The first reader is then on a branch, whose faults the point does not see. So the faults of such
/// a node move to that branch, where observing the net does not count as detecting them.
fn new_stems(capture: &Capture, points: &[Point]) -> BTreeSet<usize> {
    let mut nodes: BTreeSet<usize> =
        observed_nets(points).map(|net| wire_of(&capture.nets, net).index()).collect();
    for (_, branch) in &capture.branches {
        if let Primitive::Buffer(stem) = capture.graph.nodes[branch.node()] {
            nodes.remove(&stem.index());
        }
    }
    nodes
}
