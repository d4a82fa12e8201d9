//! `bistro write`.

fn main() -> std::process::ExitCode {
    bistro::write::main()
}
