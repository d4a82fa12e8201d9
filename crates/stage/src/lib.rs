//! What all of Bistro's executables share: arguments, streams, errors, logs and progress.
//!
//! A stage's `main` flattens [`StageArgs`] into its own arguments and calls [`StageArgs::run`].
//! That gives it the whole command contract.

mod args;
pub mod export;
mod figures;
pub mod flow;
mod input;
mod logging;
mod output;
mod restrictions;

/// A short run spends a third of its time in page faults and in the system's allocator. This one
/// takes its memory in huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub use args::{CommonArgs, StageArgs};
pub use output::write_file;
