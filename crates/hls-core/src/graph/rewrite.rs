//! Copies the operations of a block with some values replaced. Every optimisation is built on this.
//!
//! Each operation is computed afresh from its new operands, so a copy also folds constants and
//! shares common subexpressions.

use bistro_ir::data_path::Bit;
use rustc_hash::FxHashMap;

use super::node::{NodeId, Word};
use super::process::{Block, BlockId, Edge, Graph, Output};

/// A table of nodes to replace, each with the word that takes its place.
pub(crate) struct Substitution {
    words: FxHashMap<NodeId, Word>,
}

impl FromIterator<(NodeId, Word)> for Substitution {
    fn from_iter<I: IntoIterator<Item = (NodeId, Word)>>(words: I) -> Self {
        Self { words: words.into_iter().collect() }
    }
}

impl Substitution {
    /// Replaces the parameters of an edge's target by the arguments that the edge passes.
    pub(crate) fn along(graph: &Graph, edge: &Edge) -> Self {
        graph.passed(edge).map(|(parameter, argument)| (parameter, argument.clone())).collect()
    }

    pub(super) fn bit(&self, bit: Bit<NodeId>) -> Bit<NodeId> {
        bit.substituted(|node, index| {
            self.words.get(&node).map_or(Bit::of(node, index), |word| word[index])
        })
    }

    pub(crate) fn word(&self, word: &Word) -> Word {
        word.iter().map(|&bit| self.bit(bit)).collect()
    }

    pub(super) fn edge(&self, edge: &Edge) -> Edge {
        Edge { to: edge.to, arguments: edge.arguments.iter().map(|word| self.word(word)).collect() }
    }
}

/// The `needed_bits` of a copy that narrows no operation.
pub(super) fn all_bits(_: NodeId) -> usize {
    usize::MAX
}

impl Graph {
    /// Rebuilds a block in place, with some nodes replaced.
    ///
    /// `needed_bits` tells how many low bits of each operation's result are read.
    pub(super) fn rewrite(
        &mut self,
        block: BlockId,
        substitution: Substitution,
        needed_bits: impl Fn(NodeId) -> usize,
    ) {
        let old = std::mem::take(&mut self.blocks[block]);
        let outputs = old
            .outputs
            .iter()
            .map(|output| Output { signal: output.signal, word: substitution.word(&output.word) })
            .collect();
        self.blocks[block] = Block {
            parameters: old.parameters.clone(),
            is_wait: old.is_wait,
            outputs,
            ..Block::default()
        };
        self.append(block, &old, substitution, needed_bits);
    }

    /// Appends the operations of `from` to `block`, and gives `block` the exits of `from`.
    ///
    /// `needed_bits` tells how many low bits of each operation's result are read.
    pub(super) fn append(
        &mut self,
        block: BlockId,
        from: &Block,
        mut substitution: Substitution,
        needed_bits: impl Fn(NodeId) -> usize,
    ) {
        for &node in &from.operations {
            let result = self.copy_operation(block, node, &substitution, needed_bits(node));
            substitution.words.insert(node, result);
        }

        let mut condition = from.condition.map(|bit| substitution.bit(bit));
        let mut exits: Vec<_> = from.exits.iter().map(|edge| substitution.edge(edge)).collect();
        // A branch becomes a jump if its condition is constant, or if its two exits are the same.
        let decided =
            condition.and_then(|bit| bit.level().or((exits[0] == exits[1]).then_some(false)));
        if let Some(level) = decided {
            condition = None;
            exits = vec![exits.swap_remove(level.into())];
        }
        self.blocks[block].condition = condition;
        self.blocks[block].exits = exits;
    }

    /// Computes the low `needed_bits` of an operation in `block`, and pads them to its old width.
    fn copy_operation(
        &mut self,
        block: BlockId,
        node: NodeId,
        substitution: &Substitution,
        needed_bits: usize,
    ) -> Word {
        let width = self.nodes[node].width;
        if needed_bits == 0 {
            return Word::constant(0, 1).resized(width, false);
        }

        let (operation, operands) = self.operation(node);
        let mut operands = operands.each_ref().map(|word| substitution.word(word));
        for (side, operand) in operands.iter_mut().enumerate() {
            if operation.ignores_high_bits(side) {
                operand.0.truncate(needed_bits);
            }
        }

        let result = self.compute(block, operation, operands);
        let name = self.nodes[node].name.clone();
        self.suggest_name(&result, &name);
        result.resized(width, false)
    }
}
