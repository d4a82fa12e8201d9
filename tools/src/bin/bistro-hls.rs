//! `bistro hls`.

fn main() -> std::process::ExitCode {
    bistro::hls::main()
}
