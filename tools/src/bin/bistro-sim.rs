//! `bistro sim`.

fn main() -> std::process::ExitCode {
    bistro::sim::main()
}
