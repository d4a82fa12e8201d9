//! Fuzzes the reader of ISCAS `.bench` netlists.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::read_generic_netlist("fuzz.bench", bytes);
});
