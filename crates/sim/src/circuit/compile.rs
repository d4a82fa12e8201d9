//! Compiles a logic graph to a circuit: drops what no output sees, and dissolves the buffers.
//!
//! A buffer exists only to carry faults. If it is its driver's only reader, its faults move to
//! that driver's output. If it has a single reader, they move to that reader's input pin. Only a
//! buffer between two fan-outs has to remain a gate.

use cranelift_entity::EntityRef;

use super::gates::{Circuit, Gate, GateId, Input, Location};
use super::graph::{FaultSite, FirstCycle, LogicGraph, Primitive, Wire};

/// Where in the circuit the faults of a node of the graph lie.
#[derive(Clone, Copy)]
struct Place {
    node: GateId,
    /// An input pin of the node, or `None` for its output.
    pin: Option<u8>,
}

struct Compiler {
    gates: Vec<Gate>,
    /// For each node of the graph, the line of the circuit that has its value.
    lines: Vec<Input>,
    /// For each node of the graph, where its faults lie, once that is known.
    places: Vec<Option<Place>>,
}

impl Circuit {
    /// Compiles the logic that drives `outputs`, with a fault at each of these sites.
    pub(crate) fn compile(graph: &LogicGraph, outputs: &[Wire], faults: &[FaultSite]) -> Self {
        // The logic that launches a transition is kept even if it drives no output.
        let launches = faults.iter().filter_map(|site| match site.first_cycle {
            FirstCycle::Launch(wire) => Some(wire),
            FirstCycle::Absent | FirstCycle::HeldLow(_) => None,
        });
        let fanout = count_readers(graph, outputs.iter().copied().chain(launches));

        let mut compiler = Compiler::new(graph);
        compiler.add_logic(graph, &fanout);
        let outputs = outputs.iter().map(|&wire| compiler.add_output(wire)).collect();
        compiler.place_chained_buffers(graph);

        let locations = faults.iter().map(|site| compiler.locate_in_last_cycle(site)).collect();
        let first_cycle_locations = faults
            .iter()
            .filter_map(|site| match site.first_cycle {
                FirstCycle::HeldLow(wire) => Some(compiler.locate(wire)),
                FirstCycle::Absent | FirstCycle::Launch(_) => None,
            })
            .collect();
        let (reader_starts, readers) = index_readers(&compiler.gates);
        Self {
            gates: compiler.gates,
            sources: graph.sources as usize,
            outputs,
            reader_starts,
            readers,
            locations,
            first_cycle_locations,
        }
    }
}

impl Compiler {
    /// Starts with the nodes of the constant and the sources.
    fn new(graph: &LogicGraph) -> Self {
        let nodes = graph.nodes.len();
        let mut gates = Vec::with_capacity(nodes);
        gates.resize(1 + graph.sources as usize, Gate::and([Input::FALSE; 2]));
        Self { gates, lines: vec![Input::FALSE; nodes], places: vec![None; nodes] }
    }

    fn line(&self, wire: Wire) -> Input {
        self.lines[wire.index()] ^ wire.is_inverted()
    }

    /// Compiles each node of the graph that has a reader.
    fn add_logic(&mut self, graph: &LogicGraph, fanout: &[u32]) {
        for (index, &primitive) in graph.nodes.values().enumerate() {
            if fanout[index] == 0 {
                continue;
            }
            let node = match primitive {
                Primitive::Zero => continue,
                Primitive::Source(source) => GateId::new(1 + source as usize),
                Primitive::And(a, b) => self.add_gate([a, b], false),
                Primitive::Xor(a, b) => self.add_gate([a, b], true),
                Primitive::Buffer(wire) => {
                    let is_only_reader = fanout[wire.index()] == 1;
                    let driver_output = self.places[wire.index()]
                        .filter(|place| place.pin.is_none() && is_only_reader);
                    if driver_output.is_some() || fanout[index] == 1 {
                        // If there is no place yet, the buffer's one reader will supply its pin.
                        self.lines[index] = self.line(wire);
                        self.places[index] = driver_output;
                        continue;
                    }
                    self.add_gate([wire, Wire::TRUE], false)
                }
            };
            self.lines[index] = node.into();
            self.places[index] = Some(Place { node, pin: None });
        }
    }

