//! The executable `bistro-show`. Its arguments and its work are in `src/show.rs`.

fn main() -> std::process::ExitCode {
    bistro::show::main()
}
