//! `bistro check`.

fn main() -> std::process::ExitCode {
    bistro::check::main()
}
