//! Turns a cone into a sketch, and lists the faults on it.
//!
//! Faults lie on every net that the user's logic or inputs drive, and on every branch of a net with
//! several readers; an output and a flip-flop count as readers. A fault that decides the output of
//! the one cell that sees it is left out, since the fault on that output stands for it.

use bistro_ir::{Error, NetId, Result, Terminal};
use bistro_logic::network::{NodeId, Op, Signal};
use cranelift_entity::EntityRef;

use rustc_hash::FxHashMap;

use super::collapse::Collapser;
use super::cone::Cone;
use super::{Capture, Captured};
use crate::circuit::{Site, Sketch, Wire};
use crate::{Fault, Model};

/// What the lowering knows of one node.
#[derive(Clone, Copy)]
struct Lowered {
    /// The node whose line this is: itself, unless it only repeats another.
    line: Signal,
    /// Whether the line is one of the user's, with faults of its own.
    faulty: bool,
    readers: u32,
    /// For each level, whether the line's one reader stands for the fault at that level.
    absorbed: [bool; 2],
    wire: Wire,
    /// Where its value is unknown, the node at which the unknown starts.
    unknown: Option<NodeId>,
}

struct Lowering<'a> {
    cone: &'a Cone<'a>,
    nodes: Vec<Lowered>,
    sketch: Sketch,
    collapser: Collapser<'a>,
    faults: Vec<Fault>,
    model: Model,
    sites: Vec<Site>,
    branches: Vec<(Terminal, Wire)>,
}

pub(super) fn lower(cone: &Cone, model: Model) -> Result<Capture> {
    let (design, network) = (cone.design, cone.mode.network());
    let blank = |node: NodeId| Lowered {
        line: node.into(),
        faulty: false,
        readers: 0,
        absorbed: [false; 2],
        wire: Wire::FALSE,
        unknown: None,
    };
    let mut lowering = Lowering {
        cone,
        nodes: network.nodes().map(blank).collect(),
        sketch: Sketch::with_capacity(3 * cone.order.len()),
        collapser: Collapser::new(design),
        faults: Vec::with_capacity(2 * cone.order.len()),
        model,
        branches: Vec::with_capacity(cone.order.len()),
        sites: Vec::with_capacity(2 * cone.order.len()),
    };
    let states = cone.flip_flops.iter().map(|(element, _)| element.state);
    for node in cone.inputs.iter().map(|line| line.net.into()).chain(states) {
        lowering.nodes[node.index()].wire = lowering.sketch.source();
    }
    let groups = design.plan.scan.as_ref().map_or(0, |scan| scan.capture.len()).max(1);
    let clocked = decode_group(&mut lowering.sketch, groups);

    // It is the last source.
    cone.initialise
        .iter()
        .for_each(|&net| lowering.nodes[NodeId::from(net).index()].wire = lowering.sketch.source());
    lowering.find_lines();
    let mut operands = Vec::new();
    cone.order.iter().for_each(|&node| lowering.lower(node, &mut operands));

    let mut outputs = Vec::new();
    for &(bit, net) in &cone.outputs {
        let wire = lowering.read(net.into(), Some(Terminal::Port(bit)));
        match lowering.nodes[NodeId::from(net).index()].unknown {
            None => outputs.push((bit, wire)),
            Some(_) if design.plan.scan.is_some() => {}
            Some(start) => return Err(lowering.unknown(start, &design.netlist.bit_name(bit))),
        }
    }
    let mut flip_flops = Vec::new();
    for &(element, group) in &cone.flip_flops {
        if let Some(start) = lowering.nodes[element.next.index()].unknown {
            return Err(lowering.unknown(start, &design.netlist[element.cell].name));
        }
        let (loaded, next) =
            (lowering.nodes[element.state.index()].wire, lowering.read(element.next, None));
        let response = group
            .filter(|_| groups > 1)
            .map_or(next, |group| lowering.sketch.mux(clocked[group], loaded, next));
        flip_flops.push(Captured { cell: element.cell, loaded, launched: None, response });
    }
    let lines = lowering.list_stem_faults();
    let Lowering { sketch, faults, sites, branches, .. } = lowering;
    let places: FxHashMap<_, usize> = flip_flops.iter().map(|ff| ff.cell).zip(0..).collect();
    let unscanned = design
        .unscanned()
        .into_iter()
        .flat_map(|left| &left.cells)
        .map(|cell| places[cell])
        .collect();
    Ok(Capture {
        unscanned,
        sketch,
        inputs: cone.inputs.clone(),
        flip_flops,
        outputs,
        faults,
        sites,
        lines,
        branches,
        groups,
        model,
    })
}

