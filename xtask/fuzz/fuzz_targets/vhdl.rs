//! Fuzzes the reader of behavioural VHDL, and the synthesis of what it accepts.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::synthesise("fuzz.vhd", bytes, &bistro_fuzz::quick_synthesis());
});
