//! The control and data flow graph: basic blocks of operations, with values passed along the edges.
//!
//! A front end may read a value in any block that its own dominates. After [`Graph::optimise`], a block
//! reads only its parameters, its operations and the signals.

mod close;
mod fold;
mod narrow;
mod optimise;
mod propagate;

use bistro_ir::data_path::{Bit, Operation, Wiring};
use bistro_ir::{BusRange, Direction};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::names::Names;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SignalId(u32);
entity_impl!(SignalId, "signal");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);
entity_impl!(NodeId, "node");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BlockId(u32);
entity_impl!(BlockId, "block");

pub(crate) type Word = Wiring<NodeId>;

/// What a front end makes of a file.
pub(crate) struct Behaviour {
    pub(crate) name: String,
    pub(crate) signals: Signals,
    pub(crate) processes: Vec<Graph>,
    /// The signals that are only other signals or constants. None reads another of them.
    pub(crate) wires: Vec<Wire>,
    pub(crate) clock: SignalId,
    pub(crate) reset: SignalId,
    /// The output that is 1 while the one process waits.
    pub(crate) done: Option<SignalId>,
}

pub(crate) type Wire = (SignalId, Wiring<SignalId>);
pub(crate) type Signals = PrimaryMap<SignalId, Signal>;

/// A port, or a word that passes between processes.
#[derive(Clone)]
pub(crate) struct Signal {
    pub(crate) name: String,
    /// None for a single bit.
    pub(crate) range: Option<BusRange>,
    pub(crate) direction: Option<Direction>,
}

impl Signal {
    pub(crate) fn width(&self) -> usize {
        self.range.map_or(1, BusRange::width)
    }
}

/// Adds a port of the protocol. It gets a number if the user has the name.
pub(crate) fn add_port(signals: &mut Signals, name: &str, direction: Direction) -> SignalId {
    let name = Names::avoiding(signals.values().map(|signal| signal.name.as_str())).fresh(name);
    signals.push(Signal { name, range: None, direction: Some(direction) })
}

/// One process.
#[derive(Clone)]
pub(crate) struct Graph {
    pub(crate) nodes: PrimaryMap<NodeId, Node>,
    pub(crate) blocks: PrimaryMap<BlockId, Block>,
    pub(crate) entry: BlockId,
}

#[derive(Clone)]
pub(crate) struct Node {
    /// That of the first variable that it was given to, if any.
    pub(crate) name: String,
    pub(crate) width: usize,
    pub(crate) kind: Kind,
}

#[derive(Clone)]
pub(crate) enum Kind {
    Parameter,
    /// What a signal carries in the cycle in which it is read.
    Signal(SignalId),
    Operation(Operation, [Word; 2]),
}

#[derive(Clone, Default)]
pub(crate) struct Block {
    pub(crate) parameters: Vec<NodeId>,
    /// Each after those that it reads.
    pub(crate) operations: Vec<NodeId>,
    /// Pairs of operations that run in this order, though no value passes.
    pub(crate) orderings: Vec<[NodeId; 2]>,
    pub(crate) condition: Option<Bit<NodeId>>,
    /// One edge, or those for a condition of 0 and of 1.
    pub(crate) exits: Vec<Edge>,
    /// Whether it polls the signals, and so must keep cycles of its own.
    pub(crate) waits: bool,
    /// What the process's signals carry throughout.
    pub(crate) shows: Vec<(SignalId, Word)>,
    known: FxHashMap<(Operation, [Word; 2]), NodeId>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Edge {
    pub(crate) to: BlockId,
    pub(crate) arguments: Vec<Word>,
}

/// Some nodes, each with the word that stands for it.
#[derive(Default)]
pub(crate) struct Substitution(FxHashMap<NodeId, Word>);

impl Substitution {
    /// The parameters of an edge's target, as its source sees them.
    pub(crate) fn along(graph: &Graph, edge: &Edge) -> Self {
        Self(
            graph.blocks[edge.to]
                .parameters
                .iter()
                .copied()
                .zip(edge.arguments.iter().cloned())
                .collect(),
        )
    }

    fn bit(&self, bit: Bit<NodeId>) -> Bit<NodeId> {
        bit.substituted(|node, index| {
            self.0.get(&node).map_or(Bit::of(node, index), |word| word[index])
        })
    }

    pub(crate) fn word(&self, word: &Word) -> Word {
        word.iter().map(|&bit| self.bit(bit)).collect()
    }

    fn edge(&self, edge: &Edge) -> Edge {
        Edge { to: edge.to, arguments: edge.arguments.iter().map(|word| self.word(word)).collect() }
    }
}

impl Graph {
    pub(crate) fn new() -> Self {
        let mut blocks = PrimaryMap::new();
        Self { entry: blocks.push(Block::default()), nodes: PrimaryMap::new(), blocks }
    }

