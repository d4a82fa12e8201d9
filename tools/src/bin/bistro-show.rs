//! `bistro show`.

fn main() -> std::process::ExitCode {
    bistro::show::main()
}
