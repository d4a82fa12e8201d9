//! Fuzzes the reader of data flow graphs in DOT, and the synthesis of what it accepts.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::synthesise("fuzz.dot", bytes, &bistro_fuzz::quick_synthesis());
});
