//! The executable `bistro-check`. Its arguments and its work are in `src/check.rs`.

fn main() -> std::process::ExitCode {
    bistro::check::main()
}
