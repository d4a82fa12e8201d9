//! Test plan files, in the language of section 9.3 of Mukherjee's *An Integrated Test Controller
//! Synthesis System*. `docs/test-plans.md` gives the grammar.
//!
//! A [`PlanFile`] is the syntax tree of such a file. [`read_tpf`] parses one, and [`describe()`]
//! makes one from a design's test hardware. What the names in a file stand for is left to
//! `bistro tap`, which reads the tree into the IR's plan.

mod describe;
mod read;
mod scanner;
mod syntax;
mod write;

pub use describe::{describe, path_name};
pub use read::read_tpf;
pub use syntax::{
    Action, Attribute, Chain, Function, Group, Load, Part, Phase, PlanFile, Session, Word,
};
pub use write::write_tpf;
