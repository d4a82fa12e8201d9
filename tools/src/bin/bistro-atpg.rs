//! `bistro atpg`.

fn main() -> std::process::ExitCode {
    bistro::atpg::main()
}
