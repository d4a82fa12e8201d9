//! Test plan files, in the language of section 9.3 of Mukherjee's *An Integrated Test Controller
//! Synthesis System*. `docs/test-plans.md` gives the grammar.

mod describe;
mod read;
mod words;
mod write;

use std::fmt;

pub use describe::{describe, path_name};
pub use read::read_tpf;
pub use write::write_tpf;

/// A name or a vector. Two are equal wherever they stand.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Word {
    /// Its text.
    pub text: String,
    /// Its line, from 1.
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
    fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), line: 0 }
    }

    /// A failure at this word.
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> bistro_ir::Error {
        bistro_ir::Error::invalid(cause).at_line(self.line).remedy(remedy)
    }
}

/// A whole file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlanFile {
    /// The chains. A register may be in several.
    pub chains: Vec<Chain>,
    /// The logical registers.
    pub groups: Vec<Group>,
    /// The lines that sessions set, each with its width as its length.
    pub lines: Vec<Part>,
    /// The registers that are in no chain.
    pub functional: Vec<Part>,
    /// The sessions, in order.
    pub sessions: Vec<Session>,
}

/// A chain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chain {
    /// Its number, as written.
    pub number: Word,
    /// Whether it is the boundary register.
    pub is_boundary: bool,
    /// Its registers, from TDI to TDO.
    pub registers: Vec<Part>,
}

/// A register or a control line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// Its name.
    pub name: Word,
    /// A number that only its author uses.
    pub id: u64,
    /// Its bits, or 0 where they are not given.
    pub length: usize,
    /// What else is said of it.
    pub attribute: Option<Attribute>,
}

/// What is special about a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attribute {
    /// It is the boundary cells of inputs.
    Input,
    /// It is those of outputs.
    Output,
    /// It is not in the design yet.
    TestOnly,
    /// It has a line that makes it load or hold.
    HasHold,
}

const ATTRIBUTES: [(Attribute, &str); 4] = [
    (Attribute::Input, "INPUTBS"),
    (Attribute::Output, "OUTPUTBS"),
    (Attribute::TestOnly, "TEST_ONLY"),
    (Attribute::HasHold, "HAS_FUNC_HOLD"),
];

/// Registers that work as one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// Its name.
    pub name: Word,
    /// The registers, whose stages are numbered on from 1.
    pub constituents: Vec<Word>,
    /// What it can do.
    pub functions: Vec<Function>,
}

/// What a logical register does in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// It makes the next pattern.
    Generate,
    /// It adds its input to its signature.
    Analyse,
    /// It takes its input.
    Load,
    /// It keeps its value.
    Hold,
}

const ACTIONS: [(Action, &str); 4] = [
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
    /// The name of its polynomial, if it has one.
    pub polynomial: Word,
    /// In a definition, the stages that do not just take the one before, each with the stages whose sum it
    /// takes. The first is stage 1. Among the others' sources, 0 is what stage 1 takes.
    pub feeds: Vec<(usize, Vec<usize>)>,
}

/// One load, its application and its unload.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Session {
    /// Its number, as written.
    pub number: Word,
    /// Its methodology.
    pub method: Word,
    /// The chains that it loads.
    pub loads: Vec<Load>,
    /// The phases, which take turns, a cycle each.
    pub phases: Vec<Phase>,
    /// Its cycles.
    pub cycles: u64,
}

/// What goes into a chain and comes out of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// The chain's number.
    pub chain: Word,
    /// A vector, or a file of them.
    pub seed: Word,
    /// The same for the result.
    pub result: Word,
    /// The bits in a vector.
    pub length: usize,
}

/// One cycle of a session.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// The values of control lines.
    pub lines: Vec<(Word, u64)>,
    /// What logical registers do.
    pub registers: Vec<(Word, Function)>,
}
