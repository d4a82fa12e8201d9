//! Two capture cycles in a row, as one piece of logic.

use super::Capture;
use crate::Model;
use crate::circuit::{Before, Part, Sketch, Wire};

/// What each node of a sketch has become in a copy.
struct Frame(Vec<Wire>);

impl Frame {
    /// Copies `from` into `to`. Buffers are places for faults, so a frame with none drops them.
    fn copy(from: &Sketch, to: &mut Sketch, sources: &[Wire], has_faults: bool) -> Self {
        let mut frame = Self(Vec::with_capacity(from.parts.len()));
        for &part in from.parts.values() {
            let mut place = |wire| if has_faults { to.buffer(wire) } else { wire };
            frame.0.push(match part {
                Part::Zero => Wire::FALSE,
                Part::Source(source) => place(sources[source as usize]),
                Part::Buffer(wire) => place(frame.of(wire)),
                Part::And(a, b) => to.add(Part::And(frame.of(a), frame.of(b))),
                Part::Xor(a, b) => to.add(Part::Xor(frame.of(a), frame.of(b))),
            });
        }
        frame
    }

    fn of(&self, wire: Wire) -> Wire {
        self.0[wire.index()] ^ wire.is_inverted()
    }
}

impl Capture {
    /// A stuck-at fault acts in both cycles. A transition fault acts in the second, if its line had
    /// the faulty value in the first. The outputs are those of the second.
    pub(crate) fn unroll(mut self, inputs_change: bool) -> Self {
        let mut sketch = Sketch::with_capacity(2 * self.sketch.parts.len());
        let mut sources: Vec<Wire> = (0..self.sketch.sources).map(|_| sketch.source()).collect();
        let first = Frame::copy(&self.sketch, &mut sketch, &sources, self.model == Model::Stuck);
        let (inputs, states) = sources.split_at_mut(self.inputs.len());
        inputs.iter_mut().filter(|_| inputs_change).for_each(|input| *input = sketch.source());
        states
            .iter_mut()
            .zip(&self.flip_flops)
            .for_each(|(state, ff)| *state = first.of(ff.response));
        let second = Frame::copy(&self.sketch, &mut sketch, &sources, true);

        for ff in &mut self.flip_flops {
            // A slow output is a slow line to the logic. The chains shift slowly enough for it.
            let launched = if self.model == Model::Stuck {
                second.of(ff.loaded)
            } else {
                first.of(ff.response)
            };
            (ff.loaded, ff.launched, ff.response) =
                (first.of(ff.loaded), Some(launched), second.of(ff.response));
        }
        self.outputs.iter_mut().for_each(|output| output.1 = second.of(output.1));
        for site in &mut self.sites {
            let before = first.of(site.held);
            site.before = if self.model == Model::Stuck {
                Before::Held(before)
            } else {
                Before::Launch(before)
            };
            site.held = second.of(site.held);
        }
        Self { sketch, ..self }
    }
}
