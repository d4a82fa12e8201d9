//! The executable `bistro`. Its arguments and its work are in `src/launch.rs`.

fn main() -> std::process::ExitCode {
    bistro::launch::main()
}
