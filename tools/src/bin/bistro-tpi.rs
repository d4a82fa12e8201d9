//! The executable `bistro-tpi`. Its arguments and its work are in `src/tpi.rs`.

fn main() -> std::process::ExitCode {
    bistro::tpi::main()
}
