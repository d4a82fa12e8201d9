//! `bistro bist`.

fn main() -> std::process::ExitCode {
    bistro::bist::main()
}
