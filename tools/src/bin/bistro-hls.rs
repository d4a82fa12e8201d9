//! `bistro hls`.

/// Binding makes and drops many short lists.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    bistro::hls::main()
}
