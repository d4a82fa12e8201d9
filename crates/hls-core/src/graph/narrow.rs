//! Dead code removal, bit by bit.
//!
//! A bit is live if it reaches a signal or a branch condition. Operations and parameters lose the
//! bits above their highest live bit, and those with no live bit disappear. So an addition of two
//! 32-bit integers whose result goes to an 8-bit port needs only an 8-bit adder.

use bistro_ir::data_path::{Bit, Operation};
use cranelift_entity::{EntityRef, SecondaryMap};

use super::node::{NodeId, Word};
use super::process::Graph;

/// The mask that selects every bit of a word.
const EVERY_BIT: u128 = u128::MAX;

/// The live bits of each node.
#[derive(Default)]
struct LiveBits {
    masks: SecondaryMap<NodeId, u128>,
    /// Whether a bit has become live in this sweep over the graph.
    changed: bool,
}

impl LiveBits {
    /// Marks as live the sources of those `bits` that `mask` selects.
    fn mark(&mut self, bits: &[Bit<NodeId>], mask: u128) {
        for (position, bit) in bits.iter().enumerate() {
            if mask >> position & 1 == 1
                && let Bit::Of { source, index, .. } = *bit
            {
                self.changed |= self.masks[source] >> index & 1 == 0;
                self.masks[source] |= 1 << index;
            }
        }
    }

    /// The bits of a node up to its highest live one.
    fn width(&self, node: NodeId) -> usize {
        (u128::BITS - self.masks[node].leading_zeros()) as usize
    }

    /// A value of `node` with the bits that are dead in that node set to 0.
    fn without_dead_bits(&self, value: &Word, node: NodeId) -> Word {
        let is_live = |index: usize| self.masks[node] >> index & 1 == 1;
        let bits = value.iter().enumerate();
        bits.map(|(index, &bit)| if is_live(index) { bit } else { Bit::Constant(false) }).collect()
    }
}

/// The bits of an operand that the bits of the result in `result_mask` depend on.
fn operand_mask(operation: Operation, side: usize, result_mask: u128) -> u128 {
    match operation {
        _ if result_mask == 0 => 0,
        Operation::And | Operation::Or | Operation::Xor => result_mask,
        // Carries only move upwards.
        _ if operation.ignores_high_bits(side) => EVERY_BIT >> result_mask.leading_zeros(),
        _ => EVERY_BIT,
    }
}

impl Graph {
    /// Removes the dead bits of every operation, parameter and argument.
    pub(super) fn narrow(&mut self) {
        let live = self.live_bits();
        // An edge may lead to a block that has lost some of its parameters already.
        let old_parameters: Vec<_> =
            self.blocks.values().map(|block| block.parameters.clone()).collect();

        for id in self.blocks.keys() {
            let substitution = old_parameters[id.index()]
                .iter()
                .map(|&node| (node, live.without_dead_bits(&self.word(node), node)))
                .collect();
            self.rewrite(id, substitution, |node| live.width(node));

            let block = &mut self.blocks[id];
            for edge in &mut block.exits {
                edge.arguments = old_parameters[edge.to.index()]
                    .iter()
                    .zip(&edge.arguments)
                    .filter(|&(&parameter, _)| live.width(parameter) > 0)
                    .map(|(&parameter, argument)| {
                        let argument = live.without_dead_bits(argument, parameter);
                        argument.resized(live.width(parameter), false)
                    })
                    .collect();
            }

            block.parameters.retain(|&node| live.width(node) > 0);
            for &node in &block.parameters {
                self.nodes[node].width = live.width(node);
            }
        }
    }

    /// Sweeps backwards from the signals and the conditions until no more bits become live.
    fn live_bits(&self) -> LiveBits {
        let mut live = LiveBits { changed: true, ..LiveBits::default() };
        while live.changed {
            live.changed = false;
            for block in self.blocks.values().rev() {
                live.mark(block.condition.as_slice(), EVERY_BIT);
                for output in &block.outputs {
                    live.mark(&output.word, EVERY_BIT);
                }
                for (parameter, argument) in block.exits.iter().flat_map(|edge| self.passed(edge)) {
                    live.mark(argument, live.masks[parameter]);
                }
                for &node in block.operations.iter().rev() {
                    let (operation, operands) = self.operation(node);
                    for (side, operand) in operands.iter().enumerate() {
                        live.mark(operand, operand_mask(operation, side, live.masks[node]));
                    }
                }
            }
        }
        live
    }
}
