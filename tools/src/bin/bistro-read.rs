//! The executable `bistro-read`. Its arguments and its work are in `src/read.rs`.

fn main() -> std::process::ExitCode {
    bistro::read::main()
}
