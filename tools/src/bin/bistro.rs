//! `bistro`.

fn main() -> std::process::ExitCode {
    bistro::launch::main()
}
