//! Control flow: forks the present path at a condition, joins paths again, and closes loops.

use bistro_ir::Result;
use bistro_ir::data_path::Bit;

use super::state::{Lowering, Path, Visibility};
use crate::graph::{Block, BlockId, Edge, NodeId, Output};
use crate::limits;

/// The steps of elaboration that a block counts as, since every pass must visit it.
const STEPS_PER_BLOCK: usize = 20;

impl Lowering<'_> {
    /// Goes on in a new block, in which each of the locations `parameters` holds a new parameter.
    pub(super) fn open_block(&mut self, parameters: &[usize]) -> BlockId {
        let block = self.graph.blocks.push(Block::default());
        for &location in parameters {
            let name = &self.locations[location].name;
            let width = self.contents[location].len();
            self.contents[location] = self.graph.add_parameter(block, name, width);
        }
        self.drive_outputs(block, &[Visibility::Always]);

        self.steps += STEPS_PER_BLOCK + self.contents.len();
        self.steps += limits::STEPS_PER_PARAMETER * parameters.len();
        self.block = Some(block);
        block
    }

    /// Makes a block drive the signals of these visibilities with their present values.
    pub(super) fn drive_outputs(&mut self, block: BlockId, visible: &[Visibility]) {
        self.graph.blocks[block].outputs = self
            .signal_words
            .iter()
            .filter(|word| visible.contains(&word.visibility))
            .map(|word| Output { signal: word.signal, word: self.contents[word.location].clone() })
            .collect();
    }

    /// Puts the present path aside, if there is one. No path is present afterwards.
    pub(super) fn suspend(&mut self) -> Option<Path> {
        let block = self.block.take()?;
        Some(Path { block, contents: self.contents.clone() })
    }

    /// Adds an edge from a path's block, which passes what the locations `parameters` hold there.
    pub(super) fn add_edge(&mut self, from: &Path, to: BlockId, parameters: &[usize]) {
        let arguments =
            parameters.iter().map(|&location| from.contents[location].clone()).collect();
        self.graph.blocks[from.block].exits.push(Edge { to, arguments });
    }

    /// Goes on where a condition holds, and returns the path on which it does not.
    ///
    /// A constant condition makes no branch, and leaves one of the two sides without a path.
    pub(super) fn fork(&mut self, condition: Bit<NodeId>) -> Option<Path> {
        match condition {
            Bit::Constant(true) => return None,
            Bit::Constant(false) => return self.suspend(),
            Bit::Of { .. } => {}
        }
        let before = self.suspend()?;
        self.graph.blocks[before.block].condition = Some(condition);
        let if_false = self.open_block(&[]);
        let if_true = self.open_block(&[]);
        self.add_edge(&before, if_false, &[]);
        self.add_edge(&before, if_true, &[]);
        Some(Path { block: if_false, contents: before.contents })
    }

    /// Goes on where the present path, if there is one, meets some other paths.
    pub(super) fn join(&mut self, others: impl IntoIterator<Item = Path>) {
        let mut paths = Vec::from_iter(others);
        if paths.is_empty() {
            return;
        }
        paths.extend(self.suspend());

        // A path that comes out of an inner scope has more locations than are in scope here.
        let in_scope = self.locations.len();
        self.block = Some(paths[0].block);
        self.contents = paths[0].contents[..in_scope].to_vec();
        if paths.len() == 1 {
            return;
        }

        let differs = |&location: &usize| {
            paths.iter().any(|path| path.contents[location] != self.contents[location])
        };
        let differing: Vec<_> = (0..in_scope).filter(differs).collect();
        let meeting = self.open_block(&differing);
        for path in &paths {
            self.add_edge(path, meeting, &differing);
        }
    }

    /// Lowers `body` as a loop. The path on which the body ends goes back to its start.
    ///
    /// No path is present afterwards, so the body must put aside the paths that leave the loop.
    pub(super) fn repeat(&mut self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let Some(entry) = self.suspend() else { return Ok(()) };
        // The optimiser later removes the parameters that the body turns out not to change.
        let mutable: Vec<_> =
            (0..self.locations.len()).filter(|&index| self.locations[index].is_mutable).collect();
        let head = self.open_block(&mutable);
        self.add_edge(&entry, head, &mutable);

        body(self)?;
        if let Some(end) = self.suspend() {
            self.add_edge(&end, head, &mutable);
        }
        Ok(())
    }
}
