//! Finite-state machines: their tables, their codes and their gates.

mod hardware;
mod steady;
mod synthesis;
mod wishes;

use cranelift_entity::{PrimaryMap, entity_impl};

pub use hardware::Module;
pub use synthesis::{Encoding, Implementation};

/// A state of an [`Fsm`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(u32);
entity_impl!(StateId, "state");

/// Levels of some lines, where `None` is either.
pub type Levels = Vec<Option<bool>>;

/// A Mealy machine, which may leave any next state and any output unspecified.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fsm {
    /// Its name.
    pub name: String,
    /// The names of its inputs.
    pub inputs: Vec<String>,
    /// The names of its outputs.
    pub outputs: Vec<String>,
    /// The names of its states.
    pub states: PrimaryMap<StateId, String>,
    /// The values of one more input, which is symbolic and does not change during a run. A machine
    /// that was merged has one for each of its originals, and any other has one.
    pub modes: Vec<Mode>,
    /// Its table. Rows may overlap, if they agree.
    pub transitions: Vec<Transition>,
}

/// One way to run an [`Fsm`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mode {
    /// Its name.
    pub name: String,
    /// The state that it starts from.
    pub start: StateId,
}

/// A row of an [`Fsm`]'s table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transition {
    /// Its mode, or none if it holds in all.
    pub mode: Option<usize>,
    /// The inputs under which it holds.
    pub when: Levels,
    /// The present state.
    pub from: StateId,
    /// The next state.
    pub to: Option<StateId>,
    /// The outputs.
    pub outputs: Levels,
}

/// Whether no line is 0 in one and 1 in the other.
pub fn compatible(a: &[Option<bool>], b: &[Option<bool>]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.zip(*b).is_none_or(|(a, b)| a == b))
}

/// Each level that either of two compatible lists gives.
pub fn combined(a: &[Option<bool>], b: &[Option<bool>]) -> Levels {
    a.iter().zip(b).map(|(a, b)| a.or(*b)).collect()
}

/// The names of lines that were given none: `i0`, `i1` and so on.
pub fn numbered(prefix: char, count: usize) -> Vec<String> {
    (0..count).map(|line| format!("{prefix}{line}")).collect()
}

impl Transition {
    /// Whether there are inputs under which both rows hold, if they are of one state.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.mode.zip(other.mode).is_none_or(|(a, b)| a == b) && compatible(&self.when, &other.when)
    }

    /// Whether two rows could be one, whatever their inputs.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.to.zip(other.to).is_none_or(|(a, b)| a == b)
            && compatible(&self.outputs, &other.outputs)
    }
}

impl Fsm {
    /// A machine with no state, mode or row yet.
    pub fn new(name: impl Into<String>, inputs: Vec<String>, outputs: Vec<String>) -> Self {
        Self {
            name: name.into(),
            inputs,
            outputs,
            states: PrimaryMap::new(),
            modes: Vec::new(),
            transitions: Vec::new(),
        }
    }

    /// The rows of each state, in order.
    pub fn rows_by_state(&self) -> PrimaryMap<StateId, Vec<&Transition>> {
        let mut rows: PrimaryMap<StateId, Vec<_>> =
            self.states.keys().map(|_| Vec::new()).collect();
        self.transitions.iter().for_each(|row| rows[row.from].push(row));
        rows
    }
}
