//! The state table of a finite-state machine.

use cranelift_entity::{PrimaryMap, entity_impl};

/// The outputs that make a row count once more in a machine's bulk: one word of a cube.
const OUTPUTS_PER_WORD: usize = 64;

/// Names a state of an [`Fsm`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(u32);
entity_impl!(StateId, "state");

/// A level for each of some inputs or outputs. `None` is a don't-care.
pub type Levels = Vec<Option<bool>>;

/// A Mealy machine, which may leave any next state and any output unspecified.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fsm {
    /// The machine's name.
    pub name: String,
    /// The names of the inputs.
    pub inputs: Vec<String>,
    /// The names of the outputs.
    pub outputs: Vec<String>,
    /// The names of the states.
    pub states: PrimaryMap<StateId, String>,
    /// The ways to run the machine. The mode is one more input, which is symbolic and does not
    /// change during a run. A machine that was merged from several has a mode for each of them. Any
    /// other machine has one mode.
    pub modes: Vec<Mode>,
    /// The rows of the state table. Rows may overlap, if they agree.
    pub transitions: Vec<Transition>,
}

/// One way to run an [`Fsm`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mode {
    /// The mode's name.
    pub name: String,
    /// The state that a reset leads to in this mode.
    pub start: StateId,
}

/// A row of an [`Fsm`]'s state table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transition {
    /// The mode in which the row applies, as an index into [`Fsm::modes`]. `None` is every mode.
    pub mode: Option<usize>,
    /// The levels of the inputs under which the row applies.
    pub when: Levels,
    /// The present state.
    pub from: StateId,
    /// The next state, or `None` if it does not matter.
    pub to: Option<StateId>,
    /// The levels of the outputs.
    pub outputs: Levels,
}

/// Whether two lists of levels are compatible: no signal is 0 in one list and 1 in the other.
pub fn compatible(a: &[Option<bool>], b: &[Option<bool>]) -> bool {
    a.iter().zip(b).all(|(&a, &b)| agree(a, b))
}

/// Merges two compatible lists of levels: each signal gets the level that either list specifies.
pub fn combined(a: &[Option<bool>], b: &[Option<bool>]) -> Levels {
    a.iter().zip(b).map(|(a, b)| a.or(*b)).collect()
}

/// Names for signals that were given none. With the prefix `i` they are `i0`, `i1` and so on.
pub fn numbered(prefix: char, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{prefix}{number}")).collect()
}

/// Whether two values are equal, or at least one of them is unspecified.
fn agree<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
    a.is_none() || b.is_none() || a == b
}

impl Transition {
    /// Whether some mode and some inputs satisfy both rows. The present states are not compared.
    pub fn overlaps(&self, other: &Self) -> bool {
        agree(self.mode, other.mode) && compatible(&self.when, &other.when)
    }

    /// Whether two rows ask for compatible next states and outputs, whatever their inputs are.
    pub fn agrees_with(&self, other: &Self) -> bool {
        agree(self.to, other.to) && compatible(&self.outputs, &other.outputs)
    }
}

impl Fsm {
    /// A machine with these inputs and outputs, and no state, mode or row yet.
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

    /// For each state, the rows that have it as their present state, in the order of the table.
    pub fn rows_by_state(&self) -> PrimaryMap<StateId, Vec<&Transition>> {
        let mut rows: PrimaryMap<StateId, Vec<_>> =
            self.states.keys().map(|_| Vec::new()).collect();
        for row in &self.transitions {
            rows[row.from].push(row);
        }
        rows
    }

    /// The size of the table: its rows, each counted once more for every 64 outputs. The time to
    /// minimise the machine grows roughly as the square of this.
    pub fn bulk(&self) -> usize {
        self.transitions.len().max(1) * (1 + self.outputs.len() / OUTPUTS_PER_WORD)
    }
}
