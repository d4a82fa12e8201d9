//! The executable `bistro-atpg`. Its arguments and its work are in `src/atpg.rs`.

fn main() -> std::process::ExitCode {
    bistro::atpg::main()
}
