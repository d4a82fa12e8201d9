//! What all of Bistro's executables share: arguments, streams, errors, logs and progress.
//!
//! A stage's `main` flattens [`StageArgs`] into its own arguments and calls [`StageArgs::run`].
//! That gives it the whole command contract.

mod args;
pub mod board;
pub mod export;
mod figures;
pub mod flow;
mod input;
mod logging;
mod output;
mod restrictions;

pub use args::{CommonArgs, StageArgs};
pub use output::write_file;
