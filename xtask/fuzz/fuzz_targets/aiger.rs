//! Fuzzes the reader of AIGER graphs, in text and in binary.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::read_generic_netlist("fuzz.aig", bytes);
});
