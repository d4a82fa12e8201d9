//! Fuzzes the reader of data paths that are written by hand in TOML.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::synthesise("fuzz.toml", bytes, &bistro_fuzz::quick_synthesis());
});
