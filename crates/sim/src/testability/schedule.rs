//! The order in which the testability measures are computed: by macro-level, as in section 3.2 of
//! Cheng and Lin.
//!
//! An unscanned flip-flop counts as a wire. If it reads its own output, the logic on that self-loop
//! forms one block. Within such a block every measure is taken as linear in its value at the
//! flip-flop. Two trial values then give that line, and its fixed point needs no iteration.

use crate::circuit::{Feedback, LogicGraph, Primitive, Wire};

/// Stands in for a denominator of 0.
pub(super) const TINY: f64 = 1e-12;

/// Some nodes, in an order in which each follows its inputs.
#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    pub(super) nodes: Vec<usize>,
    /// If the block is a self-loop, the wire that its flip-flop stores. That flip-flop's output is
    /// then the first node.
    pub(super) feedback: Option<Wire>,
}

impl Block {
    fn acyclic(nodes: Vec<usize>) -> Self {
        Self { nodes, feedback: None }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Schedule {
    /// The nodes of the graph. An unscanned flip-flop that is on no loop has become a buffer.
    pub(super) primitives: Vec<Primitive>,
    /// The blocks, each after those that it reads.
    pub(super) blocks: Vec<Block>,
    /// For each node on a self-loop, the index of its block.
    loops: Vec<Option<usize>>,
}

/// An input pin of a node.
#[derive(Clone, Copy)]
pub(super) struct Pin {
    pub(super) input: Wire,
    /// The wire that must be 1 for a change of the input to pass the node.
    pub(super) side: Wire,
}

/// The input pins of a node.
pub(super) fn pins(primitive: Primitive) -> impl DoubleEndedIterator<Item = Pin> {
    let pin = |input, side| Some(Pin { input, side });
    let pins = match primitive {
        Primitive::Zero | Primitive::Source(_) => [None, None],
        Primitive::Buffer(wire) => [pin(wire, Wire::TRUE), None],
        Primitive::And(a, b) => [pin(a, b), pin(b, a)],
        Primitive::Xor(a, b) => [pin(a, Wire::TRUE), pin(b, Wire::TRUE)],
    };
    pins.into_iter().flatten()
}

/// The solution of x = f(x) for a linear f, given f(0) and f(1).
///
/// A slope of 1 is a loop that never forgets its value. It is taken to forget very rarely instead.
pub(super) fn fixed_point(at_zero: f64, at_one: f64) -> f64 {
    at_zero / (1.0 - (at_one - at_zero)).max(TINY)
}

impl Schedule {
    /// Each flip-flop in `feedback` must come after the other flip-flops that it reads.
    pub(super) fn new(graph: &LogicGraph, feedback: &[Feedback]) -> Self {
        let primitives: Vec<Primitive> = graph.nodes.values().copied().collect();
        let mut source_nodes = vec![0; graph.sources as usize];
        for (node, primitive) in primitives.iter().enumerate() {
            if let Primitive::Source(source) = primitive {
                source_nodes[*source as usize] = node;
            }
        }

        // The constant comes first, then the logic of each flip-flop, and then all the rest.
        let nodes = primitives.len();
        let mut schedule =
            Self { primitives, blocks: vec![Block::acyclic(vec![0])], loops: vec![None; nodes] };
        let mut is_placed = vec![false; nodes];
        is_placed[0] = true;
        for &Feedback { source, next } in feedback {
            schedule.add_flip_flop(source_nodes[source], next, &mut is_placed);
        }
        schedule.blocks.push(Block::acyclic((0..nodes).filter(|&node| !is_placed[node]).collect()));
        schedule
    }

    /// Adds two blocks for the flip-flop whose output is the node `state`. The first has the logic
    /// that feeds it and is not on its self-loop. The second has that loop, or just the flip-flop.
    fn add_flip_flop(&mut self, state: usize, next: Wire, is_placed: &mut [bool]) {
        let cone = self.claim_fanin_cone(next, is_placed);
        let this_loop = Some(self.blocks.len() + 1);
        for &node in &cone {
            let reads_loop = |pin: Pin| self.loops[pin.input.index()] == this_loop;
            if node == state || pins(self.primitives[node]).any(reads_loop) {
                self.loops[node] = this_loop;
            }
        }

        let (on_loop, off_loop): (Vec<usize>, Vec<usize>) =
            cone.into_iter().partition(|&node| self.loops[node].is_some());
        self.blocks.push(Block::acyclic(off_loop));
        if on_loop.is_empty() {
            self.primitives[state] = Primitive::Buffer(next);
            is_placed[state] = true;
            self.blocks.push(Block::acyclic(vec![state]));
        } else {
            self.blocks.push(Block { nodes: on_loop, feedback: Some(next) });
        }
    }

    /// The nodes that a wire depends on and that are in no block yet, in ascending order. They are
    /// marked as placed.
    fn claim_fanin_cone(&self, wire: Wire, is_placed: &mut [bool]) -> Vec<usize> {
        let mut cone = Vec::new();
        let mut pending = vec![wire.index()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_placed[node], true) {
                cone.push(node);
                pending.extend(pins(self.primitives[node]).map(|pin| pin.input.index()));
            }
        }
        cone.sort_unstable();
        cone
    }

    /// Whether a node and one of its inputs lie on the same self-loop.
    pub(super) fn shares_loop(&self, node: usize, input: Wire) -> bool {
        self.loops[node].is_some() && self.loops[node] == self.loops[input.index()]
    }

    /// The pins of a node whose inputs lie on the node's own self-loop.
    pub(super) fn pins_on_loop(&self, node: usize) -> impl DoubleEndedIterator<Item = Pin> {
        pins(self.primitives[node]).filter(move |pin| self.shares_loop(node, pin.input))
    }

    /// The pins of a node whose inputs do not lie on the node's own self-loop. For a node on no
    /// loop, those are all its pins.
    pub(super) fn pins_off_loop(&self, node: usize) -> impl DoubleEndedIterator<Item = Pin> {
        pins(self.primitives[node]).filter(move |pin| !self.shares_loop(node, pin.input))
    }
}
