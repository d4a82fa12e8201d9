//! Fuzzes the reader of BLIF netlists.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::read_generic_netlist("fuzz.blif", bytes);
});
