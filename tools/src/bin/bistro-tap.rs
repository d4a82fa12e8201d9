//! The executable `bistro-tap`. Its arguments and its work are in `src/tap.rs`.

fn main() -> std::process::ExitCode {
    bistro::tap::main()
}
