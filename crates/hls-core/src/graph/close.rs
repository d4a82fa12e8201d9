//! Gives each block a parameter for every value of another block that it or a later one reads.

use std::collections::BTreeSet;

use bistro_ir::Result;
use cranelift_entity::SecondaryMap;

use super::{BlockId, Graph, NodeId, Substitution};
use crate::limits;

impl Graph {
    pub(super) fn close(&mut self) -> Result<()> {
        let (mut owner, mut before) = (
            SecondaryMap::<NodeId, Option<BlockId>>::new(),
            SecondaryMap::<BlockId, Vec<BlockId>>::new(),
        );
        self.edges().for_each(|(from, edge)| before[edge.to].push(from));
        let mut pending = Vec::new();
        for (id, block) in self.blocks.iter() {
            block
                .parameters
                .iter()
                .chain(&block.operations)
                .for_each(|&node| owner[node] = Some(id));
            let words = (block.operations.iter().flat_map(|&node| self.operation(node).1))
                .chain(block.exits.iter().flat_map(|edge| &edge.arguments))
                .chain(block.shows.iter().map(|shown| &shown.1));
            let read = words
                .flat_map(|word| word.sources())
                .chain(block.condition.and_then(|bit| bit.source()));
            pending.extend(read.map(|node| (id, node)));
        }
        let (mut live, mut count) = (SecondaryMap::<BlockId, BTreeSet<NodeId>>::new(), 0);
        while let Some((block, node)) = pending.pop() {
            if owner[node].is_some_and(|owner| owner != block) && live[block].insert(node) {
                pending.extend(before[block].iter().map(|&from| (from, node)));
                count += 10;
                limits::ELABORATION.check(count)?;
            }
        }
        for id in self.blocks.keys() {
            for exit in 0..self.blocks[id].exits.len() {
                let passed = Vec::from_iter(
                    live[self.blocks[id].exits[exit].to].iter().map(|&node| self.word(node)),
                );
                self.blocks[id].exits[exit].arguments.extend(passed);
            }
            let mut own = |node: NodeId| {
                self.add_parameter(id, &self.nodes[node].name.clone(), self.nodes[node].width)
            };
            let map = Substitution(live[id].iter().map(|&node| (node, own(node))).collect());
            self.rewrite(id, map, |_| usize::MAX);
        }
        Ok(())
    }
}
