//! Fuzzes the reader of the IR as JSON.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::ir_file::read(bytes);
});
