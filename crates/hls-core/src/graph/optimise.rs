//! The order of the passes, and those that change the control flow. Every block costs a cycle.

use bistro_ir::Result;
use cranelift_entity::{PrimaryMap, SecondaryMap};

use super::{Block, BlockId, Edge, Graph, Substitution};
use crate::limits;

/// The blocks that one edge may skip in one round. A loop of empty blocks would go on for ever.
const LONGEST_SKIP: usize = 64;
const MOST_ROUNDS: usize = 40;

impl Graph {
    pub(crate) fn optimise(&mut self) -> Result<()> {
        self.close()?;
        let mut sizes = Vec::new();
        while sizes.len() < MOST_ROUNDS
            && sizes.last_chunk().is_none_or(|[first, _, last]| first != last)
        {
            self.skip_empty_blocks();
            self.drop_unreached();
            self.propagate_constants();
            self.drop_unreached();
            self.propagate_copies();
            self.narrow();
            self.join_blocks();
            self.drop_unreached();
            limits::STATES.check(self.blocks.len() / 4)?;
            let nodes = self
                .blocks
                .values()
                .flat_map(|block| block.parameters.iter().chain(&block.operations));
            sizes.push((
                self.blocks.len(),
                nodes.map(|&node| self.nodes[node].width).sum::<usize>(),
            ));
        }
        self.narrow();
        self.share_first_wait();
        self.drop_unreached();
        Ok(())
    }

    fn is_empty(&self, block: BlockId) -> bool {
        self.blocks[block].operations.is_empty() && !self.blocks[block].waits
    }

    fn skip_empty_blocks(&mut self) {
        let onward = |graph: &Self, edge: &Edge| {
            let block = graph.is_empty(edge.to).then(|| &graph.blocks[edge.to])?;
            let map = Substitution::along(graph, edge);
            let level = block.condition.map_or(Some(false), |bit| map.bit(bit).level())?;
            Some(map.edge(&block.exits[usize::from(level)]))
        };
        for id in self.blocks.keys().rev() {
            for exit in 0..self.blocks[id].exits.len() {
                let edges =
                    std::iter::successors(Some(self.blocks[id].exits[exit].clone()), |edge| {
                        onward(self, edge)
                    });
                if let Some(last) = edges.take(LONGEST_SKIP).last() {
                    self.blocks[id].exits[exit] = last;
                }
            }
        }
        if let [Edge { to, arguments }] = &self.blocks[self.entry].exits[..]
            && self.is_empty(self.entry)
            && arguments.is_empty()
        {
            self.entry = *to;
        }
    }

    /// A block takes in the only one that follows it, if no other leads there or if that only tests a bit.
    fn join_blocks(&mut self) {
        let mut entries = SecondaryMap::<BlockId, usize>::new();
        self.edges().map(|edge| edge.1.to).chain([self.entry]).for_each(|to| entries[to] += 1);
        for id in self.blocks.keys() {
            while let [edge] = &self.blocks[id].exits[..]
                && entries[id] > 0
            {
                let (next, map) = (edge.to, Substitution::along(self, edge));
                let is_test = self.is_empty(next)
                    && self.blocks[next]
                        .condition
                        .is_some_and(|bit| map.bit(bit).level().is_none());
                if next == id
                    || self.blocks[id].waits
                    || self.blocks[next].waits
                    || entries[next] > 1 && !is_test
                {
                    break;
                }
                let from = self.blocks[next].clone();
                entries[next] -= 1;
                self.append(id, &from, map, |_| usize::MAX);
                if entries[next] > 0 {
                    from.exits.iter().for_each(|edge| entries[edge.to] += 1);
                    break;
                }
            }
        }
    }

    /// The wait after reset differs from the later ones only if the process keeps a state.
    fn share_first_wait(&mut self) {
        let first = &self.blocks[self.entry];
        let is_plain = |block: &Block| block.waits && block.operations.is_empty();
        let is_same = |(id, block): &(BlockId, &Block)| {
            let mut pairs = first.exits.iter().zip(&block.exits);
            *id != self.entry
                && is_plain(block)
                && block.condition == first.condition
                && pairs.all(|(own, other)| own == other || (own.to, other.to) == (self.entry, *id))
        };
        if let Some((later, _)) =
            self.blocks.iter().find(is_same).filter(|_| is_plain(first) && first.shows.is_empty())
        {
            self.entry = later;
        }
    }

    /// The entry becomes the first block, and the others keep their order.
    fn drop_unreached(&mut self) {
        let (mut reached, mut pending) = (SecondaryMap::<BlockId, bool>::new(), vec![self.entry]);
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut reached[id], true) {
                pending.extend(self.blocks[id].exits.iter().map(|edge| edge.to));
            }
        }
        let order = [self.entry]
            .into_iter()
            .chain(self.blocks.keys().filter(|&id| reached[id] && id != self.entry));
        let (mut blocks, mut renamed) = (PrimaryMap::new(), SecondaryMap::with_default(self.entry));
        Vec::from_iter(order)
            .into_iter()
            .for_each(|id| renamed[id] = blocks.push(std::mem::take(&mut self.blocks[id])));
        blocks
            .values_mut()
            .flat_map(|block: &mut Block| &mut block.exits)
            .for_each(|edge| edge.to = renamed[edge.to]);
        (self.blocks, self.entry) = (blocks, renamed[self.entry]);
    }
}
