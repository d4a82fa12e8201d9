//! The state of the symbolic execution, and the steps that every part of it uses.

use std::collections::BTreeSet;
use std::rc::Rc;

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use crate::graph::{BlockId, Graph, NodeId, SignalId, Signals, Word};
use crate::limits;
use crate::vhdl::ast::{Class, Function};
use crate::vhdl::types::{Signedness, Type};
use crate::vhdl::value::Value;

/// One level of nesting in the source takes up to this many nested calls of [`Lowering::at_line`].
const CALLS_PER_LEVEL: usize = 2;
/// The items of a list that can be searched in one step of elaboration.
pub(super) const SEARCHED_PER_STEP: usize = 64;

/// What the options and the `use` clauses decide.
#[derive(Clone, Copy)]
pub(in crate::vhdl) struct Settings {
    /// The bits of an `integer` that has no range.
    pub(in crate::vhdl) integer_bits: usize,
    /// The most iterations of a loop that is unrolled.
    pub(in crate::vhdl) unroll: usize,
    /// How a plain vector is read as a number. It is `Plain` if no package says.
    pub(in crate::vhdl) plain_vectors: Signedness,
}

/// What a name stands for.
#[derive(Clone)]
pub(super) enum Meaning<'a> {
    Object(Object),
    Type(Type),
    Function(&'a Function),
    /// The clock port, which only the condition of a `wait` may read.
    Clock,
}

/// A name in scope.
#[derive(Clone)]
pub(super) struct Declared<'a> {
    pub(super) name: Rc<str>,
    pub(super) meaning: Meaning<'a>,
}

/// A constant, a variable or a signal.
#[derive(Clone)]
pub(super) struct Object {
    pub(super) class: Class,
    pub(super) ty: Type,
    /// The first of its locations, which follow each other. If it is a signal that this process
    /// drives, as many more follow for the value that it will take at the next wait.
    pub(super) first_location: usize,
    /// Whether it is a signal that this process drives.
    pub(super) is_driven: bool,
}

/// The place of one word of an object.
#[derive(Clone)]
pub(super) struct Location {
    /// The name that the graph's nodes get when they are stored here.
    pub(super) name: Rc<str>,
    /// Whether what it holds can change, so that a loop must pass it round as a parameter.
    pub(super) is_mutable: bool,
}

/// A signal, or one word of a signal that is an array.
#[derive(Clone)]
pub(in crate::vhdl) struct SignalWord {
    /// The name of the whole signal.
    pub(in crate::vhdl) name: String,
    pub(in crate::vhdl) signal: SignalId,
    /// The constant that it starts from.
    pub(in crate::vhdl) initial: Word,
    pub(in crate::vhdl) visibility: Visibility,
    /// The location of the value that the process reads: the value at the last wait.
    pub(super) location: usize,
    pub(super) driver: Driver,
}

/// Who drives a signal.
#[derive(Clone)]
pub(super) enum Driver {
    /// This process does. Its assignments go to the location `next`, and take effect at a wait.
    ThisProcess { next: usize },
    /// A port or another process does. `live` is the signal in the clock cycle in which it is read.
    Outside { live: Word },
}

/// When a signal that this process drives must carry its value for others to see.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::vhdl) enum Visibility {
    /// Nothing outside the process reads it.
    Never,
    /// While the process waits, once it has a result. At other times its register is free.
    WhileWaiting,
    Always,
}

/// Whether an expression may ask for the clock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ClockUse {
    /// It is not the condition of a `wait`.
    Forbidden,
    /// It is the condition of a `wait`, and has not asked for the clock so far.
    Allowed,
    /// It is the condition of a `wait`, and has asked for the clock.
    Seen,
}

/// One level of one bit of a signal.
pub(super) type Level = Bit<SignalId>;

/// A `wait until` that has been lowered.
#[derive(Clone)]
pub(super) struct SeenWait {
    pub(super) line: usize,
    /// The levels without which the wait cannot end.
    pub(super) levels: Vec<Level>,
    pub(super) edge: Option<AwaitedEdge>,
}

/// Whose edge a wait asks for.
#[derive(Clone, Copy)]
pub(super) enum AwaitedEdge {
    /// That of the clock of the hardware.
    Clock,
    /// That of another signal, which may well be a clock under an unusual name.
    Signal(SignalId),
}

/// A path through the statements that is put aside, to go on later.
#[derive(Clone)]
pub(super) struct Path {
    /// The block in which it has arrived.
    pub(super) block: BlockId,
    /// What each location holds there.
    pub(super) contents: Vec<Word>,
}

/// A loop whose body is being lowered.
#[derive(Clone, Default)]
pub(super) struct OpenLoop {
    pub(super) label: Option<String>,
    /// The paths that have left the loop.
    pub(super) exits: Vec<Path>,
    /// The paths that have skipped to the end of this iteration.
    pub(super) nexts: Vec<Path>,
}

/// A function whose body is being lowered.
#[derive(Clone)]
pub(super) struct OpenCall {
    pub(super) result_type: Type,
    /// Each path that has come to a `return`, with the value that it returns.
    pub(super) returns: Vec<(Path, Value)>,
}

