//! The syntax tree of a test plan file.

use std::fmt;

/// A name, a number or a vector. Two words with the same text are equal, whatever their lines.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Word {
    /// The text, without quotes.
    pub text: String,
    /// The line that the word is on, counted from 1.
    pub line: usize,
}

impl PartialEq for Word {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Word {
    /// A word that is in no file.
    pub(super) fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), line: 0 }
    }

    /// An error at this word's line, for a word that parses but makes no sense.
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> bistro_ir::Error {
        bistro_ir::Error::invalid(cause).at_line(self.line).remedy(remedy)
    }
}

/// A whole test plan file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlanFile {
    /// The chains. A register may be in several.
    pub chains: Vec<Chain>,
    /// The groups of registers that work as one PRPG or MISR.
    pub groups: Vec<Group>,
    /// The control lines that sessions set. The length of each is its width.
    pub lines: Vec<Part>,
    /// The registers that are in no chain.
    pub functional: Vec<Part>,
    /// The sessions, in order.
    pub sessions: Vec<Session>,
}

/// Registers in series between TDI and TDO.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chain {
    /// The number of the chain.
    pub number: Word,
    /// Whether the chain is the boundary register.
    pub is_boundary: bool,
    /// The registers, from TDI to TDO.
    pub registers: Vec<Part>,
}

/// A register or a control line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// The name of the register or the line.
    pub name: Word,
    /// A number for the file's author. Bistro does not use it.
    pub id: u64,
    /// The number of bits, or 0 where the grammar does not give it.
    pub length: usize,
    /// What is special about a register, if anything.
    pub attribute: Option<Attribute>,
}

/// What is special about a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attribute {
    /// `INPUTBS`: the register is the boundary cells of inputs.
    Input,
    /// `OUTPUTBS`: the register is the boundary cells of outputs.
    Output,
    /// `TEST_ONLY`: the register is new flip-flops.
    TestOnly,
    /// `HAS_FUNC_HOLD`: one line of the design makes the register load or hold.
    HasHold,
}

/// The keyword of each attribute.
pub(super) const ATTRIBUTES: [(Attribute, &str); 4] = [
    (Attribute::Input, "INPUTBS"),
    (Attribute::Output, "OUTPUTBS"),
    (Attribute::TestOnly, "TEST_ONLY"),
    (Attribute::HasHold, "HAS_FUNC_HOLD"),
];

/// Registers that work as one PRPG or MISR.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// The name of the group.
    pub name: Word,
    /// The registers. Their stages are numbered from 1, across all of them.
    pub constituents: Vec<Word>,
    /// The functions that a phase may ask of the group.
    pub functions: Vec<Function>,
}

/// What a group or a register does in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// `PG`: it steps as a PRPG.
    Generate,
    /// `SA`: it steps as a MISR.
    Analyse,
    /// `LOAD`: it takes its normal data.
    Load,
    /// `HOLD`: it keeps its contents.
    Hold,
}

/// The keyword of each action.
pub(super) const ACTIONS: [(Action, &str); 4] = [
    (Action::Generate, "PG"),
    (Action::Analyse, "SA"),
    (Action::Load, "LOAD"),
    (Action::Hold, "HOLD"),
];

/// An action, as a group defines it or as a phase asks for it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Function {
    /// The action.
    pub action: Action,
    /// The name of the polynomial. It is empty for loading and holding.
    pub polynomial: Word,
    /// In a group's definition, the stages that do not just take the stage before them. Each comes
    /// with the stages whose XOR it takes. The first entry is for stage 1. In the other entries, a
    /// source of 0 stands for whatever stage 1 takes.
    pub feeds: Vec<(usize, Vec<usize>)>,
}

/// A session, which loads some chains, runs, and unloads them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Session {
    /// The number of the session.
    pub number: Word,
    /// The methodology, such as `F_SCAN` or `BILBO`.
    pub method: Word,
    /// The chains that the session loads.
    pub loads: Vec<Load>,
    /// The phases, which take turns, a cycle each.
    pub phases: Vec<Phase>,
    /// The number of cycles in the run.
    pub cycles: u64,
}

/// What goes into a chain and comes out of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// The chain's number.
    pub chain: Word,
    /// What goes in: a vector, or the name of a file of vectors.
    pub seed: Word,
    /// What must come out: a vector, the name of a file of vectors, or `NULL`.
    pub result: Word,
    /// The number of shifts.
    pub length: usize,
}

/// One cycle of a session.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// The values of control lines.
    pub lines: Vec<(Word, u64)>,
    /// What groups and single registers do.
    pub registers: Vec<(Word, Function)>,
}
