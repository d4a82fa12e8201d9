//! The executable `bistro-sim`. Its arguments and its work are in `src/sim.rs`.

fn main() -> std::process::ExitCode {
    bistro::sim::main()
}
