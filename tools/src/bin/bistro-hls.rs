//! The executable `bistro-hls`. Its arguments and its work are in `src/hls.rs`.

fn main() -> std::process::ExitCode {
    bistro::hls::main()
}
