//! `bistro tap`.

fn main() -> std::process::ExitCode {
    bistro::tap::main()
}