/// Adds the sources that number a capture group. Returns, for each group, whether it is the one.
fn decode_group(sketch: &mut Sketch, groups: usize) -> Vec<Wire> {
    let bits: Vec<Wire> =
        (0..groups.next_power_of_two().ilog2()).map(|_| sketch.source()).collect();
    let is = |group: usize| {
        sketch.and(
            &(0..)
                .zip(&bits)
                .map(|(bit, &wire)| wire ^ (group >> bit & 1 == 0))
                .collect::<Vec<_>>(),
        )
    };
    let mut clocked: Vec<Wire> = (0..groups - 1).map(is).collect();
    clocked.push(!sketch.or(&clocked));
    clocked
}

impl Lowering<'_> {
    /// Whether a node's fan-ins are input pins of one of the user's cells.
    fn has_pins(&self, id: NodeId) -> bool {
        let network = self.cone.mode.network();
        let node = &network[id];
        let pins = match node.op {
            Op::Pin(_) => true,
            Op::And | Op::Or | Op::Xor | Op::Mux => network.net(id).is_some(),
            _ => false,
        };
        pins && node.user && !self.cone.control[id.index()]
    }

    /// Whether a node is an output pin of one of the user's cells, black boxes aside.
    fn is_output(&self, id: NodeId) -> bool {
        let network = self.cone.mode.network();
        let inside = |fanin: &Signal| {
            network.net(fanin.node()).is_none() && network[fanin.node()].op != Op::Unknown
        };
        let driven = match network[id].op {
            Op::Wire => network.fanins(id).iter().all(inside),
            op => op != Op::Unknown,
        };
        driven && network[id].user && network.net(id).is_some()
    }

    /// Sees through what only repeats a line, and counts each line's readers.
    fn find_lines(&mut self) {
        let Cone { mode, order, control, inputs, outputs, flip_flops, .. } = self.cone;
        inputs.iter().for_each(|line| self.nodes[NodeId::from(line.net).index()].faulty = true);
        for &node in order.iter().filter(|&&node| mode.value(node.into()).is_none()) {
            let faulty = self.nodes[node.index()].faulty || self.is_output(node);
            self.nodes[node.index()].faulty = faulty && !control[node.index()];
            match mode.repeats(node).filter(|_| !faulty && !self.has_pins(node)) {
                Some(signal) => self.nodes[node.index()].line = self.line(signal),
                None => mode.fanins(node).iter().for_each(|&fanin| self.count_reader(fanin)),
            }
        }
        outputs.iter().for_each(|&(_, net)| self.count_reader(net.into()));
        flip_flops.iter().for_each(|(element, _)| self.count_reader(element.next));
    }

    fn line(&self, signal: Signal) -> Signal {
        self.nodes[signal.index()].line ^ signal.is_inverted()
    }

    fn count_reader(&mut self, signal: Signal) {
        let line = self.line(signal);
        self.nodes[line.index()].readers += 1;
    }

    fn lower(&mut self, id: NodeId, operands: &mut Vec<Wire>) {
        let mode = &self.cone.mode;
        let (node, fanins) = (&mode.network()[id], mode.fanins(id));
        let Lowered { line, faulty, wire: source, .. } = self.nodes[id.index()];
        if let Some(high) = mode.value(id.into()) {
            self.nodes[id.index()].wire = Wire::FALSE ^ high;
            return;
        }
        let floats =
            node.op == Op::Bus || fanins.is_empty() && node.op != Op::Zero && source == Wire::FALSE;
        let inherited = || fanins.iter().find_map(|fanin| self.nodes[fanin.index()].unknown);
        self.nodes[id.index()].unknown = if floats { Some(id) } else { inherited() };
        if line.node() != id || source != Wire::FALSE {
            return;
        }

        operands.clear();
        let owner = node.owner.filter(|_| self.has_pins(id));
        for (place, &fanin) in (0..).zip(fanins) {
            let pin = if let Op::Pin(pin) = node.op { pin.into() } else { place };
            operands.push(self.read(fanin, owner.map(|cell| Terminal::Pin(cell, pin))));
        }
        let parts = self.sketch.parts.len();
        let wire = match (node.op, &operands[..]) {
            (Op::Bus, _) | (_, []) => Wire::FALSE,
            (Op::Mux, &[select, low, high]) => self.sketch.mux(select, low, high),
            (Op::Or, _) => self.sketch.or(operands),
            (Op::Xor, _) => self.sketch.xor(operands),
            _ => self.sketch.and(operands),
        } ^ node.inverted;
        let shared = self.sketch.parts.len() == parts;
        self.nodes[id.index()].wire =
            if faulty && shared { self.sketch.buffer(wire) } else { wire };
    }

    /// The wire that a reader sees. If it is one of the user's, this lists the faults before it.
    fn read(&mut self, signal: Signal, reader: Option<Terminal>) -> Wire {
        let line = self.line(signal);
        let stem = &mut self.nodes[line.index()];
        let wire = stem.wire ^ line.is_inverted();
        let net = self.cone.mode.network().net(signal.node());
        let (Some(reader), Some(net), None) = (reader, net, self.cone.mode.value(signal)) else {
            return wire;
        };
        let mut decides = self.collapser.decides(reader);
        // A transition on one input of several is not the same as one on the output.
        if self.model == Model::Transition && decides != [true; 2] {
            decides = [false; 2];
        }
        if stem.faulty && stem.readers == 1 {
            stem.absorbed =
                [false, true].map(|high| decides[usize::from(high ^ line.is_inverted())]);
            return wire;
        }
        let branch = self.sketch.buffer(wire);
        self.branches.push((reader, branch));
        self.list(net, Some(reader), branch, decides);
        branch
    }

    fn list(&mut self, net: NetId, reader: Option<Terminal>, wire: Wire, absorbed: [bool; 2]) {
        for high in [false, true].into_iter().filter(|&high| !absorbed[usize::from(high)]) {
            self.faults.push(Fault { net, reader, high });
            self.sites.push((wire ^ high).into());
        }
    }

    /// Returns the nets that have them and are known, each with its wire.
    fn list_stem_faults(&mut self) -> Vec<(NetId, Wire)> {
        let mut lines = Vec::with_capacity(self.cone.order.len());
        let (design, network) = (self.cone.design, self.cone.mode.network());
        for (net, name) in design.netlist.nets() {
            let node = NodeId::from(net);
            let Lowered { faulty, readers, absorbed, wire, unknown, .. } = self.nodes[node.index()];
            let left_open = name.added && readers == 0 && network[node].op == Op::Wire;
            if faulty && !left_open {
                self.list(net, None, wire, absorbed);
                lines.extend(unknown.is_none().then_some((net, wire)));
            }
        }
        lines
    }

    fn unknown(&self, start: NodeId, reached: &str) -> Error {
        let (design, network) = (self.cone.design, self.cone.mode.network());
        let start = match (network.net(start), network[start].owner) {
            (Some(net), _) => format!("net `{}`", design.netlist[net]),
            (None, owner) => {
                format!("`{}`", owner.map(|cell| design.cell_name(cell)).unwrap_or_default())
            }
        };
        let error =
            Error::new(format!("an unknown value starts at {start} and reaches `{reached}`"));
        error.remedy(match design.plan.scan {
            None => "run `bistro scan` first, which bounds unknown values in test mode",
            Some(_) => "`bistro check` lists the test design rules that the design breaks",
        })
    }
}
