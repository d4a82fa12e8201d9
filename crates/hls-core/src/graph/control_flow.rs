//! The passes that remove and merge blocks. They matter because every block, even an empty one,
//! takes at least one clock cycle and one state of the controller.

use cranelift_entity::{PrimaryMap, SecondaryMap};

use super::process::{Block, BlockId, Edge, Graph};
use super::rewrite::{Substitution, all_bits};

/// Bounds the blocks that one edge skips in one round. A loop of empty blocks has no end to reach.
const LONGEST_SKIP: usize = 64;

impl Graph {
    /// Whether a block does nothing but pass control on.
    fn is_empty(&self, block: BlockId) -> bool {
        self.blocks[block].operations.is_empty() && !self.blocks[block].is_wait
    }

    /// Jump threading: an edge into an empty block goes straight to where that block would send it.
    pub(super) fn skip_empty_blocks(&mut self) {
        for id in self.blocks.keys().rev() {
            for exit in 0..self.blocks[id].exits.len() {
                let first = self.blocks[id].exits[exit].clone();
                let edges = std::iter::successors(Some(first), |edge| self.past_target(edge));
                if let Some(last) = edges.take(LONGEST_SKIP).last() {
                    self.blocks[id].exits[exit] = last;
                }
            }
        }

        // Reset loads no register, so the entry can be skipped only if it passes no value.
        if let [Edge { to, arguments }] = &self.blocks[self.entry].exits[..]
            && self.is_empty(self.entry)
            && arguments.is_empty()
        {
            self.entry = *to;
        }
    }

    /// The edge that leads past the target of `edge`, if that is empty and its exit is known.
    fn past_target(&self, edge: &Edge) -> Option<Edge> {
        if !self.is_empty(edge.to) {
            return None;
        }
        let target = &self.blocks[edge.to];
        let substitution = Substitution::along(self, edge);
        let exit = match target.condition {
            Some(condition) => usize::from(substitution.bit(condition).level()?),
            None => 0,
        };
        Some(substitution.edge(&target.exits[exit]))
    }

    /// Appends to each block its only successor, if no other edge leads there.
    ///
    /// A successor that only branches is copied even if other edges lead to it, since that adds no
    /// operation and saves a cycle.
    pub(super) fn merge_blocks(&mut self) {
        let mut edges_into = SecondaryMap::<BlockId, usize>::new();
        edges_into[self.entry] = 1;
        for (_, edge) in self.edges() {
            edges_into[edge.to] += 1;
        }

        for id in self.blocks.keys() {
            while let [edge] = &self.blocks[id].exits[..]
                && edges_into[id] > 0
            {
                let next = edge.to;
                let substitution = Substitution::along(self, edge);
                let has_wait = self.blocks[id].is_wait || self.blocks[next].is_wait;
                let is_shared = edges_into[next] > 1;
                if next == id || has_wait || is_shared && !self.only_branches(next, &substitution) {
                    break;
                }

                let successor = self.blocks[next].clone();
                edges_into[next] -= 1;
                self.append(id, &successor, substitution, all_bits);
                if is_shared {
                    // The successor stays, so each of its exits exists twice.
                    for edge in &successor.exits {
                        edges_into[edge.to] += 1;
                    }
                    break;
                }
            }
        }
    }

    /// Whether a block is empty, and branches on a bit that these arguments do not make constant.
    fn only_branches(&self, block: BlockId, arguments: &Substitution) -> bool {
        self.is_empty(block)
            && self.blocks[block].condition.is_some_and(|bit| arguments.bit(bit).level().is_none())
    }

    /// Lets reset lead to a later wait, if the wait after reset behaves in the same way.
    ///
    /// The VHDL front end makes a process's first wait twice. The two copies differ only if the
    /// process keeps some state from one run to the next.
    pub(super) fn share_first_wait(&mut self) {
        let is_plain_wait = |block: &Block| block.is_wait && block.operations.is_empty();
        let first = &self.blocks[self.entry];
        if !is_plain_wait(first) || !first.outputs.is_empty() {
            return;
        }

        let behaves_as_first = |id: BlockId| {
            let later = &self.blocks[id];
            let has_same_exits = first.exits.iter().zip(&later.exits).all(|(a, b)| {
                let both_stay = a.to == self.entry && b.to == id;
                a == b || both_stay
            });
            is_plain_wait(later) && later.condition == first.condition && has_same_exits
        };
        if let Some(later) = self.blocks.keys().find(|&id| id != self.entry && behaves_as_first(id))
        {
            self.entry = later;
        }
    }

    /// Removes the blocks that no path from the entry reaches.
    ///
    /// The entry becomes the first block, and the others keep their order.
    pub(super) fn drop_unreachable_blocks(&mut self) {
        let mut is_reached = SecondaryMap::<BlockId, bool>::new();
        let mut pending = vec![self.entry];
        while let Some(id) = pending.pop() {
            if !is_reached[id] {
                is_reached[id] = true;
                pending.extend(self.blocks[id].exits.iter().map(|edge| edge.to));
            }
        }

        let entry = self.entry;
        let others = self.blocks.keys().filter(|&id| is_reached[id] && id != entry);
        let mut kept = PrimaryMap::<BlockId, Block>::new();
        let mut new_ids = SecondaryMap::with_default(entry);
        for id in std::iter::once(entry).chain(others) {
            new_ids[id] = kept.push(std::mem::take(&mut self.blocks[id]));
        }

        for edge in kept.values_mut().flat_map(|block| &mut block.exits) {
            edge.to = new_ids[edge.to];
        }
        self.blocks = kept;
        self.entry = new_ids[entry];
    }
}
