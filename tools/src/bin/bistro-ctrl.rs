//! The executable `bistro-ctrl`. Its arguments and its work are in `src/ctrl.rs`.

fn main() -> std::process::ExitCode {
    bistro::ctrl::main()
}
