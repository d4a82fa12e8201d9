//! Fuzzes the reader of KISS2 state machines, and the synthesis of the small ones.
#![no_main]

/// Only a file up to this size is also made into gates, because state encoding and logic
/// minimisation take far longer than reading.
const MAX_SYNTHESISED_BYTES: usize = 256;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(source) = bistro_fuzz::source("fuzz.kiss2", bytes) else {
        return;
    };
    let is_accepted = bistro_formats::read_kiss2(&source).is_ok();
    if is_accepted && source.bytes().len() <= MAX_SYNTHESISED_BYTES {
        bistro_fuzz::read_generic_netlist("fuzz.kiss2", bytes);
    }
});
