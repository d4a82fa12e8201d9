//! Makes every block self-contained, so that the later passes can treat each block alone.
//!
//! A front end lets a block read the values of the blocks that dominate it. This pass finds the
//! values that are live on entry to each block, and passes each of them in as a new parameter.

use std::collections::BTreeSet;

use bistro_ir::Result;
use cranelift_entity::SecondaryMap;

use super::node::NodeId;
use super::process::{Block, BlockId, Graph};
use super::rewrite::all_bits;
use crate::limits;

impl Graph {
    /// Gives each block a parameter for every value of another block that it or a later one reads.
    pub(super) fn localise(&mut self) -> Result<()> {
        let live_in = self.live_on_entry()?;
        for id in self.blocks.keys() {
            for exit in 0..self.blocks[id].exits.len() {
                let to = self.blocks[id].exits[exit].to;
                let arguments: Vec<_> = live_in[to].iter().map(|&node| self.word(node)).collect();
                self.blocks[id].exits[exit].arguments.extend(arguments);
            }

            let mut parameters = Vec::new();
            for &node in &live_in[id] {
                let name = self.nodes[node].name.clone();
                parameters.push((node, self.add_parameter(id, &name, self.nodes[node].width)));
            }
            self.rewrite(id, parameters.into_iter().collect(), all_bits);
        }
        Ok(())
    }

    /// Follows each read of a value backwards to the block that defines the value.
    fn live_on_entry(&self) -> Result<SecondaryMap<BlockId, BTreeSet<NodeId>>> {
        let mut predecessors = SecondaryMap::<BlockId, Vec<BlockId>>::new();
        for (from, edge) in self.edges() {
            predecessors[edge.to].push(from);
        }

        // A signal is defined in no block, since every block can read it.
        let mut defined_in = SecondaryMap::<NodeId, Option<BlockId>>::new();
        let mut pending = Vec::new();
        for (id, block) in self.blocks.iter() {
            for node in block.values() {
                defined_in[node] = Some(id);
            }
            pending.extend(self.nodes_read_by(block).map(|node| (id, node)));
        }

        let mut live_in = SecondaryMap::<BlockId, BTreeSet<NodeId>>::new();
        let mut steps = 0;
        while let Some((block, node)) = pending.pop() {
            let is_foreign = defined_in[node].is_some_and(|home| home != block);
            if is_foreign && live_in[block].insert(node) {
                pending.extend(predecessors[block].iter().map(|&from| (from, node)));
                steps += limits::STEPS_PER_PARAMETER;
                limits::ELABORATION.check(steps)?;
            }
        }
        Ok(live_in)
    }

    fn nodes_read_by<'a>(&'a self, block: &'a Block) -> impl Iterator<Item = NodeId> {
        let operands = block.operations.iter().flat_map(|&node| self.operands(node));
        let arguments = block.exits.iter().flat_map(|edge| &edge.arguments);
        let outputs = block.outputs.iter().map(|output| &output.word);
        let words = operands.chain(arguments).chain(outputs);
        words.flat_map(|word| word.sources()).chain(block.condition.and_then(|bit| bit.source()))
    }
}
