//! Runs the statements on symbols, and so leaves their graph. Functions are inlined, and what is
//! constant is computed on the way.
//!
//! Each word of each object is a cell. Where paths join, a cell that differs becomes a parameter.

mod arithmetic;
mod declarations;
mod expressions;
mod functions;
mod loops;
mod names;
mod operators;
mod statements;
mod waits;

use std::collections::BTreeSet;
use std::rc::Rc;

use bistro_ir::Result;
use bistro_ir::data_path::{Bit, Operation};

use super::ast::{Class, Function};
use super::types::{Flavour, Type, Value};
use crate::graph::{Block, BlockId, Edge, Graph, NodeId, SignalId, Signals, Word};
use crate::limits;

#[derive(Clone)]
enum Meaning<'a> {
    Object(Object),
    Type(Type),
    Function(&'a Function),
    Clock,
}

#[derive(Clone)]
struct Object {
    class: Class,
    ty: Type,
    /// Its first cell. A signal that this process drives has its next value in as many more.
    first: usize,
    is_driven: bool,
}

#[derive(Clone)]
struct Cell {
    name: Rc<str>,
    changes: bool,
}

/// A word of a signal, with the cell that has its present value.
#[derive(Clone)]
pub(super) struct Pin {
    pub(super) name: String,
    pub(super) signal: SignalId,
    pub(super) initial: Word,
    cell: usize,
    /// The cell of its next value if this process drives it, or else the word as it is in this cycle.
    other: Result<usize, Word>,
    /// Whether it must be right while the process waits, and while it runs.
    pub(super) shown: [bool; 2],
}

/// A way through the statements so far.
#[derive(Clone)]
struct Path {
    block: BlockId,
    words: Vec<Word>,
}

#[derive(Clone, Default)]
struct Frame {
    label: Option<String>,
    exits: Vec<Path>,
    nexts: Vec<Path>,
}