    /// Adds a gate. Its pins take the faults of any dissolved buffers that it reads.
    fn add_gate(&mut self, inputs: [Wire; 2], xor: bool) -> GateId {
        let node = GateId::new(self.gates.len());
        for (pin, wire) in (0..).zip(inputs) {
            let is_constant = wire.index() == 0;
            if !is_constant {
                self.places[wire.index()].get_or_insert(Place { node, pin: Some(pin) });
            }
        }
        self.gates.push(Gate { xor, ..Gate::and(inputs.map(|wire| self.line(wire))) });
        node
    }

    fn add_output(&mut self, wire: Wire) -> GateId {
        let output = self.add_gate([wire, Wire::TRUE], false);
        let driver = self.line(wire);
        self.gates[output.index()].is_output = true;
        self.gates[output.index()].is_observed = true;
        self.gates[driver.index()].is_observed = true;
        output
    }

    /// Gives a buffer that only another buffer reads the same [`Place`] as that reader.
    fn place_chained_buffers(&mut self, graph: &LogicGraph) {
        for (index, primitive) in graph.nodes.values().enumerate().rev() {
            if let (Primitive::Buffer(wire), Some(place)) = (primitive, self.places[index]) {
                self.places[wire.index()].get_or_insert(place);
            }
        }
    }

    /// The location of a fault that holds this wire at 0.
    fn locate(&self, wire: Wire) -> Option<Location> {
        let Place { node, pin } = self.places[wire.index()]?;
        Some(Location { node, pin, excited: self.line(wire), launched: Input::TRUE })
    }

    fn locate_in_last_cycle(&self, site: &FaultSite) -> Option<Location> {
        let mut location = self.locate(site.held_low)?;
        if let FirstCycle::Launch(wire) = site.first_cycle {
            location.launched = !self.line(wire);
        }
        Some(location)
    }
}

/// For each node, the number of its readers that lead to one of the `roots`. A root counts too.
fn count_readers(graph: &LogicGraph, roots: impl Iterator<Item = Wire>) -> Vec<u32> {
    let mut fanout = vec![0; graph.nodes.len()];
    for root in roots {
        fanout[root.index()] += 1;
    }
    for (index, primitive) in graph.nodes.values().enumerate().rev() {
        if fanout[index] == 0 {
            continue;
        }
        match *primitive {
            Primitive::Zero | Primitive::Source(_) => {}
            Primitive::Buffer(wire) => fanout[wire.index()] += 1,
            Primitive::And(a, b) | Primitive::Xor(a, b) => {
                fanout[a.index()] += 1;
                fanout[b.index()] += 1;
            }
        }
    }
    fanout
}

/// Lists the readers of every node but the constant in one array, by a counting sort. Returns
/// where each node's readers start, and then the array.
fn index_readers(gates: &[Gate]) -> (Vec<u32>, Vec<GateId>) {
    let mut starts = vec![0u32; gates.len() + 1];
    for gate in gates {
        for input in gate.inputs {
            starts[input.index()] += u32::from(input.index() != 0);
        }
    }
    for node in 0..gates.len() {
        starts[node + 1] += starts[node];
    }

    // Each entry is at the end of its node's range, and moves to the start as the range fills.
    let mut readers = vec![GateId::new(0); starts[gates.len()] as usize];
    for (reader, gate) in gates.iter().enumerate().rev() {
        for input in gate.inputs.into_iter().filter(|input| input.index() != 0) {
            starts[input.index()] -= 1;
            readers[starts[input.index()] as usize] = GateId::new(reader);
        }
    }
    (starts, readers)
}
