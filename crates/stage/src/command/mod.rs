//! The contract that every command keeps: its arguments, its streams, its messages and its exit
//! status. `docs/commands.md` describes the contract as a user sees it.
//!
//! [`CommonArgs`] runs any command. [`StageArgs`] adds what a stage needs, which is to pass a
//! design on with a record of what was done to it.

mod common_args;
#[cfg(unix)]
mod descendants;
pub(crate) mod figures;
mod input;
pub(crate) mod interrupt;
mod logging;
pub(crate) mod notes;
pub(crate) mod original;
pub(crate) mod output;
pub(crate) mod overwrite;
mod read_args;
mod restrictions;
mod stage_args;
pub(crate) mod summary_line;
pub(crate) mod warnings;

pub use common_args::CommonArgs;
pub use stage_args::StageArgs;