#[derive(Clone)]
pub(super) struct Lowering<'a> {
    pub(super) graph: Graph,
    pub(super) signals: Signals,
    pub(super) pins: Vec<Pin>,
    pub(super) clock: Option<SignalId>,
    /// The signals that this process drives.
    drives: BTreeSet<&'a str>,
    scope: Vec<(Rc<str>, Meaning<'a>)>,
    cells: Vec<Cell>,
    words: Vec<Word>,
    /// None where no path leads.
    block: Option<BlockId>,
    loops: Vec<Frame>,
    /// Within a function: its type, and each return so far.
    returns: Option<(Type, Vec<(Path, Value)>)>,
    /// Whether signals are read as they are in this cycle, and not as they were at the last wait.
    polls: bool,
    /// Within a wait's condition: whether it has asked for the clock's edge.
    clocked: Option<bool>,
    pub(super) settings: Settings,
    depth: usize,
    steps: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub(super) integer_bits: usize,
    pub(super) unroll: usize,
    /// How `std_logic_vector` counts, if a package says.
    pub(super) plain: Flavour,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(settings: Settings, drives: BTreeSet<&'a str>) -> Self {
        let graph = Graph::new();
        Self {
            block: Some(graph.entry),
            graph,
            signals: Signals::new(),
            pins: Vec::new(),
            clock: None,
            drives,
            scope: Vec::new(),
            cells: Vec::new(),
            words: Vec::new(),
            loops: Vec::new(),
            returns: None,
            polls: false,
            clocked: None,
            settings,
            depth: 0,
            steps: 0,
        }
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        limits::ELABORATION.check(self.steps)
    }

    /// Runs a part of the source, and gives its line to any error.
    fn at<T>(&mut self, line: usize, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        let result = limits::NESTING
            .check(self.depth / 2)
            .and_then(|()| self.spend(1))
            .and_then(|()| work(self));
        self.depth -= 1;
        result.map_err(|error| error.at_line(line))
    }

    /// Forgets afterwards what `work` declares.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (names, cells) = (self.scope.len(), self.cells.len());
        let result = work(self);
        self.scope.truncate(names);
        self.cells.truncate(cells);
        self.words.truncate(cells);
        result
    }

    fn compute(&mut self, operation: Operation, a: Word, b: Word) -> Result<Word> {
        limits::WIDTH.check(a.len().max(b.len()))?;
        if a.is_empty() || b.is_empty() {
            return Err(bistro_ir::Error::new("an operand has no bits")
                .remedy("check the bounds of its slice"));
        }
        self.spend(a.len() / 2)?;
        Ok(self.graph.compute(self.block.unwrap_or(self.graph.entry), operation, [a, b]))
    }

    fn gate(
        &mut self,
        operation: Operation,
        a: Bit<NodeId>,
        b: Bit<NodeId>,
    ) -> Result<Bit<NodeId>> {
        Ok(self.compute(operation, Word::from_iter([a]), Word::from_iter([b]))?[0])
    }

    /// Goes on in a new block, in which these cells are parameters.
    fn open(&mut self, parameters: &[usize]) -> BlockId {
        let block = self.graph.blocks.push(Block::default());
        parameters.iter().for_each(|&cell| {
            self.words[cell] =
                self.graph.add_parameter(block, &self.cells[cell].name, self.words[cell].len())
        });
        self.show(block, 1);
        self.steps += 20 + self.words.len() + 10 * parameters.len();
        *self.block.insert(block)
    }

    /// `when` is 0 for a wait, and 1 for any other block.
    fn show(&mut self, block: BlockId, when: usize) {
        self.graph.blocks[block].shows = self
            .pins
            .iter()
            .filter(|pin| pin.shown[when])
            .map(|pin| (pin.signal, self.words[pin.cell].clone()))
            .collect();
    }

    /// Takes the present path away, to go on with it later.
    fn suspend(&mut self) -> Option<Path> {
        self.block.take().map(|block| Path { block, words: self.words.clone() })
    }

    fn jump(&mut self, from: &Path, to: BlockId, parameters: &[usize]) {
        self.graph.blocks[from.block].exits.push(Edge {
            to,
            arguments: parameters.iter().map(|&cell| from.words[cell].clone()).collect(),
        });
    }

    /// Goes on where the condition holds, and returns the path on which it does not.
    fn fork(&mut self, condition: Bit<NodeId>) -> Option<Path> {
        if condition == Bit::Constant(true) {
            return None;
        }
        let here = self.suspend()?;
        if condition == Bit::Constant(false) {
            return Some(here);
        }
        self.graph.blocks[here.block].condition = Some(condition);
        let [low, high] = [(); 2].map(|()| self.open(&[]));
        [low, high].into_iter().for_each(|to| self.jump(&here, to, &[]));
        Some(Path { block: low, ..here })
    }

    /// Goes on where these paths and the present one meet.
    fn join(&mut self, others: impl IntoIterator<Item = Path>) {
        let mut paths = Vec::from_iter(others);
        if paths.is_empty() {
            return;
        }
        paths.extend(self.suspend());
        (self.block, self.words) =
            (Some(paths[0].block), paths[0].words[..self.cells.len()].to_vec());
        if paths.len() > 1 {
            let differing = Vec::from_iter(
                (0..self.cells.len())
                    .filter(|&cell| paths.iter().any(|path| path.words[cell] != self.words[cell])),
            );
            let to = self.open(&differing);
            paths.iter().for_each(|path| self.jump(path, to, &differing));
        }
    }

    /// Runs `body` in a loop. It ends on the path that goes round again.
    fn repeat(&mut self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let Some(entry) = self.suspend() else { return Ok(()) };
        let changing =
            Vec::from_iter((0..self.cells.len()).filter(|&cell| self.cells[cell].changes));
        let head = self.open(&changing);
        self.jump(&entry, head, &changing);
        body(self)?;
        self.suspend().iter().for_each(|back| self.jump(back, head, &changing));
        Ok(())
    }
}
