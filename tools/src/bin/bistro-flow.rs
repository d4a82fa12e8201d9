//! `bistro flow`.

fn main() -> std::process::ExitCode {
    bistro::flow::main()
}
