//! `bistro ctrl`.

fn main() -> std::process::ExitCode {
    bistro::ctrl::main()
}
