//! The executable `bistro-scan`. Its arguments and its work are in `src/scan.rs`.

fn main() -> std::process::ExitCode {
    bistro::scan::main()
}
