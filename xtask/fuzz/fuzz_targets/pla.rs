//! Fuzzes the reader of PLA tables, and the gates that are made of them.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::read_generic_netlist("fuzz.pla", bytes);
});
