//! `bistro atpg`.

/// Each SAT problem is many small allocations.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    bistro::atpg::main()
}
