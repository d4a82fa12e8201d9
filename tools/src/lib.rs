//! The arguments of Bistro's executables, in one place so that the completions and the manual have them all.
//! This is no interface: use the stage crates, or `bistro-stage`.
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

/// With the system's allocator, a short run spends a third of its time in page faults, and a large one
/// more than its share in address translation.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
