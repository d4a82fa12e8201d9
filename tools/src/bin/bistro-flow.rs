//! The executable `bistro-flow`. Its arguments and its work are in `src/flow.rs`.

fn main() -> std::process::ExitCode {
    bistro::flow::main()
}
