//! The order of the optimisation passes. Each pass makes work for the others, so they run in rounds
//! until the graph stops changing in size.

use bistro_ir::Result;

use super::process::{Block, Graph};
use crate::limits;

/// The most rounds of the passes, which bounds the time on a graph that keeps changing.
const MOST_ROUNDS: usize = 40;

/// Each block takes at least one state, but later rounds may still merge blocks. So a graph is
/// refused here only if it has this many blocks for each state that a controller may have.
const BLOCKS_PER_STATE: usize = 4;

/// Later rounds may still remove operations, but seldom many. So a graph is refused after a round
/// only if it has this many operations for each that a process may have.
const OPERATIONS_PER_SURVIVOR: usize = 2;

/// The measure by which a round is seen to have changed the graph.
#[derive(PartialEq)]
struct Size {
    blocks: usize,
    /// The bits of all parameters and operations.
    bits: usize,
}

impl Graph {
    /// Makes the blocks self-contained, and then as few and as narrow as the passes can.
    pub(crate) fn optimise(&mut self) -> Result<()> {
        self.localise()?;

        let mut sizes = Vec::new();
        while sizes.len() < MOST_ROUNDS && !has_settled(&sizes) {
            self.skip_empty_blocks();
            self.drop_unreachable_blocks();
            self.propagate_constants();
            self.drop_unreachable_blocks();
            self.propagate_copies();
            self.narrow();
            self.merge_blocks();
            self.drop_unreachable_blocks();
            limits::STATES.check(self.blocks.len() / BLOCKS_PER_STATE)?;
            let operations: usize = self.blocks.values().map(|block| block.operations.len()).sum();
            limits::OPERATIONS.check(operations / OPERATIONS_PER_SURVIVOR)?;
            sizes.push(self.size());
        }

        self.narrow();
        self.share_first_wait();
        self.drop_unreachable_blocks();
        Ok(())
    }

    fn size(&self) -> Size {
        let values = self.blocks.values().flat_map(Block::values);
        Size { blocks: self.blocks.len(), bits: values.map(|node| self.nodes[node].width).sum() }
    }
}

/// Whether the last two rounds together left the size as it was.
fn has_settled(sizes: &[Size]) -> bool {
    matches!(sizes, [.., before, _, after] if before == after)
}
