//! The graph of one process: its basic blocks and edges, and the calls that build them.

use bistro_ir::data_path::{Bit, Operation};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::fold::{Folded, fold};
use super::node::{Kind, Node, NodeId, Word};
use super::signal::SignalId;

/// Identifies a [`Block`] of one process.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BlockId(u32);
entity_impl!(BlockId, "block");

/// The control and data flow graph of one process.
#[derive(Clone)]
pub(crate) struct Graph {
    /// Every value that was ever made. Those that a pass has replaced stay here, in no block.
    pub(crate) nodes: PrimaryMap<NodeId, Node>,
    pub(crate) blocks: PrimaryMap<BlockId, Block>,
    /// The block that runs first after reset.
    pub(crate) entry: BlockId,
}

/// A basic block: operations that always run together, and then a jump or a two-way branch.
#[derive(Clone, Default)]
pub(crate) struct Block {
    pub(crate) parameters: Vec<NodeId>,
    /// The operations, each listed after the operations whose results it reads.
    pub(crate) operations: Vec<NodeId>,
    /// Operations that must run in a given order although no value passes between them.
    pub(crate) precedences: Vec<Precedence>,
    /// The bit that chooses between two exits.
    pub(crate) condition: Option<Bit<NodeId>>,
    /// One edge, or two: the first for a condition of 0, and the second for a condition of 1.
    pub(crate) exits: Vec<Edge>,
    /// Whether the block polls the signals. Such a block is never merged with another.
    pub(crate) is_wait: bool,
    /// What the signals that the process drives must carry for as long as the block runs.
    pub(crate) outputs: Vec<Output>,
    /// The node of each operation computed so far, to share common subexpressions.
    pub(super) computed: FxHashMap<(Operation, [Word; 2]), NodeId>,
}

/// Says that the operation `first` must end before the operation `later` starts.
#[derive(Clone, Copy)]
pub(crate) struct Precedence {
    pub(crate) first: NodeId,
    pub(crate) later: NodeId,
}

/// The word that a signal carries during a block.
#[derive(Clone, PartialEq)]
pub(crate) struct Output {
    pub(crate) signal: SignalId,
    pub(crate) word: Word,
}

/// A jump to a block.
#[derive(Clone, PartialEq)]
pub(crate) struct Edge {
    pub(crate) to: BlockId,
    /// The value of each of that block's parameters.
    pub(crate) arguments: Vec<Word>,
}

impl Block {
    /// The values that the block defines: its parameters, and then its operations.
    pub(crate) fn values(&self) -> impl Iterator<Item = NodeId> {
        self.parameters.iter().chain(&self.operations).copied()
    }
}

impl Graph {
    /// A graph with an empty entry block.
    pub(crate) fn new() -> Self {
        let mut blocks = PrimaryMap::new();
        let entry = blocks.push(Block::default());
        Self { nodes: PrimaryMap::new(), blocks, entry }
    }

    /// All the bits of a node.
    pub(crate) fn word(&self, node: NodeId) -> Word {
        Word::whole(node, self.nodes[node].width)
    }

    /// The operation that a node computes, and its operands. The node must be an operation.
    pub(crate) fn operation(&self, node: NodeId) -> (Operation, &[Word; 2]) {
        match &self.nodes[node].kind {
            Kind::Operation(operation, operands) => (*operation, operands),
            _ => unreachable!("a block's list of operations holds only operations"),
        }
    }

    /// The operands of a node, which must be an operation.
    pub(crate) fn operands(&self, node: NodeId) -> &[Word; 2] {
        let (_, operands) = self.operation(node);
        operands
    }

    /// Whether a node reads a signal directly, with no register in between.
    pub(crate) fn is_signal(&self, node: NodeId) -> bool {
        matches!(self.nodes[node].kind, Kind::Signal(_))
    }

    /// Every edge, with the block that it leaves.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (BlockId, &Edge)> {
        self.blocks.iter().flat_map(|(id, block)| block.exits.iter().map(move |edge| (id, edge)))
    }

    /// Each parameter of an edge's target, with the argument that the edge passes to it.
    pub(crate) fn passed<'a>(&'a self, edge: &'a Edge) -> impl Iterator<Item = (NodeId, &'a Word)> {
        self.blocks[edge.to].parameters.iter().copied().zip(&edge.arguments)
    }

    /// Adds a node that belongs to no block.
    pub(crate) fn add_node(&mut self, name: &str, width: usize, kind: Kind) -> NodeId {
        self.nodes.push(Node { name: name.into(), width, kind })
    }

    /// Gives a block one more parameter, and returns its bits.
    pub(crate) fn add_parameter(&mut self, block: BlockId, name: &str, width: usize) -> Word {
        let node = self.add_node(name, width, Kind::Parameter);
        self.blocks[block].parameters.push(node);
        self.word(node)
    }

    /// Appends an operation to a block without simplifying it.
    ///
    /// The operands must have one width, unless the operation is a shift.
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

    /// Returns the result of an operation in a block.
    ///
    /// The operation is appended only if it does not fold to wiring and the block does not compute
    /// it already.
    pub(crate) fn compute(
        &mut self,
        block: BlockId,
        operation: Operation,
        operands: [Word; 2],
    ) -> Word {
        let key = match fold(operation, operands) {
            Folded::Wiring(word) => return word,
            Folded::Operation(operation, operands) => (operation, operands),
        };
        if let Some(&node) = self.blocks[block].computed.get(&key) {
            return self.word(node);
        }

        let (operation, operands) = key.clone();
        let node = self.add_operation(block, operation, operands);
        self.blocks[block].computed.insert(key, node);
        self.word(node)
    }

    /// Names the node that a word is wired from, if there is just one and it has no name yet.
    pub(crate) fn suggest_name(&mut self, word: &Word, name: &str) {
        if let [node] = word.sources()[..]
            && self.nodes[node].name.is_empty()
        {
            self.nodes[node].name = name.into();
        }
    }

    /// Gives the names `#1`, `#2` and so on to the values that were assigned to no variable.
    pub(crate) fn number_unnamed(&mut self) {
        let values = self.blocks.values().flat_map(Block::values);
        let unnamed: Vec<_> = values.filter(|&node| self.nodes[node].name.is_empty()).collect();
        for (number, node) in (1..).zip(unnamed) {
            self.nodes[node].name = format!("#{number}");
        }
    }
}
