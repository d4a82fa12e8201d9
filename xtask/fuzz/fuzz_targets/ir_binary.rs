//! Fuzzes the reader of the binary IR, with mutations that keep the CRCs right.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::ir_file::read(bytes);
});

libfuzzer_sys::fuzz_mutator!(|buffer: &mut [u8], size: usize, max_size: usize, random: u32| {
    bistro_fuzz::ir_file::mutate(buffer, size, max_size, random)
});
