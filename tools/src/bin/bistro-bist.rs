//! The executable `bistro-bist`. Its arguments and its work are in `src/bist.rs`.

fn main() -> std::process::ExitCode {
    bistro::bist::main()
}
