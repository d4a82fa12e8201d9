//! `bistro scan`.

fn main() -> std::process::ExitCode {
    bistro::scan::main()
}
