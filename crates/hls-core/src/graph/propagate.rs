//! Constant propagation and copy propagation between blocks.
//!
//! Both passes are optimistic. They assume that a loop keeps a value constant, or keeps two values
//! equal, and iterate until nothing more contradicts their assumptions.

use bistro_ir::data_path::Bit;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::node::{Kind, NodeId, Word};
use super::process::{BlockId, Edge, Graph};
use super::rewrite::all_bits;

/// The levels that one bit has been seen to take.
#[derive(Clone, Copy, Default, PartialEq)]
struct Levels {
    can_be_low: bool,
    can_be_high: bool,
}

/// The levels of each bit of each parameter. Any other node has an empty list.
type ParameterLevels = SecondaryMap<NodeId, Vec<Levels>>;

/// For each parameter, the first parameter of its block that is thought to equal it.
type Leaders = SecondaryMap<NodeId, Option<NodeId>>;

impl Levels {
    const BOTH: Self = Self { can_be_low: true, can_be_high: true };

    /// The levels of a bit. The bit of an operation or of a signal can take both.
    fn of_bit(bit: Bit<NodeId>, parameters: &ParameterLevels) -> Self {
        match bit {
            Bit::Constant(high) => Self { can_be_low: !high, can_be_high: high },
            Bit::Of { source, index, inverted } => {
                let levels = *parameters[source].get(usize::from(index)).unwrap_or(&Self::BOTH);
                if inverted { levels.inverted() } else { levels }
            }
        }
    }

    fn inverted(self) -> Self {
        Self { can_be_low: self.can_be_high, can_be_high: self.can_be_low }
    }

    fn union(self, other: Self) -> Self {
        Self {
            can_be_low: self.can_be_low || other.can_be_low,
            can_be_high: self.can_be_high || other.can_be_high,
        }
    }
}

impl Graph {
    /// Replaces by a constant each bit of a parameter that has the same level along every path.
    pub(super) fn propagate_constants(&mut self) {
        let levels = self.parameter_levels();
        let with_constants = |node: NodeId| -> Word {
            let bits = levels[node].iter().enumerate().map(|(index, &seen)| match seen {
                Levels::BOTH => Bit::of(node, index),
                _ => Bit::Constant(seen.can_be_high),
            });
            bits.collect()
        };
        for block in self.blocks.keys() {
            let parameters = self.blocks[block].parameters.iter();
            let substitution = parameters.map(|&node| (node, with_constants(node))).collect();
            self.rewrite(block, substitution, all_bits);
        }
    }

    /// Starts every parameter's bits with no level, and adds the levels that the edges pass.
    fn parameter_levels(&self) -> ParameterLevels {
        let mut levels = ParameterLevels::new();
        for &node in self.blocks.values().flat_map(|block| &block.parameters) {
            levels[node] = vec![Levels::default(); self.nodes[node].width];
        }

        let mut changed = true;
        while changed {
            changed = false;
            for (parameter, argument) in self.edges().flat_map(|(_, edge)| self.passed(edge)) {
                for (index, &bit) in argument.iter().enumerate() {
                    let old = levels[parameter][index];
                    let new = old.union(Levels::of_bit(bit, &levels));
                    levels[parameter][index] = new;
                    changed |= new != old;
                }
            }
        }
        levels
    }

    /// Replaces each parameter that always equals an earlier parameter of its block.
    pub(super) fn propagate_copies(&mut self) {
        let leaders = self.equal_parameters();
        for block in self.blocks.keys() {
            let parameters = self.blocks[block].parameters.iter();
            let substitution =
                parameters.map(|&node| (node, self.word(leaders[node].unwrap_or(node)))).collect();
            self.rewrite(block, substitution, all_bits);
        }
    }

    /// Finds the classes of equal parameters by partition refinement.
    fn equal_parameters(&self) -> Leaders {
        let mut incoming = SecondaryMap::<BlockId, Vec<&Edge>>::new();
        for (_, edge) in self.edges() {
            incoming[edge.to].push(edge);
        }

        // At first no edge is looked at, so only their widths tell a block's parameters apart.
        let mut leaders = Leaders::new();
        for block in self.blocks.keys() {
            self.split_classes(block, &[], &mut leaders);
        }

        let mut changed = true;
        while changed {
            changed = false;
            for block in self.blocks.keys() {
                changed |= self.split_classes(block, &incoming[block], &mut leaders);
            }
        }
        leaders
    }

    /// Separates the parameters of a block to which some edge passes different arguments.
    /// Returns whether any parameter got a new leader.
    fn split_classes(&self, block: BlockId, incoming: &[&Edge], leaders: &mut Leaders) -> bool {
        let by_class = |word: &Word| {
            word.substituted(|source, index| match self.nodes[source].kind {
                Kind::Parameter => Bit::of(leaders[source], index),
                _ => Bit::of(Some(source), index),
            })
        };
        let parameters = &self.blocks[block].parameters;
        let mut classes = FxHashMap::default();
        let mut new_leaders = Vec::new();
        for (position, &node) in parameters.iter().enumerate() {
            let arguments: Vec<_> =
                incoming.iter().map(|edge| by_class(&edge.arguments[position])).collect();
            let class = (leaders[node], self.nodes[node].width, arguments);
            new_leaders.push(*classes.entry(class).or_insert(node));
        }

        let mut changed = false;
        for (&node, leader) in parameters.iter().zip(new_leaders) {
            changed |= leaders[node] != Some(leader);
            leaders[node] = Some(leader);
        }
        changed
    }
}
