//! `bistro read`.

fn main() -> std::process::ExitCode {
    bistro::read::main()
}
