//! `bistro sim`.

/// With the system's allocator, a short run spends a third of its time in page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    bistro::sim::main()
}
