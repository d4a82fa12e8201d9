//! The order in which the measures are computed: by macro-level, as in Cheng and Lin's section 3.2.
//!
//! An unscanned flip-flop counts as a wire. One that reads itself makes a block of the logic on that
//! loop. Within a block every measure is taken as linear in its value at the flip-flop, so two
//! trial values give the line, and its fixed point needs no iteration.

use crate::circuit::{Part, Sketch, Wire};

/// Nodes in an order in which each follows its inputs.
#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    pub(super) nodes: Vec<usize>,
    /// If it is a loop, what its first node, a flip-flop, stores.
    pub(super) feedback: Option<Wire>,
}

#[derive(Clone, Debug)]
pub(super) struct Schedule {
    /// The sketch's, with each flip-flop that is on no loop as a buffer.
    pub(super) parts: Vec<Part>,
    pub(super) blocks: Vec<Block>,
    /// For each node on a loop, its block.
    pub(super) loops: Vec<Option<usize>>,
}

/// A part's inputs, each with what must be 1 for a change of it to pass.
pub(super) fn inputs(part: Part) -> impl DoubleEndedIterator<Item = (Wire, Wire)> {
    let pins = match part {
        Part::Zero | Part::Source(_) => [None, None],
        Part::Buffer(wire) => [Some((wire, Wire::TRUE)), None],
        Part::And(a, b) => [Some((a, b)), Some((b, a))],
        Part::Xor(a, b) => [Some((a, Wire::TRUE)), Some((b, Wire::TRUE))],
    };
    pins.into_iter().flatten()
}

/// The solution of x = f(x) for a linear f. A loop that never forgets is taken to do so very rarely.
pub(super) fn fixed_point(at_zero: f64, at_one: f64) -> f64 {
    at_zero / (1.0 - (at_one - at_zero)).max(1e-12)
}

impl Schedule {
    pub(super) fn new(sketch: &Sketch, feedback: &[(usize, Wire)]) -> Self {
        let mut parts: Vec<Part> = sketch.parts.values().copied().collect();
        let mut sources = vec![0; sketch.sources as usize];
        for (node, part) in parts.iter().enumerate() {
            if let Part::Source(source) = part {
                sources[*source as usize] = node;
            }
        }
        let (mut blocks, mut loops, mut placed) = (
            vec![Block { nodes: vec![0], feedback: None }],
            vec![None; parts.len()],
            vec![false; parts.len()],
        );
        placed[0] = true;
        for &(source, next) in feedback {
            let (state, mut cone, mut pending) = (sources[source], Vec::new(), vec![next.index()]);
            while let Some(node) = pending.pop() {
                if !std::mem::replace(&mut placed[node], true) {
                    cone.push(node);
                    pending.extend(inputs(parts[node]).map(|(input, _)| input.index()));
                }
            }
            cone.sort_unstable();
            let own = Some(blocks.len() + 1);
            for &node in &cone {
                loops[node] = own.filter(|_| {
                    node == state
                        || inputs(parts[node]).any(|(input, _)| loops[input.index()] == own)
                });
            }
            let (looped, plain): (Vec<usize>, Vec<usize>) =
                cone.into_iter().partition(|&node| loops[node].is_some());
            blocks.push(Block { nodes: plain, feedback: None });
            blocks.push(if looped.is_empty() {
                (parts[state], placed[state]) = (Part::Buffer(next), true);
                Block { nodes: vec![state], feedback: None }
            } else {
                Block { nodes: looped, feedback: Some(next) }
            });
        }
        blocks.push(Block {
            nodes: (0..parts.len()).filter(|&node| !placed[node]).collect(),
            feedback: None,
        });
        Self { parts, blocks, loops }
    }

    /// Whether a node and its input lie on one loop.
    pub(super) fn shares_loop(&self, node: usize, input: Wire) -> bool {
        self.loops[node].is_some() && self.loops[node] == self.loops[input.index()]
    }
}
