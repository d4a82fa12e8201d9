//! From a sketch to a circuit: drops what no output sees, and dissolves the buffers.
//!
//! A buffer that is its driver's only reader is that driver's output. One that has a single reader
//! is that reader's input pin. Only a buffer between two fan-outs has to remain a gate.

use cranelift_entity::EntityRef;

use super::sketch::{Before, Part, Site, Sketch, Wire};
use super::{Circuit, Gate, GateId, Input, Location};

/// The node that a sketch node's faults first change, and the pin.
type Place = Option<(GateId, Option<u8>)>;

impl Circuit {
    pub(crate) fn compile(sketch: &Sketch, outputs: &[Wire], faults: &[Site]) -> Self {
        let launches = faults.iter().filter_map(|site| {
            if let Before::Launch(wire) = site.before { Some(wire) } else { None }
        });
        let fanout = count_readers(sketch, outputs.iter().copied().chain(launches));
        let idle = Gate { inputs: [Input::FALSE; 2], xor: false, observed: false, shows: false };
        let sources = sketch.sources as usize;
        let mut gates = Vec::with_capacity(fanout.len());
        gates.resize(1 + sources, idle);
        let mut values = vec![Input::FALSE; fanout.len()];
        let mut places: Vec<Place> = vec![None; fanout.len()];

        let mut add = |inputs: [Wire; 2], gate: Gate, values: &[Input], places: &mut [Place]| {
            let id = GateId::new(gates.len());
            for (pin, wire) in (0..).zip(inputs).filter(|(_, wire)| wire.index() != 0) {
                places[wire.index()].get_or_insert((id, Some(pin)));
            }
            let inputs = inputs.map(|wire| values[wire.index()] ^ wire.is_inverted());
            gates.push(Gate { inputs, ..gate });
            id
        };
        for (index, &part) in sketch.parts.values().enumerate().filter(|node| fanout[node.0] > 0) {
            let node = match part {
                Part::Zero => continue,
                Part::Source(source) => GateId::new(1 + source as usize),
                Part::And(a, b) => add([a, b], idle, &values, &mut places),
                Part::Xor(a, b) => add([a, b], Gate { xor: true, ..idle }, &values, &mut places),
                Part::Buffer(wire) => {
                    let whole =
                        places[wire.index()].filter(|p| p.1.is_none() && fanout[wire.index()] == 1);
                    if whole.is_some() || fanout[index] == 1 {
                        values[index] = values[wire.index()] ^ wire.is_inverted();
                        places[index] = whole;
                        continue;
                    }
                    add([wire, Wire::TRUE], idle, &values, &mut places)
                }
            };
            (values[index], places[index]) = (node.into(), Some((node, None)));
        }
        let observed = Gate { observed: true, shows: true, ..idle };
        let outputs =
            outputs.iter().map(|&wire| add([wire, Wire::TRUE], observed, &values, &mut places));
        let outputs: Vec<GateId> = outputs.collect();
        for output in &outputs {
            let shown = gates[output.index()].inputs[0];
            gates[shown.index()].shows = true;
        }

        // A buffer that only another buffer reads lies where that one does.
        for (index, part) in sketch.parts.values().enumerate().rev() {
            if let (Part::Buffer(wire), Some(place)) = (part, places[index]) {
                places[wire.index()].get_or_insert(place);
            }
        }
        let locate = |wire: Wire| {
            let excited = values[wire.index()] ^ wire.is_inverted();
            places[wire.index()].map(|(node, pin)| Location {
                node,
                pin,
                excited,
                launched: Input::TRUE,
            })
        };
        let locate_last = |site: &Site| match site.before {
            Before::Launch(wire) => locate(site.held)
                .map(|at| Location { launched: !values[wire.index()] ^ wire.is_inverted(), ..at }),
            Before::Nothing | Before::Held(_) => locate(site.held),
        };
        let earlier = faults.iter().filter_map(|site| {
            if let Before::Held(wire) = site.before { Some(locate(wire)) } else { None }
        });
        let (reader_starts, readers) = index_readers(&gates);
        Self {
            gates,
            sources,
            outputs,
            reader_starts,
            readers,
            locations: faults.iter().map(locate_last).collect(),
            earlier: earlier.collect(),
        }
    }
}

/// The readers of each node that lead to an output.
fn count_readers(sketch: &Sketch, outputs: impl Iterator<Item = Wire>) -> Vec<u32> {
    let mut fanout = vec![0; sketch.parts.len()];
    outputs.for_each(|output| fanout[output.index()] += 1);
    for (index, part) in sketch.parts.values().enumerate().rev() {
        match *part {
            _ if fanout[index] == 0 => {}
            Part::Zero | Part::Source(_) => {}
            Part::Buffer(wire) => fanout[wire.index()] += 1,
            Part::And(a, b) | Part::Xor(a, b) => [a, b].iter().for_each(|w| fanout[w.index()] += 1),
        }
    }
    fanout
}

fn index_readers(gates: &[Gate]) -> (Vec<u32>, Vec<GateId>) {
    let edges = || {
        let pins =
            gates.iter().enumerate().flat_map(|(id, gate)| gate.inputs.map(|i| (i.index(), id)));
        pins.filter(|&(read, _)| read != 0)
    };
    let mut starts = vec![0u32; gates.len() + 1];
    edges().for_each(|(read, _)| starts[read] += 1);
    (0..gates.len()).for_each(|node| starts[node + 1] += starts[node]);
    let mut readers = vec![GateId::new(0); starts[gates.len()] as usize];
    edges().rev().for_each(|(read, reader)| {
        starts[read] -= 1;
        readers[starts[read] as usize] = GateId::new(reader);
    });
    (starts, readers)
}
