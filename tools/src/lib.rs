//! The arguments and the `main` function of each of Bistro's executables.
//!
//! They are in one library so that the shell completions and the manual pages can cover every
//! command. The library is not a public interface: use the stage crates, or `bistro-stage`.
#![doc(hidden)]

pub mod atpg;
pub mod bist;
pub mod check;
pub mod ctrl;
pub mod flow;
pub mod hls;
pub mod launch;
mod manual;
pub mod read;
pub mod scan;
pub mod show;
pub mod sim;
pub mod tap;
pub mod tpi;
pub mod write;

/// The allocator of every executable. With the system's allocator, a short run spends a third of
/// its time in page faults, and a large run loses time in address translation.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
