//! Makes the logic of a double capture: two copies, or time frames, of one capture in a row.

use super::logic::Capture;
use crate::circuit::{FirstCycle, LogicGraph, Primitive, Wire};
use crate::faults::Model;

/// One copy of a graph.
struct TimeFrame {
    /// For each node of the original, its wire in the copy.
    wires: Vec<Wire>,
}

impl TimeFrame {
    /// Copies `from` into `to`, where it reads these wires in place of its sources.
    ///
    /// Buffers exist only to carry faults. So a frame without faults drops them, and a frame with
    /// faults gets one more on each source.
    fn copy(from: &LogicGraph, to: &mut LogicGraph, sources: &[Wire], has_faults: bool) -> Self {
        let mut frame = Self { wires: Vec::with_capacity(from.nodes.len()) };
        for &primitive in from.nodes.values() {
            let mut fault_site = |wire| if has_faults { to.buffer(wire) } else { wire };
            let copy = match primitive {
                Primitive::Zero => Wire::FALSE,
                Primitive::Source(source) => fault_site(sources[source as usize]),
                Primitive::Buffer(wire) => fault_site(frame.wire(wire)),
                Primitive::And(a, b) => to.add(Primitive::And(frame.wire(a), frame.wire(b))),
                Primitive::Xor(a, b) => to.add(Primitive::Xor(frame.wire(a), frame.wire(b))),
            };
            frame.wires.push(copy);
        }
        frame
    }

    /// This frame's copy of a wire of the original.
    fn wire(&self, original: Wire) -> Wire {
        self.wires[original.index()] ^ original.is_inverted()
    }
}

impl Capture {
    /// Turns a single capture into a double one, whose outputs are those of the second cycle.
    ///
    /// A stuck-at fault acts in both cycles. A transition fault acts only in the second, and only
    /// if its line had the faulty value in the first.
    pub(crate) fn unroll(mut self, inputs_change: bool) -> Self {
        let is_stuck_at = self.model == Model::Stuck;
        let mut graph = LogicGraph::with_capacity(2 * self.graph.nodes.len());
        let mut sources: Vec<Wire> = (0..self.graph.sources).map(|_| graph.source()).collect();
        let first = TimeFrame::copy(&self.graph, &mut graph, &sources, is_stuck_at);

        // The second frame starts from the responses of the first.
        let (inputs, states) = sources.split_at_mut(self.inputs.len());
        if inputs_change {
            inputs.fill_with(|| graph.source());
        }
        for (state, flip_flop) in states.iter_mut().zip(&self.flip_flops) {
            *state = first.wire(flip_flop.response);
        }
        for free in sources.iter_mut().rev().take(self.free_sources) {
            *free = graph.source();
        }
        let second = TimeFrame::copy(&self.graph, &mut graph, &sources, true);

        for flip_flop in &mut self.flip_flops {
            // A stuck output of a flip-flop also spoils what its chain shows between the cycles.
            // A slow output does not, because the chains shift slowly enough for it.
            flip_flop.launched = Some(if is_stuck_at {
                second.wire(flip_flop.loaded)
            } else {
                first.wire(flip_flop.response)
            });
            flip_flop.loaded = first.wire(flip_flop.loaded);
            flip_flop.response = second.wire(flip_flop.response);
        }
        for (_, wire) in &mut self.outputs {
            *wire = second.wire(*wire);
        }
        for wire in &mut self.sinks {
            *wire = second.wire(*wire);
        }
        for site in &mut self.sites {
            let before = first.wire(site.held_low);
            site.first_cycle =
                if is_stuck_at { FirstCycle::HeldLow(before) } else { FirstCycle::Launch(before) };
            site.held_low = second.wire(site.held_low);
        }
        Self { graph, ..self }
    }
}
