//! Dead code removal, bit by bit: whatever reaches no signal and no condition goes.

use bistro_ir::data_path::{Bit, Operation};
use cranelift_entity::SecondaryMap;

use super::{Graph, NodeId, Substitution, Word};

/// The bits of each node that matter.
#[derive(Default)]
struct Demand {
    masks: SecondaryMap<NodeId, u128>,
    changed: bool,
}

impl Demand {
    fn add(&mut self, bits: &[Bit<NodeId>], mask: u128) {
        for (_, bit) in bits.iter().enumerate().filter(|bit| mask >> bit.0 & 1 == 1) {
            if let Bit::Of { source, index, .. } = *bit {
                self.changed |= self.masks[source] >> index & 1 == 0;
                self.masks[source] |= 1 << index;
            }
        }
    }

    fn width(&self, node: NodeId) -> usize {
        128 - self.masks[node].leading_zeros() as usize
    }
}

impl Graph {
    fn demand(&self) -> Demand {
        let mut demand = Demand { changed: true, ..Demand::default() };
        while std::mem::take(&mut demand.changed) {
            for block in self.blocks.values().rev() {
                demand.add(block.condition.as_slice(), 1);
                block.shows.iter().for_each(|shown| demand.add(&shown.1, u128::MAX));
                for edge in &block.exits {
                    self.blocks[edge.to]
                        .parameters
                        .iter()
                        .zip(&edge.arguments)
                        .for_each(|(&node, word)| demand.add(word, demand.masks[node]));
                }
                for &node in block.operations.iter().rev() {
                    let ((operation, operands), own) = (self.operation(node), demand.masks[node]);
                    for (side, word) in operands.iter().enumerate().filter(|_| own != 0) {
                        let mask = match operation {
                            Operation::And | Operation::Or | Operation::Xor => own,
                            _ if operation.ignores_high_bits(side) => {
                                u128::MAX >> own.leading_zeros()
                            }
                            _ => u128::MAX,
                        };
                        demand.add(word, mask);
                    }
                }
            }
        }
        demand
    }

    pub(super) fn narrow(&mut self) {
        let demand = self.demand();
        let kept = |word: &Word, node: NodeId| {
            let bit = |(place, &bit): (usize, &Bit<NodeId>)| {
                if demand.masks[node] >> place & 1 == 1 { bit } else { Bit::Constant(false) }
            };
            Word::from_iter(word.iter().enumerate().map(bit))
        };
        let parameters = Vec::from_iter(self.blocks.values().map(|block| block.parameters.clone()));
        for id in self.blocks.keys() {
            let map = Substitution(
                self.blocks[id]
                    .parameters
                    .iter()
                    .map(|&node| (node, kept(&self.word(node), node)))
                    .collect(),
            );
            self.rewrite(id, map, |node| demand.width(node));
            let block = &mut self.blocks[id];
            for edge in &mut block.exits {
                let passed = parameters[edge.to.as_u32() as usize]
                    .iter()
                    .zip(&edge.arguments)
                    .filter(|pair| demand.width(*pair.0) > 0);
                edge.arguments = passed
                    .map(|(&node, word)| kept(word, node).resized(demand.width(node), false))
                    .collect();
            }
            block.parameters.retain(|&node| demand.width(node) > 0);
            block.parameters.iter().for_each(|&node| self.nodes[node].width = demand.width(node));
        }
    }
}
