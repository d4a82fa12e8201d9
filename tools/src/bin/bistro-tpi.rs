//! `bistro tpi`.

/// Each trial builds and drops a whole circuit.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    bistro::tpi::main()
}