    pub(crate) fn word(&self, node: NodeId) -> Word {
        Word::whole(node, self.nodes[node].width)
    }

    pub(crate) fn add_node(&mut self, name: &str, width: usize, kind: Kind) -> NodeId {
        self.nodes.push(Node { name: name.into(), width, kind })
    }

    pub(crate) fn add_parameter(&mut self, block: BlockId, name: &str, width: usize) -> Word {
        let node = self.add_node(name, width, Kind::Parameter);
        self.blocks[block].parameters.push(node);
        self.word(node)
    }

    /// Appends an operation as it is. Its operands have one width, unless it is a shift.
    pub(crate) fn add_operation(
        &mut self,
        block: BlockId,
        operation: Operation,
        operands: [Word; 2],
    ) -> NodeId {
        let width = if operation.compares() { 1 } else { operands[0].len() };
        let node = self.add_node("", width, Kind::Operation(operation, operands));
        self.blocks[block].operations.push(node);
        node
    }

    /// The result of an operation, which is appended only if it is neither wiring nor there already.
    pub(crate) fn compute(
        &mut self,
        block: BlockId,
        operation: Operation,
        operands: [Word; 2],
    ) -> Word {
        let key = match fold::fold(operation, operands) {
            fold::Folded::Wiring(word) => return word,
            fold::Folded::Operation(operation, operands) => (operation, operands),
        };
        let node = self.blocks[block]
            .known
            .get(&key)
            .copied()
            .unwrap_or_else(|| self.add_operation(block, key.0, key.1.clone()));
        self.blocks[block].known.insert(key, node);
        self.word(node)
    }

    /// Gives a word's one source a name, if it has none.
    pub(crate) fn name(&mut self, word: &Word, name: &str) {
        if let [node] = word.sources()[..]
            && self.nodes[node].name.is_empty()
        {
            self.nodes[node].name = name.into();
        }
    }

    /// Calls the values that no variable had `#1`, `#2` and so on.
    pub(crate) fn number_unnamed(&mut self) {
        let values =
            self.blocks.values().flat_map(|block| block.parameters.iter().chain(&block.operations));
        let unnamed =
            Vec::from_iter(values.copied().filter(|&node| self.nodes[node].name.is_empty()));
        (1..).zip(unnamed).for_each(|(number, node)| self.nodes[node].name = format!("#{number}"));
    }

    pub(crate) fn operation(&self, node: NodeId) -> (Operation, &[Word; 2]) {
        match &self.nodes[node].kind {
            Kind::Operation(operation, operands) => (*operation, operands),
            _ => unreachable!("a block lists only operations as such"),
        }
    }

    /// Every edge, with the block that it leaves.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (BlockId, &Edge)> {
        self.blocks.iter().flat_map(|(id, block)| block.exits.iter().map(move |edge| (id, edge)))
    }

    /// Appends the operations of `from` to a block, which then leaves as that does. `width` tells how
    /// many bits of each are needed.
    fn append(
        &mut self,
        block: BlockId,
        from: &Block,
        mut map: Substitution,
        width: impl Fn(NodeId) -> usize,
    ) {
        for &node in &from.operations {
            let ((operation, operands), old) = (self.operation(node), self.nodes[node].clone());
            let (mut operands, needed) =
                (operands.each_ref().map(|word| map.word(word)), width(node));
            (0..2)
                .filter(|&side| operation.ignores_high_bits(side))
                .for_each(|side| operands[side].0.truncate(needed));
            let result = if needed == 0 {
                Word::constant(0, 1)
            } else {
                self.compute(block, operation, operands)
            };
            self.name(&result, &old.name);
            map.0.insert(node, result.resized(old.width, false));
        }
        let (mut condition, mut exits) = (
            from.condition.map(|bit| map.bit(bit)),
            Vec::from_iter(from.exits.iter().map(|edge| map.edge(edge))),
        );
        if let Some(level) =
            condition.and_then(|bit| bit.level().or((exits[0] == exits[1]).then_some(false)))
        {
            (condition, exits) = (None, vec![exits.swap_remove(level.into())]);
        }
        (self.blocks[block].condition, self.blocks[block].exits) = (condition, exits);
    }

    /// Makes a block again, with some nodes replaced.
    fn rewrite(&mut self, block: BlockId, map: Substitution, width: impl Fn(NodeId) -> usize) {
        let old = std::mem::take(&mut self.blocks[block]);
        let shows = old.shows.iter().map(|(signal, word)| (*signal, map.word(word))).collect();
        self.blocks[block] = Block {
            parameters: old.parameters.clone(),
            waits: old.waits,
            shows,
            ..Block::default()
        };
        self.append(block, &old, map, width);
    }
}
