//! The executable `bistro-write`. Its arguments and its work are in `src/write.rs`.

fn main() -> std::process::ExitCode {
    bistro::write::main()
}