/// The symbolic execution of one process, or of several that run in turn.
#[derive(Clone)]
pub(in crate::vhdl) struct Lowering<'a> {
    pub(in crate::vhdl) graph: Graph,
    pub(in crate::vhdl) signals: Signals,
    /// Every signal but the clock, in the order of their locations.
    pub(in crate::vhdl) signal_words: Vec<SignalWord>,
    /// The input port that is the clock, if the entity has one.
    pub(in crate::vhdl) clock: Option<SignalId>,
    pub(super) settings: Settings,
    /// The names of the signals that this process drives.
    pub(super) driven: BTreeSet<&'a str>,
    /// The names in scope. A later one hides an earlier one.
    pub(super) scope: Vec<Declared<'a>>,
    pub(super) locations: Vec<Location>,
    /// What each location holds on the present path.
    pub(super) contents: Vec<Word>,
    /// The block of the present path. It is `None` where no path leads, as after an `exit`.
    pub(super) block: Option<BlockId>,
    /// The enclosing loops, with the innermost last.
    pub(super) loops: Vec<OpenLoop>,
    /// The innermost enclosing function.
    pub(super) call: Option<OpenCall>,
    /// Whether signals are read as they are in this clock cycle, and not as at the last wait.
    pub(super) reads_live_signals: bool,
    pub(super) clock_use: ClockUse,
    /// The signal whose edge the condition of the present wait has asked for.
    pub(super) edge_asked_for: Option<Bit<NodeId>>,
    pub(super) seen_waits: Vec<SeenWait>,
    /// The operations that have been added to the graph.
    operations: usize,
    /// The nested calls of [`Self::at_line`].
    depth: usize,
    /// The work so far, which [`limits::ELABORATION`] bounds.
    pub(super) steps: usize,
}

impl<'a> Lowering<'a> {
    /// Starts with an empty graph, for a process that assigns the signals `driven`.
    pub(in crate::vhdl) fn new(settings: Settings, driven: BTreeSet<&'a str>) -> Self {
        let graph = Graph::new();
        Self {
            block: Some(graph.entry),
            graph,
            signals: Signals::new(),
            signal_words: Vec::new(),
            clock: None,
            settings,
            driven,
            scope: Vec::new(),
            locations: Vec::new(),
            contents: Vec::new(),
            loops: Vec::new(),
            call: None,
            reads_live_signals: false,
            clock_use: ClockUse::Forbidden,
            edge_asked_for: None,
            seen_waits: Vec::new(),
            operations: 0,
            depth: 0,
            steps: 0,
        }
    }

    /// Counts some steps of elaboration, and fails if there have been too many.
    pub(super) fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        limits::ELABORATION.check(self.steps)
    }

    /// Counts the steps of looking a name up, and of copying so many words of its object.
    pub(super) fn spend_on_access(&mut self, words: usize) -> Result<()> {
        self.spend(words + self.scope.len() / SEARCHED_PER_STEP)
    }

    /// Lowers a construct that starts on `line`. An error that has no line yet gets this one.
    ///
    /// All recursion passes through here, so this also bounds its depth.
    pub(super) fn at_line<T>(
        &mut self,
        line: usize,
        lower: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.depth += 1;
        let result = limits::NESTING
            .check(self.depth / CALLS_PER_LEVEL)
            .and_then(|()| self.spend(1))
            .and_then(|()| lower(self));
        self.depth -= 1;
        result.map_err(|error| error.at_line(line))
    }

    /// Runs `lower`, and then forgets the names and the locations that it declared.
    pub(super) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let names = self.scope.len();
        let locations = self.locations.len();
        let result = lower(self);
        self.scope.truncate(names);
        self.truncate_locations(locations);
        result
    }

    pub(super) fn truncate_locations(&mut self, count: usize) {
        self.locations.truncate(count);
        self.contents.truncate(count);
    }

    pub(super) fn add_name(&mut self, name: &str, meaning: Meaning<'a>) {
        self.scope.push(Declared { name: name.into(), meaning });
    }

    /// Adds a location for each word of a value. Those of an array are called `name_0` and so on.
    pub(super) fn add_locations(&mut self, name: &str, is_mutable: bool, value: &Value) {
        let is_array = value.words.len() > 1;
        for (index, word) in value.words.iter().enumerate() {
            let name = if is_array { format!("{name}_{index}").into() } else { name.into() };
            self.locations.push(Location { name, is_mutable });
            self.contents.push(word.clone());
        }
    }

    /// Brings an object into scope, with its first value.
    pub(super) fn add_object(&mut self, name: &str, class: Class, value: Value) {
        let first_location = self.locations.len();
        self.add_locations(name, class != Class::Constant, &value);
        let is_driven = self.driven.contains(name);
        self.add_name(
            name,
            Meaning::Object(Object { class, ty: value.ty, first_location, is_driven }),
        );
    }

    /// Computes an operation on two words in the present block.
    pub(super) fn compute(&mut self, operation: Operation, a: Word, b: Word) -> Result<Word> {
        limits::WIDTH.check(a.len().max(b.len()))?;
        if a.is_empty() || b.is_empty() {
            return Err(
                Error::invalid("an operand has no bits").remedy("check the bounds of its slice")
            );
        }
        self.spend(a.len() / 2)?;

        let nodes_before = self.graph.nodes.len();
        let result = self.graph.compute(self.block.unwrap_or(self.graph.entry), operation, [a, b]);
        self.operations += self.graph.nodes.len() - nodes_before;
        limits::OPERATIONS.check(self.operations / limits::OPERATIONS_SHRINKAGE)?;
        Ok(result)
    }

    /// Computes an operation on two bits in the present block.
    pub(super) fn compute_bit(
        &mut self,
        operation: Operation,
        a: Bit<NodeId>,
        b: Bit<NodeId>,
    ) -> Result<Bit<NodeId>> {
        Ok(self.compute(operation, Word::from_iter([a]), Word::from_iter([b]))?[0])
    }
}
