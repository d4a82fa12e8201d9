//! `bistro tpi`.

fn main() -> std::process::ExitCode {
    bistro::tpi::main()
}
